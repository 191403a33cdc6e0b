//! One source's part of a night: loading its new files, and remembering why it stored nothing.

use rusqlite::Connection;

use super::failures::Failures;
use super::status::{Expected, SourceHistory};
use super::{Event, Events, choice};
use crate::alert::{AlertWriter, Kind, Subject};
use crate::clock::Period;
use crate::error::Error;
use crate::exit::Exit;
use crate::input::{Found, InputFile, Pattern, Stamp, wait_until_written};
use crate::patron::job::alerts::conditions;
use crate::patron::job::feeds::load::{
    ChosenFiles, Expiry, LoadSettings, NightContext, changed_since_hold,
};
use crate::patron::store::sources::{SourceState, SourceStore};
use crate::patron::store::{alerts, written};
use crate::report::Summary;
use crate::stored::source::{Attempt, AttemptResult, HeldRun};
use crate::text::Value;

/// A source that has a feed is late after this many days without one, unless `late-after` is set.
pub const DEFAULT_DAYS_UNTIL_LATE: u8 = 3;

/// Where a source's feed arrives, and how often.
#[derive(Clone)]
pub struct Schedule {
    pub name: Value,
    /// A pattern for each part of the feed. There is none if the files are loaded by hand.
    pub feed: Vec<Pattern>,
    /// This is `None` for a source that is never late.
    pub late_after: Option<Period>,
}

impl Schedule {
    pub fn new(name: &str, feed: Vec<Pattern>, mut late_after: Option<Period>) -> Self {
        if !feed.is_empty() && late_after.is_none() {
            late_after = Some(Period::days(DEFAULT_DAYS_UNTIL_LATE));
        }
        Self { name: name.into(), feed, late_after }
    }

    pub fn has_feed(&self) -> bool {
        !self.feed.is_empty()
    }

