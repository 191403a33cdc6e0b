//! One source's part of a night: loading its new files, and remembering why it stored nothing.

use super::failures::Failures;
use super::status::{Expected, SourceHistory};
use super::{Event, Events, choice};
use crate::alert::{AlertWriter, Kind, Subject};
use crate::clock::Period;
use crate::error::Error;
use crate::exit::Exit;
use crate::input::{Found, InputFile, Pattern};
use crate::patron::job::alerts::conditions;
use crate::patron::job::feeds::load::{
    ChosenFile, Expiry, LoadSettings, NightContext, changed_since_hold,
};
use crate::patron::store::alerts;
use crate::patron::store::sources::{SourceState, SourceStore};
use crate::report::Summary;
use crate::stored::source::{Attempt, AttemptResult, HeldRun};
use crate::text::Value;

/// A source that has a feed is late after this many days without one, unless `late-after` is set.
pub const DEFAULT_DAYS_UNTIL_LATE: u8 = 3;

/// Where a source's feed arrives, and how often.
#[derive(Clone)]
pub struct Schedule {
    pub name: Value,
    /// This is `None` for a source whose files are loaded by hand.
    pub feed: Option<Pattern>,
    /// This is `None` for a source that is never late.
    pub late_after: Option<Period>,
}

impl Schedule {
    pub fn new(name: &str, feed: Option<Pattern>, mut late_after: Option<Period>) -> Self {
        if feed.is_some() && late_after.is_none() {
            late_after = Some(Period::days(DEFAULT_DAYS_UNTIL_LATE));
        }
        Self { name: name.into(), feed, late_after }
    }
}

/// A source of the settings file, with its mapping and tables read.
pub struct ResolvedSource {
    pub schedule: Schedule,
    pub settings: LoadSettings,
    /// Whether the warnings and the progress of this source's loads are hidden.
    pub is_quiet: bool,
}

impl ResolvedSource {
    /// Sources are loaded in the order of `source-order`.
    pub(super) fn rank(&self) -> usize {
        self.settings.rules.rank(&self.schedule.name)
    }

    /// Whether each file lists all of the source's patrons, so that only the newest one matters.
    fn sends_everyone(&self) -> bool {
        self.settings.expiry != Expiry::None
    }
}

/// What became of one of a source's files, or of the source if it had no new file.
pub enum SourceResult {
    Loaded(Found, Summary),
    Held(Found, Summary),
    /// The file could not be loaded, for this reason.
    Failed(String),
    NothingNew,
    /// No feed has been stored since this time, which is too long ago.
    Late(String),
}

impl SourceResult {
    pub fn exit(&self) -> Exit {
        match self {
            Self::Loaded(_, summary) => Exit::with_findings(
                summary.totals.rejected > 0
                    || summary.left_undone().next().is_some()
                    || !summary.unpublished.is_empty(),
            ),
            Self::Held(..) => Exit::Stopped,
            Self::Failed(_) => Exit::NothingDone,
            Self::NothingNew => Exit::Done,
            Self::Late(_) => Exit::Findings,
        }
    }
}

/// One source during one night.
pub(super) struct SourceRun<'a> {
    pub source: &'a ResolvedSource,
    pub context: NightContext<'a>,
    pub expected: &'a Expected,
    pub failures: &'a Failures<'a>,
}

