//! This module does the work of `file20 status`. It finds out whether any source or target needs a
//! person.

use std::collections::BTreeMap;
use std::path::Path;

use rusqlite::Connection;

use super::source::DEFAULT_DAYS_UNTIL_LATE;
use super::{DbError, Lock, Schedule};
use crate::alert::{Alert, Subject};
use crate::clock::{Clock, Period};
use crate::db::Db;
use crate::error::Error;
use crate::message::Messages;
use crate::patron::job::alerts::conditions;
use crate::patron::job::alerts::review::{self, Review};
use crate::patron::job::systems::deliver::{Outbox, Target};
use crate::patron::store::journal::{self, Run};
use crate::patron::store::sources::{self, SourceState, SourceStore};
use crate::patron::store::{erasure, targets};
use crate::report::{PAST_RUNS, PastRun};
use crate::stored::night::UnstoredFailures;
use crate::stored::source::{Attempt, AttemptResult, LoadRecord};
use crate::stored::target::{Failure, TargetState, WaitingFile};
use crate::text::Value;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Ok,
    Late,
    Held,
    Failed,
    Never,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Late => "late",
            Self::Held => "held",
            Self::Failed => "failed",
            Self::Never => "never",
        }
    }
}

pub struct SourceHistory {
    pub attempt: Option<Attempt>,
    /// The time at which the last feed was stored. A correction that was loaded by hand does not
    /// count.
    pub last_feed: Option<String>,
    /// The time of the last feed that stored a record. If none has, it is that of the first feed.
    pub last_arrival: Option<String>,
    /// True if a wrong clock has dated the last feed in the future, and its file too.
    pub is_misdated: bool,
    /// The number of the source's first run.
    pub first_run: Option<u64>,
    /// The warnings about what that run did not do.
    pub left_undone: Vec<String>,
    /// The last loads, oldest first. The latest is included even if it was pruned.
    pub runs: Vec<Run>,
}

impl SourceHistory {
    pub fn of(connection: &Connection, source: &str, clock: &Clock) -> Result<Self, Error> {
        let SourceState { files, attempt, .. } = SourceStore::new(connection, source).state()?;
        let mut runs = journal::last_loads(connection, Some(source), PAST_RUNS + 1)?;
        let mut loaded = files.iter().filter_map(|file| Some((&file.stamp, file.loaded.as_ref()?)));
        let first_known = loaded.clone().next().map_or(u64::MAX, |(_, first)| first.run);
        if let Some((stamp, last)) = loaded.clone().next_back()
            && runs.is_empty()
        {
            runs.push(Run {
                id: last.run,
                started: last.started.clone(),
                command: "load".to_owned(),
                subject: stamp.name.clone(),
                source: Some(source.to_owned()),
                undoes: None,
                totals: last.totals,
            });
        }
        let mut feeds = loaded.clone().map(|(_, load)| load).filter(|load| load.is_feed);
        let first_feed = feeds.clone().next();
        let last_arrival =
            feeds.rfind(|load| load.totals.read > load.totals.rejected).or(first_feed);
        let last_arrival = last_arrival.map(|load| time_of(load, clock));
        let (last_feed, left_undone) = match loaded.rfind(|(_, file)| file.is_feed) {
            Some((_, feed)) => (Some(time_of(feed, clock)), feed.left_undone.clone()),
            // Runs from before schema 8 have no record of their files.
            None => (
                runs.iter().rfind(|run| run.id < first_known).map(|run| run.started.clone()),
                Vec::new(),
            ),
        };
        let last_arrival = last_arrival.or(last_feed.clone());
        let first_run = runs.first().map(|run| run.id.min(first_known));
        let is_misdated = last_feed.as_ref().is_some_and(|time| clock.is_far_behind(time));
        let mut history =
            Self { attempt, last_feed, last_arrival, is_misdated, first_run, left_undone, runs };
        if let Some(Attempt { at, result: AttemptResult::Waiting }) =
            history.attempt.as_ref().filter(|_| is_misdated)
        {
            // The wait then counts from the first night with a right clock.
            history.last_feed = Some(at.clone());
            history.last_arrival = Some(at.clone());
        }
        Ok(history)
    }

