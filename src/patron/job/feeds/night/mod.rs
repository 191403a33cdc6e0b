//! The nightly job: it loads each source's new files, writes each target's delivery, and then does
//! the housekeeping.
//!
//! A night has no rules of its own. Each file is an ordinary run of `job/feeds/load`, and each delivery
//! goes through `job/systems/deliver`. A source or target that fails does not stop the others. The night
//! prints nothing: it tells an [`Observer`] about each [`Event`] as it happens, and ends with
//! the alerts that `status` would give.

mod choice;
mod failures;
mod held;
mod housekeeping;
mod lock;
mod source;
pub mod status;

use std::path::{Path, PathBuf};

pub use choice::all_files;
use failures::Failures;
use housekeeping::Housekeeper;
pub use housekeeping::{Housekeeping, Tidied};
pub use lock::{Lock, traces_of_database};
use source::SourceRun;
pub use source::{DEFAULT_DAYS_UNTIL_LATE, ResolvedSource, Schedule, SourceResult};
use status::{Expected, Status};
use tempfile::TempDir;

use super::load::NightContext;
use crate::alert::{Alert, Subject};
use crate::db::{Db, DbError};
use crate::error::{Error, Refusal};
use crate::exit::Exit;
use crate::input::InputFile;
use crate::output::{Output, OutputError, folder_of, private_folder, resolve};
use crate::patron::job::alerts::review;
use crate::patron::job::systems::deliver::{Delivered, Extent, Notice, ResolvedTarget, Sent};
use crate::patron::store::{erasure, journal, key};
use crate::reserved_paths::ReservedPaths;
use crate::run_mode::RunMode;

/// The sources and targets of a night, with their settings resolved.
pub struct Night {
    pub db: PathBuf,
    pub key_file: PathBuf,
    pub sources: Vec<ResolvedSource>,
    pub targets: Vec<ResolvedTarget>,
    /// The sources and targets whose settings cannot be used, for example because a mapping is
    /// broken. Each of them fails alone.
    pub unresolved: Vec<(Subject, Error)>,
    pub expected: Expected,
    pub housekeeping: Housekeeping,
    pub reserved_paths: ReservedPaths,
    pub settings_file: Option<PathBuf>,
}

/// What the user has asked of this night.
#[derive(Clone, Copy)]
pub struct NightRequest {
    pub mode: RunMode,
    /// Load each source's held file despite the guards, instead of looking for new files.
    pub approves: bool,
    /// In a dry run, show each run's changes on standard output.
    pub shows_preview: bool,
}

