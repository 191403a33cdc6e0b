//! The moment of a run.

use crate::text::Value;
use compact_str::format_compact;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use std::str::FromStr;
use std::sync::LazyLock;

/// Local time, read once, so that all the rows of a run carry the same stamp.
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

    fn at(now: DateTime) -> Self {
        let tenths = now.millisecond() / 100;
        let stamp = format_compact!("{}{}{tenths}", compact(now.date()), now.strftime("%H%M%S"));
        Self { now, stamp }
    }

    pub fn now(&self) -> DateTime {
        self.now
    }

    /// A file's time, in nanoseconds since 1970, or the present if it is more than a day ahead.
    pub fn not_ahead(&self, time: u64) -> u64 {
        let own = TimeZone::UTC.to_timestamp(self.now).unwrap_or_default();
        let (real, day) = (jiff::Timestamp::now(), jiff::SignedDuration::from_hours(24));
        if i128::from(time) <= own.max(real).as_nanosecond() + day.as_nanos() {
            return time;
        }
        real.as_nanosecond().try_into().unwrap_or(0)
    }

    /// `YYYYMMDD`.
    pub fn today(&self) -> &str {
        &self.stamp[..8]
    }

    /// `HHMM`.
    pub fn hour(&self) -> &str {
        &self.stamp[8..12]
    }

    /// `YYYYMMDDHHMMSS` and tenths.
    pub fn stamp(&self) -> &str {
        &self.stamp
    }

    /// `2026-12-21T03:00:00`, which sorts by time.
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

/// The local time zone, or else the value of `TZ` that names none.
pub fn local_zone() -> Result<TimeZone, String> {
    let named = std::env::var_os("TZ").unwrap_or_default().to_string_lossy().into_owned();
    let name = named.trim_start_matches(':');
    let in_database =
        || TimeZone::get(name.trim_start_matches("posix/").trim_start_matches("right/"));
    // For summer time with no dates given, the C library takes those of the United States.
    let with_usual_dates = || TimeZone::posix(&format!("{name},M3.2.0,M11.1.0"));
    match TimeZone::try_system().or_else(|_| in_database()).or_else(|_| with_usual_dates()) {
        Ok(zone) => Ok(zone),
        Err(_) if name.is_empty() => Ok(TimeZone::UTC),
        Err(_) => Err(named),
    }
}

/// A date as the tables store it.
pub fn compact(date: Date) -> Value {
    format_compact!("{:04}{:02}{:02}", date.year(), date.month(), date.day())
}