impl SourceRun<'_> {
    fn name(&self) -> &str {
        &self.source.schedule.name
    }

    fn subject(&self) -> Subject {
        Subject::Source(self.name().into())
    }

    fn state(&self) -> Result<SourceState, Error> {
        Ok(SourceStore::new(&*self.context.db.read_without_migrating()?, self.name()).state()?)
    }

    /// Loads the new files in order. It stops at a file that fails or is held.
    pub fn load_new_files(&self, events: &mut Events) {
        let files = match self.forget_failures().and_then(|()| self.new_files()) {
            Ok(files) => files,
            Err(error) => return events.send(Event::Source(self.source, self.fail(error))),
        };
        if files.is_empty() {
            let result = self.without_new_files().unwrap_or_else(|error| self.fail(error));
            events.send(Event::Source(self.source, result));
        }
        for file in files {
            let result = self.load(file, events).unwrap_or_else(|error| self.fail(error));
            let is_stored = matches!(result, SourceResult::Loaded(..));
            events.send(Event::Source(self.source, result));
            if !is_stored {
                break;
            }
        }
    }

    /// Loads the held file. A failure is not stored, so the file stays held.
    pub fn load_approved(&self, file: ChosenFile, events: &mut Events) {
        let result = match self.load(file, events) {
            Ok(result) => result,
            Err(error) => SourceResult::Failed(self.failures.tell(&self.subject(), &error)),
        };
        events.send(Event::Source(self.source, result));
    }

    /// The file that is held. It is an error if there is none, or if it has changed since.
    pub fn held_file(&self) -> Result<ChosenFile, Error> {
        let Some(Attempt { result: AttemptResult::Held(held), .. }) = self.state()?.attempt else {
            return Err(Error::refused(
                format!("nothing of source {} is held", self.name()),
                "See file20 status",
            ));
        };
        let found = self.matching_files()?;
        let Some(position) = found.iter().position(|file| file.stamp == held.file.stamp) else {
            return Err(changed_since_hold(&held.file));
        };
        let mut passed_over = Vec::new();
        if self.source.sends_everyone() {
            passed_over.extend(found[..position].iter().map(|file| file.stamp.clone()));
        }
        Ok(ChosenFile {
            approved: Some(held.digest),
            ..choice::nightly(found[position].clone(), passed_over)
        })
    }

    fn load(&self, chosen: ChosenFile, events: &mut Events) -> Result<SourceResult, Error> {
        let file = chosen.file.clone();

        if crate::files::is_locked(&file.path) {
            let message =
                format!("{} is locked by the program that writes it", file.path.display());
            return Err(Error::refused(message, "The next night tries again"));
        }
        let settings = &self.source.settings;
        let files = InputFile::all(std::slice::from_ref(&file.path), settings.charset);
        events.send(Event::Reading(self.source, &files));
        let summary =
            settings.load_for_night(&self.context, &files, chosen, &|| events.observer.stdout())?;
        if let Some(held) = &summary.held {
            self.store_attempt(Some(AttemptResult::Held(HeldRun::clone(held))))?;
            return Ok(SourceResult::Held(file, summary));
        }
        if let Err(error) = self.store_unpublished(&summary) {
            self.failures.store_in_lock_file(&self.subject(), &error);
        }
        Ok(SourceResult::Loaded(file, summary))
    }

    /// Raises an alert for each report that could not be put in place after its run was stored.
    fn store_unpublished(&self, summary: &Summary) -> Result<(), Error> {
        let Expected { clock, messages, .. } = self.expected;
        let writer = AlertWriter { subject: self.subject(), run: summary.run, clock, messages };
        for error in &summary.unpublished {
            let transaction = self.context.db.write()?;
            alerts::save(&transaction, &conditions::not_published(&writer, error))?;
            transaction.commit()?;
        }
        Ok(())
    }

    /// Ends the failures of the last night that this night's result does not replace by itself.
    fn forget_failures(&self) -> Result<(), Error> {
        let db = self.context.db;
        self.failures.forget(&self.subject());
        let unpublished =
            alerts::of_kind(&*db.read_without_migrating()?, &self.subject(), Kind::Failed)?;
        let printed: Vec<_> = unpublished.iter().filter(|alert| alert.is_printed).collect();
        if !printed.is_empty() {
            let transaction = db.write()?;
            alerts::remove(&transaction, printed)?;
            transaction.commit()?;
        }
        Ok(())
    }

    fn matching_files(&self) -> Result<Vec<Found>, Error> {
        match &self.source.schedule.feed {
            Some(pattern) => Ok(pattern.matches()?),
            None => Ok(Vec::new()),
        }
    }

    fn new_files(&self) -> Result<Vec<ChosenFile>, Error> {
        let known = self.state()?.files;
        Ok(choice::new_files(self.matching_files()?, &known, self.source.sends_everyone()))
    }

    /// If a file failed or was held on an earlier night, it has been removed since. So that attempt
    /// is forgotten, and the only question left is whether the source is late.
    fn without_new_files(&self) -> Result<SourceResult, Error> {
        let past = SourceHistory::of(&*self.context.db.read_without_migrating()?, self.name())?;
        let is_waiting =
            matches!(past.attempt, Some(Attempt { result: AttemptResult::Waiting, .. }));
        if !is_waiting && past.last_feed.is_none() {
            self.store_attempt(Some(AttemptResult::Waiting))?;
        } else if !is_waiting && past.attempt.is_some() {
            self.store_attempt(None)?;
        }
        match past.late_since(&self.source.schedule, &self.expected.clock) {
            Some(since) => Ok(SourceResult::Late(since)),
            None => Ok(SourceResult::NothingNew),
        }
    }

    fn store_attempt(&self, result: Option<AttemptResult>) -> Result<(), Error> {
        let transaction = self.context.db.write()?;
        let attempt = result.map(|result| Attempt { at: self.expected.clock.iso(), result });
        SourceStore::new(&transaction, self.name()).set_attempt(attempt.as_ref())?;
        Ok(transaction.commit()?)
    }

    fn fail(&self, error: Error) -> SourceResult {
        SourceResult::Failed(self.failures.store(self.context.db, &self.subject(), &error))
    }
}