/// Something that has happened during a night.
pub enum Event<'a> {
    /// The night has created its database at this path, which is not beside the settings.
    CreatedElsewhere(&'a Path),
    Tidied(&'a Tidied),
    /// A load is about to read these files.
    Reading(&'a ResolvedSource, &'a [InputFile]),
    Source(&'a ResolvedSource, SourceResult),
    /// The data of erased patrons could not be cleared from the database file.
    NotScrubbed(DbError),
    /// A delivery has something to say about one patron.
    Notice(&'a ResolvedTarget, Notice),
    Delivered(&'a ResolvedTarget, Delivered),
    /// A target's `send` program has been run on its waiting files.
    Sent(&'a ResolvedTarget, &'a Sent),
    /// A delivery failed, or the settings of a source or target cannot be used.
    Failed {
        name: &'a str,
        reason: String,
    },
}

impl Event<'_> {
    /// The least serious way in which a night with this event can end.
    pub fn exit(&self) -> Exit {
        match self {
            Self::Reading(..) | Self::CreatedElsewhere(_) | Self::Tidied(_) => Exit::Done,
            Self::Source(_, result) => result.exit(),
            Self::NotScrubbed(_) => Exit::Findings,
            Self::Notice(_, notice) => notice.exit,
            Self::Delivered(_, delivered) => delivered.exit(),
            Self::Sent(_, sent) => Exit::with_findings(!sent.refused.is_empty()),
            Self::Failed { .. } => Exit::NothingDone,
        }
    }
}

/// The caller of a night, who shows its events to the user.
pub trait Observer {
    fn event(&mut self, event: Event);

    /// Shows the alerts that are open at the end of the night. The runs after `last_stored_run`
    /// were only tried. Returns false if the alerts could not be shown.
    fn alerts(&mut self, alerts: &[Alert], last_stored_run: u64) -> bool;

    /// Opens standard output, for a report that goes there.
    fn stdout(&self) -> Result<Output<'static>, OutputError>;
}

/// Passes events on, and remembers the most serious one.
struct Events<'a> {
    observer: &'a mut dyn Observer,
    exit: Exit,
}

impl Events<'_> {
    fn send(&mut self, event: Event) {
        self.exit = self.exit.max(event.exit());
        self.observer.event(event);
    }
}

impl Night {
    /// Runs the night. An error means that it could not start, for example because another night
    /// is running. Every later failure is an event.
    pub fn run(
        mut self,
        request: NightRequest,
        observer: &mut dyn Observer,
    ) -> Result<Exit, Error> {
        let mode = request.mode;
        // A source that cannot be loaded stays held.
        let is_source = |(subject, _): &(Subject, Error)| matches!(subject, Subject::Source(_));
        if request.approves
            && let Some(index) = self.unresolved.iter().position(is_source)
        {
            return Err(self.unresolved.remove(index).1);
        }
        let is_new = Db::is_missing(&self.db);
        let loss = if is_new { self.check_first_night() } else { Ok(()) };
        // The lock's file shows that there was a database, so it must not be made before one.
        let created =
            if is_new && loss.is_ok() { Some(Db::open_for_load(&self.db, mode)?) } else { None };
        let lock = if mode.is_dry_run() { None } else { Some(Lock::take(&self.db)?) };
        let failures = Failures::new(&self.db, &self.expected, lock);
        let db = loss
            .and_then(|()| Ok(created.map_or_else(|| Db::open_for_load(&self.db, mode), Ok)?))
            .inspect_err(|error| {
                failures.store_in_lock_file(&Subject::Database, error);
            })?;
        if is_new && !mode.is_dry_run() && !self.is_beside_settings() {
            observer.event(Event::CreatedElsewhere(&resolve(&self.db)));
        }
        failures.forget(&Subject::Database);
        let last_stored_run = if mode.is_dry_run() {
            journal::last_run(&*db.read_without_migrating()?)?
        } else {
            u64::MAX
        };
        let (key_file, _temporary_folder) = self.key_file_for(&db, mode)?;
        let context = NightContext {
            db: &db,
            key_file: &key_file,
            mode,
            shows_preview: request.shows_preview,
        };

        let mut events = Events { observer, exit: Exit::Done };
        for (subject, error) in &self.unresolved {
            failures.forget(subject);
            let reason = failures.store(&db, subject, error);
            events.send(Event::Failed { name: subject.name().unwrap_or_default(), reason });
        }
        self.load_sources(context, request.approves, &failures, &mut events)?;
        if !mode.is_dry_run()
            && let Err(error) = erasure::scrub_if_needed(&db)
        {
            events.send(Event::NotScrubbed(error));
        }
        self.deliver(context, &failures, &mut events);
        if !mode.is_dry_run() {
            self.keep_house(&db, &failures, &mut events);
        }
        self.show_alerts(context, &failures, |alerts| {
            events.observer.alerts(alerts, last_stored_run)
        });
        Ok(events.exit)
    }

    /// Fails if the database is missing although there has been one. A new database would give its
    /// IDs to other people, and send those to the targets.
    fn check_first_night(&self) -> Result<(), Error> {
        let traces = traces_of_database(&self.db, &self.key_file);
        if traces.is_empty() {
            return Ok(());
        }
        let traces = itertools::join(traces.iter().map(|file| file.display()), " and ");
        let message = format!(
            "the database {} is missing or empty, but there has been one, so nothing was loaded or delivered",
            self.db.display()
        );
        let refusal = Refusal::new(message)
            .next_step("Put a backup in its place with file20 restore")
            .next_step(format!("To start again with no patrons, move {traces} to another folder"));
        Err(refusal.into())
    }

    fn is_beside_settings(&self) -> bool {
        let folder = |file: &Path| folder_of(file).canonicalize().ok();
        self.settings_file.as_deref().is_none_or(|settings| folder(settings) == folder(&self.db))
    }

    fn keep_house(&self, db: &Db, failures: &Failures, events: &mut Events) {
        let mut reserved_paths = self.reserved_paths.clone();
        for mapping in
            self.sources.iter().filter_map(|source| source.settings.feed.mapping.as_ref())
        {
            mapping.files.iter().for_each(|file| reserved_paths.reserve(file, "part of a mapping"));
        }
        let Expected { schedules, clock, .. } = &self.expected;
        let tidied = Housekeeper {
            settings: &self.housekeeping,
            db,
            reserved_paths: &reserved_paths,
            schedules,
            clock,
        }
        .run();
        events.send(Event::Tidied(&tidied));
        if let Some(error) = tidied.failure {
            let reason = failures.store_in_lock_file(&Subject::Database, &error);
            events.send(Event::Failed { name: "housekeeping", reason });
        }
    }

    fn load_sources(
        &self,
        context: NightContext,
        approves: bool,
        failures: &Failures,
        events: &mut Events,
    ) -> Result<(), Error> {
        let mut sources: Vec<_> = self.sources.iter().collect();
        sources.sort_by_key(|source| source.rank());
        // An approval is checked for every source before any source is loaded.
        let mut runs = Vec::new();
        for source in sources {
            let run = SourceRun { source, context, expected: &self.expected, failures };
            let approved = if approves { Some(run.held_file()?) } else { None };
            runs.push((run, approved));
        }
        for (run, approved) in runs {
            match approved {
                Some(file) => run.load_approved(file, events),
                None => run.load_new_files(events),
            }
        }
        Ok(())
    }

    fn deliver(&self, context: NightContext, failures: &Failures, events: &mut Events) {
        let NightContext { db, key_file, mode, .. } = context;
        for target in &self.targets {
            let name = &target.target.name;
            let subject = Subject::Target(name.clone());
            failures.forget(&subject);
            let notify = |notice| events.send(Event::Notice(target, notice));
            let failure = match target.deliver(db, key_file, Extent::Difference, &[], mode, notify)
            {
                Ok(delivered) => {
                    events.send(Event::Delivered(target, delivered));
                    let sent =
                        if mode.is_dry_run() { Sent::default() } else { target.send(db, key_file) };
                    events.send(Event::Sent(target, &sent));
                    sent.failure
                }
                Err(error) => Some(error),
            };
            if let Some(error) = failure {
                events.send(Event::Failed { name, reason: failures.store(db, &subject, &error) });
            }
        }
    }

    /// Shows the alerts that `status` would give now. They are marked as printed only afterwards,
    /// so that a night that is killed in between prints them again.
    fn show_alerts(
        &self,
        context: NightContext,
        failures: &Failures,
        show: impl FnOnce(&[Alert]) -> bool,
    ) {
        let unstored = if context.mode.is_dry_run() {
            Ok(Default::default())
        } else {
            Lock::failures(&self.db)
        };
        let status = context
            .db
            .read_without_migrating()
            .map_err(Error::from)
            .and_then(|view| Status::of(&view, &self.expected, unstored.unwrap_or_default()));
        let (mut alerts, ended) = match status {
            Ok(status) => (status.alerts, status.ended_alerts),
            Err(error) => {
                failures.store_in_lock_file(&Subject::Database, &error);
                Default::default()
            }
        };
        alerts.retain(|alert| !self.leaves_out(&alert.subject));
        failures.complete(&mut alerts);
        if !show(&alerts) {
            alerts.clear();
        }
        // If this fails, the next night prints the alerts again.
        let _ = review::after_night(context.db, &alerts, &ended);
    }

    /// Whether the subject is a source that another night loads, because this one was given the
    /// names of others.
    fn leaves_out(&self, subject: &Subject) -> bool {
        let Subject::Source(name) = subject else { return false };
        let has_feed = self.expected.schedules.iter().any(|it| it.name == name && it.has_feed());
        let is_loaded = self.sources.iter().any(|source| source.schedule.name == name);
        has_feed && !is_loaded && !self.unresolved.iter().any(|(failed, _)| failed == subject)
    }

    /// Returns the file of the key. A dry run of the very first night needs a key for its copy of
    /// the database, and gets one in a temporary folder.
    fn key_file_for(&self, db: &Db, mode: RunMode) -> Result<(PathBuf, Option<TempDir>), Error> {
        if !mode.is_dry_run() || self.key_file.exists() {
            return Ok((self.key_file.clone(), None));
        }
        // This fails if the real night would: the key is lost, or a new one could not be saved.
        key::for_dry_run(&self.key_file, &*db.read_without_migrating()?)?;
        let failed = |source| OutputError { name: "a temporary folder".to_owned(), source };
        let folder = private_folder().map_err(failed)?;
        Ok((folder.path().join("key"), Some(folder)))
    }
}