    /// If the source is late, returns the time since which no feed has come.
    pub fn late_since(&self, schedule: &Schedule, clock: &Clock) -> Option<String> {
        let since = self.last_feed.as_ref().or(self.attempt.as_ref().map(|attempt| &attempt.at))?;
        schedule.late_after?.has_passed_since(since, clock).then(|| since.clone())
    }

    /// The state of a source that is neither held nor failed, and that lists this many `patrons`.
    fn state_by_time(&self, schedule: &Schedule, patrons: u64, clock: &Clock) -> State {
        if self.last_feed.is_none() && schedule.has_feed() {
            return State::Never;
        }
        // A source that lists patrons has sent a feed, but so long ago that its run was pruned.
        let is_long_ago = self.last_feed.is_none() && patrons > 0 && schedule.late_after.is_some();
        let is_overdue = match (schedule.late_after, &self.last_arrival) {
            (Some(period), Some(arrival)) => period.has_passed_since(arrival, clock),
            _ => self.late_since(schedule, clock).is_some(),
        };
        if is_long_ago || is_overdue { State::Late } else { State::Ok }
    }
}

/// Returns the time of a load. If a wrong clock has put that in the future, it is the file's time.
fn time_of(load: &LoadRecord, clock: &Clock) -> String {
    if clock.is_far_behind(&load.started) {
        Clock::iso_of_file_time(load.modified)
    } else {
        load.started.clone()
    }
}

pub struct SourceStatus {
    pub schedule: Schedule,
    pub is_in_settings: bool,
    pub state: State,
    pub patrons: u64,
    pub past: SourceHistory,
}

impl SourceStatus {
    pub fn name(&self) -> &Value {
        &self.schedule.name
    }

    pub fn chart(&self) -> Vec<PastRun> {
        self.past.runs.iter().map(Run::as_past).collect()
    }
}

/// Returns the status of each source in the settings, and then of any other source that lists
/// patrons.
fn of_sources(
    view: &Connection,
    expected: &Expected,
    mut failures: BTreeMap<String, Attempt>,
) -> Result<Vec<SourceStatus>, Error> {
    let Expected { schedules, clock, .. } = expected;
    let listed = sources::listed(view)?;
    let others = listed.keys().filter(|name| schedules.iter().all(|own| own.name != name));
    let others = others.map(|name| {
        (Schedule::new(name, Vec::new(), Some(Period::days(DEFAULT_DAYS_UNTIL_LATE))), false)
    });
    let mut statuses = Vec::new();
    for (schedule, is_in_settings) in schedules.iter().map(|it| (it.clone(), true)).chain(others) {
        let mut past = SourceHistory::of(view, &schedule.name, clock)?;
        if let Some(failure) = failures.remove(schedule.name.as_str())
            && past.last_feed.as_ref().is_none_or(|feed| *feed <= failure.at)
        {
            past.attempt = Some(failure);
        }
        let patrons = listed.get(&schedule.name).copied().unwrap_or(0);
        let state = match past.attempt.as_ref().map(|attempt| &attempt.result) {
            Some(AttemptResult::Held(_)) => State::Held,
            Some(AttemptResult::Failed(_)) => State::Failed,
            Some(AttemptResult::Waiting) | None => past.state_by_time(&schedule, patrons, clock),
        };
        statuses.push(SourceStatus { schedule, is_in_settings, state, patrons, past });
    }
    Ok(statuses)
}

pub struct TargetStatus {
    pub name: Value,
    pub state: State,
    pub stored: TargetState,
    /// The files in the outbox, oldest first.
    pub waiting: Vec<WaitingFile>,
}

impl TargetStatus {
    /// `unstored` is the target's failure in the `.night` file, if it has one.
    fn of(
        view: &Connection,
        target: &Target,
        unstored: Option<Failure>,
        clock: &Clock,
    ) -> Result<Self, Error> {
        let name = &target.name;
        let mut stored = targets::state(view, name)?;
        if let Some(failure) = unstored
            && stored.compared_at.as_ref().is_none_or(|compared| *compared <= failure.at)
        {
            stored.failure = Some(failure);
        }
        let waiting = Outbox::new(&target.output, &stored, clock).waiting(&stored, clock);
        let state = if stored.failure.is_some() {
            State::Failed
        } else if stored.compared_at.is_none() {
            State::Never
        } else if waiting.iter().any(|file| target.late_after.has_passed_since(&file.at, clock)) {
            State::Late
        } else {
            State::Ok
        };
        Ok(Self { name: name.clone(), state, stored, waiting })
    }
}

