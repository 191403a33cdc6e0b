//! This module provides the time of a run, and the lengths of time in the settings.

use std::str::FromStr;
use std::sync::LazyLock;

use compact_str::format_compact;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;

use crate::text::Value;

/// The local time at which a run started. It is read once, so that all the rows of the run get the
/// same time stamp.
#[derive(Clone, Debug)]
pub struct Clock {
    now: DateTime,
    stamp: Value,
}

impl Clock {
    pub fn system() -> Self {
        static ZONE: LazyLock<TimeZone> = LazyLock::new(|| local_zone().unwrap_or(TimeZone::UTC));
        Self::at(ZONE.to_datetime(jiff::Timestamp::now()))
    }

    /// Returns the time that `--now` has fixed, or else the present time.
    pub fn fixed_or_system(fixed: Option<&Self>) -> Self {
        fixed.cloned().unwrap_or_else(Self::system)
    }

    fn at(now: DateTime) -> Self {
        let tenths = now.millisecond() / 100;
        let stamp = format_compact!("{}{}{tenths}", compact(now.date()), now.strftime("%H%M%S"));
        Self { now, stamp }
    }

    pub fn now(&self) -> DateTime {
        self.now
    }

    /// Returns a file's modification time, or the present time if the file is dated more than a day
    /// ahead. Both are in nanoseconds since 1970.
    pub fn not_ahead(&self, time: u64) -> u64 {
        let own = TimeZone::UTC.to_timestamp(self.now).unwrap_or_default();
        let real = jiff::Timestamp::now();
        let day = jiff::SignedDuration::from_hours(24);
        if i128::from(time) <= own.max(real).as_nanosecond() + day.as_nanos() {
            return time;
        }
        real.as_nanosecond().try_into().unwrap_or(0)
    }

    /// Returns true for a stored time that is more than a day ahead, which a wrong clock has given.
    pub fn is_far_behind(&self, time: &str) -> bool {
        time.parse().is_ok_and(|time: DateTime| Period::days(1).after(self.now) < time)
    }

    /// Writes a file's modification time as [`iso`](Self::iso) would.
    pub fn iso_of_file_time(nanoseconds: u64) -> String {
        let time = jiff::Timestamp::from_nanosecond(nanoseconds.into()).unwrap_or_default();
        format!("{:.0}", local_zone().unwrap_or(TimeZone::UTC).to_datetime(time))
    }

    /// Returns the date as `YYYYMMDD`.
    pub fn today(&self) -> &str {
        &self.stamp[..8]
    }

    /// Returns the time of day as `HHMM`.
    pub fn hour(&self) -> &str {
        &self.stamp[8..12]
    }

    /// Returns Aleph's time stamp, which is `YYYYMMDDHHMMSS` followed by tenths of a second.
    pub fn stamp(&self) -> &str {
        &self.stamp
    }

    /// Returns the time in the form `2026-12-21T03:00:00`. Such texts sort in order of time.
    pub fn iso(&self) -> String {
        format!("{:.0}", self.now)
    }
}

impl FromStr for Clock {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse::<DateTime>() {
            Ok(now) if now.year() > 0 => Ok(Self::at(now)),
            _ => Err("expected a local time such as 2026-12-21T03:00:00"),
        }
    }
}

/// A length of time, such as `8 days`.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Period(jiff::Span);

impl Period {
    pub fn days(count: u8) -> Self {
        Self(jiff::Span::new().days(count))
    }

    pub fn after(self, start: DateTime) -> DateTime {
        start.saturating_add(self.0)
    }

    pub fn before(self, end: DateTime) -> DateTime {
        end.saturating_sub(self.0)
    }

    pub fn as_duration(self) -> std::time::Duration {
        let start = DateTime::default();
        self.after(start).duration_since(start).unsigned_abs()
    }

    /// Whether more than this period has passed since `start`, which is a time as [`Clock::iso`]
    /// gives it.
    pub fn has_passed_since(self, start: &str, clock: &Clock) -> bool {
        start.parse().is_ok_and(|start| self.after(start) < clock.now())
    }
}

impl TryFrom<String> for Period {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.trim().parse::<jiff::Span>() {
            Ok(span) if !span.is_negative() => Ok(Self(span)),
            _ => Err(format!(
                "{text:?} is no length of time. Write one as \"36 hours\", \"8 days\" or \"2 years\""
            )),
        }
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.to_owned().try_into()
    }
}

/// Returns the local time zone. If `TZ` does not name one, the error is its value.
pub fn local_zone() -> Result<TimeZone, String> {
    let named = std::env::var_os("TZ").unwrap_or_default().to_string_lossy().into_owned();
    let name = named.trim_start_matches(':');
    let in_database =
        || TimeZone::get(name.trim_start_matches("posix/").trim_start_matches("right/"));
    // If `TZ` names a summer time without dates, the C library uses those of the United States, and
    // so does this.
    let with_usual_dates = || TimeZone::posix(&format!("{name},M3.2.0,M11.1.0"));
    match TimeZone::try_system().or_else(|_| in_database()).or_else(|_| with_usual_dates()) {
        Ok(zone) => Ok(zone),
        Err(_) if name.is_empty() => Ok(TimeZone::UTC),
        Err(_) => Err(named),
    }
}

/// Returns a date as the tables store it, which is `YYYYMMDD`.
pub fn compact(date: Date) -> Value {
    format_compact!("{:04}{:02}{:02}", date.year(), date.month(), date.day())
}