    /// Returns the patterns as a message names them, if there are any.
    pub fn feed_in_words(&self) -> Option<String> {
        self.has_feed()
            .then(|| itertools::join(self.feed.iter().map(|part| part.path().display()), " and "))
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

    /// Returns the runs that a night would make now.
    pub fn new_files(&self, connection: &Connection) -> Result<Vec<ChosenFiles>, Error> {
        let known = SourceStore::new(connection, &self.schedule.name).state()?.files;
        Ok(choice::new_files(&self.schedule.feed, &known, self.sends_everyone())?)
    }
}

/// What became of one of a source's files, or of the source if it had no new file.
pub enum SourceResult {
    /// The text has the paths of the run's files.
    Loaded(String, Summary),
    Held(String, Summary),
    /// The file could not be loaded, for this reason.
    Failed(String),
    NothingNew,
    /// In a dry run, there is no new file, but the mapping has changed since the last feed. If this
    /// is true, that feed is still there, and is tried again next.
    MappingChanged(bool),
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
            Self::NothingNew | Self::MappingChanged(_) => Exit::Done,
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
        let mut files = match self.forget_failures().and_then(|()| self.new_files()) {
            Ok(files) => files,
            Err(error) => return events.send(Event::Source(self.source, self.fail(error))),
        };
        if files.is_empty() {
            let result = self.without_new_files().unwrap_or_else(|error| self.fail(error));
            events.send(Event::Source(self.source, result));
            if self.context.mode.is_dry_run()
                && let Ok(Some(last_feed)) = self.last_feed_if_mapping_changed()
            {
                events.send(Event::Source(
                    self.source,
                    SourceResult::MappingChanged(!last_feed.is_empty()),
                ));
                files.extend((!last_feed.is_empty()).then(|| self.again(last_feed)));
            }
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
    pub fn load_approved(&self, file: ChosenFiles, events: &mut Events) {
        let result = match self.load(file, events) {
            Ok(result) => result,
            Err(error) => SourceResult::Failed(self.failures.tell(&self.subject(), &error)),
        };
        events.send(Event::Source(self.source, result));
    }

    /// The file that is held. It is an error if there is none, or if it has changed since.
    pub fn held_file(&self) -> Result<ChosenFiles, Error> {
        let Some(Attempt { result: AttemptResult::Held(held), .. }) = self.state()?.attempt else {
            return Err(Error::refused(
                format!("nothing of source {} is held", self.name()),
                "See file20 status",
            ));
        };
        let found = choice::all_files(&self.source.schedule.feed)?;
        let mut files = Vec::new();
        for stamp in
            [&held.file.stamp].into_iter().chain(held.other_parts.iter().map(|part| &part.0))
        {
            let file = found.iter().find(|file| file.stamp == *stamp);
            files.push(file.ok_or_else(|| changed_since_hold(&held.file))?.clone());
        }
        let mut chosen = self.again(files);
        if self.source.sends_everyone() {
            let is_held = |file: &Found| chosen.files.iter().any(|own| own.stamp == file.stamp);
            let last = found.iter().rposition(is_held).unwrap_or(0);
            let known = self.state()?.files;
            let older = found[..last].iter().filter(|file| {
                !is_held(file) && known.iter().all(|other| other.stamp != file.stamp)
            });
            chosen.passed_over = older.map(|file| file.stamp.clone()).collect();
        }
        Ok(ChosenFiles { approved: Some(held.digest), ..chosen })
    }

    /// Chooses files that an earlier night chose. If they lacked a part then, they still do.
    fn again(&self, files: Vec<Found>) -> ChosenFiles {
        let patterns = &self.source.schedule.feed;
        let is_in_parts = patterns.len() > 1 && self.source.sends_everyone();
        let missing_part = if is_in_parts { choice::missing_part(patterns, &files) } else { None };
        ChosenFiles { is_in_parts, missing_part, ..ChosenFiles::new(files) }
    }

    /// If the mapping, a code table or a joined file has changed since the last feed, this returns
    /// the files of that feed that are still there.
    fn last_feed_if_mapping_changed(&self) -> Result<Option<Vec<Found>>, Error> {
        let known = self.state()?.files;
        let feeds = || {
            known.iter().filter_map(|file| {
                Some((&file.stamp, file.loaded.as_ref().filter(|load| load.is_feed)?))
            })
        };
        let (Some(mapping), Some((_, last))) =
            (&self.source.settings.feed.mapping, feeds().next_back())
        else {
            return Ok(None);
        };
        let has_changed = match &last.mapping_digest {
            Some(digest) => *digest != mapping.digest(),
            // Before schema 10, only the files' times can tell.
            None => mapping
                .files
                .iter()
                .flat_map(|file| Stamp::of(file))
                .any(|stamp| stamp.modified > last.modified),
        };
        let mut files = choice::all_files(&self.source.schedule.feed)?;
        files.retain(|file| {
            feeds().any(|(stamp, load)| load.run == last.run && *stamp == file.stamp)
        });
        Ok(has_changed.then_some(files))
    }

    fn load(&self, chosen: ChosenFiles, events: &mut Events) -> Result<SourceResult, Error> {
        let paths = chosen.paths();
        if let Some(locked) = paths.iter().find(|path| crate::files::is_locked(path)) {
            let message = format!("{} is locked by the program that writes it", locked.display());
            return Err(Error::refused(message, "The next night tries again"));
        }
        let settings = &self.source.settings;
        let files = InputFile::all(&paths, settings.charset);
        events.send(Event::Reading(self.source, &files));
        let summary =
            settings.load_for_night(&self.context, &files, chosen, &|| events.observer.stdout())?;
        if let Err(error) = self.store_outputs(&summary) {
            self.failures.store_in_lock_file(&self.subject(), &error);
        }
        let names = itertools::join(paths.iter().map(|path| path.display()), ", ");
        if let Some(held) = &summary.held {
            self.store_attempt(Some(AttemptResult::Held(Box::new(HeldRun::clone(held)))))?;
            return Ok(SourceResult::Held(names, summary));
        }
        Ok(SourceResult::Loaded(names, summary))
    }

    /// Lists the run's reports for housekeeping, and raises an alert for each that could not be put
    /// in place after the run was stored.
    fn store_outputs(&self, summary: &Summary) -> Result<(), Error> {
        if summary.report_files.is_empty() && summary.unpublished.is_empty() {
            return Ok(());
        }
        let Expected { clock, messages, .. } = self.expected;
        let writer = AlertWriter { subject: self.subject(), run: summary.run, clock, messages };
        let transaction = self.context.db.write()?;
        for path in &summary.report_files {
            written::add(&transaction, path, false, clock)?;
        }
        for error in summary.unpublished.iter().filter(|_| summary.held.is_none()) {
            alerts::save(&transaction, &conditions::not_published(&writer, error))?;
        }
        Ok(transaction.commit()?)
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

    /// Returns the runs to make, once their files and the joined files have been written in full.
    fn new_files(&self) -> Result<Vec<ChosenFiles>, Error> {
        let choose = || self.source.new_files(&*self.context.db.read_without_migrating()?);
        let mut paths: Vec<_> = choose()?.iter().flat_map(ChosenFiles::paths).collect();
        if paths.is_empty() {
            return Ok(Vec::new());
        }
        let mapping = self.source.settings.feed.mapping.iter();
        paths.extend(mapping.flat_map(|mapping| mapping.joined_files()).map(|joined| joined.path));
        // A file that its writer has locked is reported as such, without any waiting.
        paths.retain(|path| !crate::files::is_locked(path));
        match wait_until_written(&paths) {
            Some(path) => Err(Error::refused(
                format!("{} is still being written, so it was not loaded", path.display()),
                "The next night tries again",
            )),
            None => choose(),
        }
    }

    /// If a file failed or was held on an earlier night, it has been removed since. So that attempt
    /// is forgotten, and the only question left is whether the source is late.
    fn without_new_files(&self) -> Result<SourceResult, Error> {
        let past = SourceHistory::of(
            &*self.context.db.read_without_migrating()?,
            self.name(),
            &self.expected.clock,
        )?;
        let is_waiting =
            matches!(past.attempt, Some(Attempt { result: AttemptResult::Waiting, .. }));
        let is_misdated = past
            .attempt
            .as_ref()
            .is_some_and(|attempt| self.expected.clock.is_far_behind(&attempt.at));
        if (!is_waiting || is_misdated) && (past.last_feed.is_none() || past.is_misdated) {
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
