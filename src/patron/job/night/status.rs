//! Whether anything needs a person.

use super::{Lock, Schedule, USUAL_DAYS};
use crate::clock::{Clock, Period};
use crate::db::Db;
use crate::error::Error;
use crate::patron::store::journal::{self, Run};
use crate::patron::store::sources::{self, Attempt, End};
use crate::report::{PAST_RUNS, PastRun};
use crate::text::Value;
use rusqlite::Connection;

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

pub struct Past {
    pub attempt: Option<Attempt>,
    /// When the last feed was stored. A correction by hand is none.
    pub last_feed: Option<String>,
    /// What that run left undone.
    pub left_undone: Vec<String>,
    /// The last loads, oldest first. The very last is known even if it was pruned.
    pub runs: Vec<Run>,
}

impl Past {
    pub fn of(connection: &Connection, source: &str) -> Result<Self, Error> {
        let files = sources::files(connection, source)?;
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
                totals: last.counts.into(),
            });
        }
        let (last_feed, left_undone) = match loaded.rfind(|(_, it)| it.is_feed) {
            Some((_, feed)) => (Some(feed.started.clone()), feed.left_undone.clone()),
            // Runs from before schema 8 have no files.
            None => (
                runs.iter().rfind(|run| run.id < first_known).map(|run| run.started.clone()),
                Vec::new(),
            ),
        };
        Ok(Self { attempt: sources::attempt(connection, source)?, last_feed, left_undone, runs })
    }

    /// Since when nothing has come, if that is too long.
    pub fn late_since(&self, schedule: &Schedule, clock: &Clock) -> Option<String> {
        let since = self.last_feed.as_ref().or(self.attempt.as_ref().map(|attempt| &attempt.at))?;
        (schedule.late_after?.after(since.parse().ok()?) < clock.now()).then(|| since.clone())
    }
}

pub struct SourceStatus {
    pub schedule: Schedule,
    pub is_in_settings: bool,
    pub state: State,
    pub patrons: u64,
    pub past: Past,
}

impl SourceStatus {
    pub fn name(&self) -> &Value {
        &self.schedule.name
    }

    pub fn chart(&self) -> Vec<PastRun> {
        self.past.runs.iter().map(Run::as_past).collect()
    }
}

/// The sources of the settings, and then any other that lists patrons.
pub fn of_sources(
    db: &Db,
    schedules: &[&Schedule],
    clock: &Clock,
) -> Result<Vec<SourceStatus>, Error> {
    let view = db.look()?;
    let (listed, mut failures) = (sources::listed(&view)?, Lock::failures(db.path()));
    let others = listed.keys().filter(|name| schedules.iter().all(|own| own.name != name));
    let others =
        others.map(|name| (Schedule::new(name, None, Some(Period::days(USUAL_DAYS))), false));
    let mut statuses = Vec::new();
    for (schedule, is_in_settings) in schedules.iter().map(|&it| (it.clone(), true)).chain(others) {
        let mut past = Past::of(&view, &schedule.name)?;
        if let Some(failure) = failures.remove(schedule.name.as_str())
            && past.last_feed.as_ref().is_none_or(|feed| *feed <= failure.at)
        {
            past.attempt = Some(failure);
        }
        let patrons = listed.get(&schedule.name).copied().unwrap_or(0);
        let state = match past.attempt.as_ref().map(|attempt| &attempt.end) {
            Some(End::Held(_)) => State::Held,
            Some(End::Failed(_)) => State::Failed,
            _ if past.last_feed.is_none() && schedule.feed.is_some() => State::Never,
            _ if past.last_feed.is_none() && patrons > 0 && schedule.late_after.is_some() => {
                State::Late
            }
            _ if past.late_since(&schedule, clock).is_some() => State::Late,
            _ => State::Ok,
        };
        statuses.push(SourceStatus { schedule, is_in_settings, state, patrons, past });
    }
    Ok(statuses)
}
