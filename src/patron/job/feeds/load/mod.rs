//! This module runs a load from start to end, in one transaction.
//!
//! [`load`] reads the feed, and passes each record to the `Loader`. It then expires missing
//! patrons. `ending.rs` checks the guards, raises the alerts, and has the reporter commit the run.

mod arrival;
mod ending;
mod settings;

use std::path::PathBuf;

use arrival::RunFiles;
pub use arrival::{Arrival, ChosenFiles, changed_since_hold};
use ending::{Before, Ending};
use itertools::Itertools;
pub use settings::{LoadSettings, NightContext};

use super::guard::Guards;
use super::loader::Loader;
use crate::alert::Program;
use crate::clock::Period;
use crate::db::Db;
use crate::error::Error;
use crate::input::InputFile;
use crate::message::Messages;
use crate::output::Output;
use crate::patron::job::alerts::LoadWatch;
use crate::patron::plan::Rules;
use crate::patron::read::{Feed, Files, Incompleteness};
use crate::patron::record::Record;
use crate::patron::store::RunTransaction;
use crate::patron::store::journal::{self, Run};
use crate::patron::write::accepted::Accepted;
use crate::patron::write::rejects::Rejects;
use crate::report::{Outcome, PAST_RUNS, Reporter, Summary, Verdict};

/// The choice of whether to expire the patrons that the source no longer lists.
#[derive(Clone, Copy, PartialEq)]
pub enum Expiry {
    None,
    IfNoneRejected,
    DespiteRejects,
}

/// The input, rules and extra outputs of one load.
pub struct Load<'a> {
    pub feed: Feed,
    pub arrival: Arrival,
    pub rules: Rules,
    pub key_file: PathBuf,
    pub guards: Guards,
    pub expiry: Expiry,
    pub rejects: Option<Output<'a>>,
    pub accepted: Option<Output<'a>>,
    /// How long a file that the mapping joins may stay unchanged.
    pub late_after: Option<Period>,
    pub program: Program,
}

/// Loads the feed as one run. The reporter's mode says whether it is a dry run.
pub fn load<'a>(db: &Db, load: Load<'a>, mut reporter: Reporter<'a>) -> Result<Summary, Error> {
    let Load {
        mut feed,
        arrival,
        rules,
        key_file,
        guards,
        expiry,
        rejects,
        accepted,
        late_after,
        program,
    } = load;
    let source = rules.origin.source();
    let clock = &rules.clock;
    let file_names = feed.sources.iter().map(InputFile::name).join(", ");
    let mut run = RunTransaction::begin(db, "load", clock, reporter.mode())?;
    run.set_subject(&file_names);
    run.set_source(source);
    let connection = run.connection();
    let number = run.number();
    let cipher = run.key(&key_file)?;

    let earlier_loads = journal::last_loads(connection, source, PAST_RUNS)?;
    reporter.recall(source, earlier_loads.iter().map(Run::as_past));
    let source_files = match source {
        Some(name) => Some((name, RunFiles::new(connection, name, arrival, &mut feed, clock)?)),
        None => None,
    };
    let before = Before::count(connection, &guards, source)?;
    if guards.are_set() {
        reporter.allow_for_stop()?;
    }
    let rejects_paths = [Some(number), None].map(|run| rejects.as_ref()?.destination(run));
    let mut loading = Loading {
        loader: Loader::new(run, &rules, &cipher, reporter.messages())?,
        watch: LoadWatch::new(connection, source, &guards.routine)?,
        messages: reporter.messages(),
        expiry,
        rejects: rejects.map(|file| Rejects::new(file, source)).transpose()?,
        accepted: accepted.map(Accepted::new).transpose()?,
        gap: None,
    };

    // A file that changed while it was read often looks cut off, so that is checked first.
    let read = loading.read(db, feed, &mut reporter);
    if let Some((_, run_files)) = &source_files {
        run_files.check_unchanged()?;
    }
    let mut files = read?;
    loading.expire(&mut files, &mut reporter)?;

    let ending = Ending {
        connection,
        run: number,
        clock,
        source: source_files,
        files,
        file_names,
        guards,
        before,
        late_after,
        program,
        rejects_paths,
    };
    ending.finish(loading, reporter)
}