/// The sources and targets of the settings, which are expected to be up to date.
pub struct Expected {
    pub schedules: Vec<Schedule>,
    pub targets: Vec<Target>,
    pub clock: Clock,
    pub messages: Messages,
}

impl Expected {
    /// Whether the settings have no source and no target. Such a site names its sources only on the
    /// command line.
    fn is_empty(&self) -> bool {
        self.schedules.is_empty() && self.targets.is_empty()
    }
}

/// How every source and target stands.
pub struct Status {
    pub sources: Vec<SourceStatus>,
    pub targets: Vec<TargetStatus>,
    /// Everything that needs a person, the most urgent first.
    pub alerts: Vec<Alert>,
    /// The stored alerts that have ended, and can be deleted.
    pub ended_alerts: Vec<Alert>,
}

impl Status {
    pub fn of(
        view: &Connection,
        expected: &Expected,
        unstored: UnstoredFailures,
    ) -> Result<Self, Error> {
        let UnstoredFailures { sources, targets: mut target_failures, night } = unstored;
        let sources = of_sources(view, expected, sources)?;
        let mut targets = Vec::new();
        for target in &expected.targets {
            let unstored = target_failures.remove(target.name.as_str());
            targets.push(TargetStatus::of(view, target, unstored, &expected.clock)?);
        }

        let mut review = Review::new(view, &expected.clock, &expected.messages)?;
        let mut alerts = review.about(&Subject::Database)?;
        let writer = review.writer(Subject::Database);
        alerts.extend(night.map(|failure| conditions::failed(&writer, &failure.reason)));
        if erasure::is_scrub_needed(view)? {
            alerts.push(conditions::not_scrubbed(&writer));
        }
        for source in &sources {
            let writer = review.writer(Subject::Source(source.name().clone()));
            if source.is_in_settings || expected.is_empty() {
                alerts.extend(conditions::of_source(&writer, source));
            } else {
                alerts.push(conditions::unknown_source(&writer, source, &sources));
            }
            alerts.extend(review.of_source(source.name(), source.patrons)?);
        }
        for target in &targets {
            let writer = review.writer(Subject::Target(target.name.clone()));
            alerts.extend(conditions::of_target(&writer, target));
            alerts.extend(review.about(&writer.subject)?);
        }
        for name in targets::names(view)? {
            if !expected.is_empty() && expected.targets.iter().all(|target| target.name != name) {
                alerts.push(conditions::unknown_target(
                    &review.writer(Subject::Target(name.clone())),
                    &name,
                ));
            }
        }
        alerts.sort_by_key(|alert| alert.kind);
        Ok(Self { sources, targets, alerts, ended_alerts: review.ended })
    }
}

/// Finds out how the sources and targets stand, without changing the database.
pub fn status(db: &Path, expected: &Expected) -> Result<Status, Error> {
    let unstored = Lock::failures(db).map_err(DbError::Unreadable)?;
    Status::of(&*open(db, expected)?.read_without_migrating()?, expected, unstored)
}

/// Acknowledges the open alerts that can be, and returns their number.
pub fn acknowledge(db: &Path, expected: &Expected) -> Result<usize, Error> {
    let db = open(db, expected)?;
    let transaction = db.write()?;
    let status = Status::of(&transaction, expected, UnstoredFailures::default())?;
    let count = review::acknowledge(&transaction, status.alerts)?;
    transaction.commit()?;
    Ok(count)
}

fn open(db: &Path, expected: &Expected) -> Result<Db, DbError> {
    match Db::open(db) {
        // Before the first night there is no database, and every source has the state `never`.
        Err(DbError::Missing) if !expected.is_empty() => Db::scratch(db),
        opened => opened,
    }
}