/// The state of a load while its feed is read.
struct Loading<'a, 'c> {
    loader: Loader<'c>,
    watch: LoadWatch,
    messages: &'a Messages,
    expiry: Expiry,
    rejects: Option<Rejects<'a>>,
    accepted: Option<Accepted<'a>>,
    /// The reason, if any, why a rejected record prevents expiry.
    gap: Option<Incompleteness>,
}

impl<'a, 'c> Loading<'a, 'c> {
    fn read(&mut self, db: &Db, mut feed: Feed, reporter: &mut Reporter) -> Result<Files, Error> {
        feed.keeps_source = self.rejects.is_some();
        feed.keeps_plain = self.accepted.is_some();
        let prefetcher = self.loader.expect_many(db)?;
        let prefetch = move |record: &Record| prefetcher.as_ref()?.prefetch(record);
        let mut files = reporter.during(|report| {
            feed.read_with(prefetch, |record, prefetched| {
                let outcome = self.loader.record(record, prefetched)?;
                self.watch.record(record, &outcome, &self.loader.changes);
                if outcome.verdict == Verdict::Rejected {
                    self.reject(record, &outcome)?;
                } else if let Some(accepted) = &mut self.accepted {
                    accepted.add(record, &outcome, &self.loader.changes)?;
                }
                report(outcome)
            })
        })?;
        reporter.sync_ahead()?;
        reporter.count_rows(std::mem::take(&mut files.rows));
        reporter.warn(std::mem::take(&mut files.warnings));
        Ok(files)
    }

    fn reject(&mut self, record: &Record, outcome: &Outcome) -> Result<(), Error> {
        self.loader.store_rejection(record, outcome)?;
        if let Some(rejects) = &mut self.rejects {
            let causes = outcome.lines.iter().flat_map(|line| &line.details);
            let causes = causes.map(|cause| outcome.explain(cause, self.messages)).collect();
            rejects.add(record, causes, self.messages)?;
        }
        match self.expiry {
            Expiry::IfNoneRejected => self.gap = Some(Incompleteness::Rejects),
            Expiry::DespiteRejects if !self.loader.spare(record)? => {
                self.gap.get_or_insert(Incompleteness::Nameless(record.origin.line));
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds the warnings about the records, and then expires the patrons that a complete feed
    /// leaves out.
    fn expire(&mut self, files: &mut Files, reporter: &mut Reporter) -> Result<(), Error> {
        reporter.warn(self.loader.warnings(reporter.totals().new)?);
        if self.expiry == Expiry::None {
            return Ok(());
        }
        if reporter.totals().read == 0 {
            files.completeness.add(Incompleteness::EmptyFeed, "");
        }
        if let Some(gap) = self.gap {
            files.completeness.add(gap, "");
        }
        if let Some(objection) = files.completeness.objection() {
            reporter.warn([objection]);
            return Ok(());
        }
        reporter.during(|report| {
            self.loader.expire_missing(|outcome, patron, changes| {
                if let Some(accepted) = &mut self.accepted {
                    accepted.add_expired(patron, changes)?;
                }
                report(outcome)
            })
        })?;
        reporter.warn(self.loader.warnings(0)?);
        Ok(())
    }

    /// Hands the rejects file to the reporter, which publishes it with the reports.
    fn attach_rejects(&mut self, files: &Files, reporter: &mut Reporter<'a>) -> Result<(), Error> {
        if let Some(rejects) = self.rejects.take() {
            reporter.attach(rejects.finish(files.headings.as_deref())?);
        }
        Ok(())
    }
}
