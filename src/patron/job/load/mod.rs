//! Drives a load: read, plan, store and report, in one transaction.

mod arrival;

pub use arrival::{Arrival, Nightly, changed_since_hold};

use super::guard::{Guards, Loss};
use super::loader::Loader;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::message::{Messages, Note};
use crate::output::Output;
use crate::patron::plan::Rules;
use crate::patron::read::{Feed, Files, Gap};
use crate::patron::record::Record;
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, key, sources};
use crate::patron::write::accepted::Accepted;
use crate::patron::write::rejects::Rejects;
use crate::report::{Outcome, PAST_RUNS, Reporter, Summary, Verdict};
use arrival::Arrived;
use itertools::Itertools;
use rusqlite::Connection;
use std::path::PathBuf;

/// What becomes of the patrons whom the source no longer lists.
#[derive(Clone, Copy, PartialEq)]
pub enum Expiry {
    None,
    IfNoneRejected,
    DespiteRejects,
}

pub struct Load<'a> {
    pub feed: Feed,
    pub arrival: Arrival,
    pub rules: Rules,
    pub key_file: PathBuf,
    pub guards: Guards,
    pub expiry: Expiry,
    pub rejects: Option<Output<'a>>,
    pub accepted: Option<Output<'a>>,
}

/// A dry run is this very code, with the transaction rolled back. In a rehearsal's copy it stays,
/// for the next run to see.
pub fn load<'a>(db: &Db, load: Load<'a>, mut reporter: Reporter<'a>) -> Result<Summary, Error> {
    let Load { mut feed, arrival, rules, key_file, guards, expiry, rejects, accepted } = load;
    let (transaction, source) = (db.write()?, rules.speaker.source());
    let is_kept = !reporter.is_dry_run() || db.is_rehearsal();
    let sealer =
        if is_kept { key::for_writing } else { key::for_rehearsing }(&key_file, &transaction)?;
    let subject = feed.sources.iter().map(Source::name).join(", ");
    let run = Run { source: source.map(str::to_owned), ..Run::new("load", subject, &rules.clock) };
    reporter.recall(
        source,
        journal::last_loads(&transaction, source, PAST_RUNS)?.iter().map(Run::as_past),
    );
    let arrived =
        source.map(|name| Arrived::new(&transaction, name, arrival, &mut feed)).transpose()?;
    let before = Before::count(&transaction, &guards, source)?;
    if guards.are_set() {
        reporter.allow_for_stop()?;
    }
    let mut loading = Loading {
        loader: Loader::begin(&transaction, &run, &rules, &sealer, reporter.messages())?,
        messages: reporter.messages(),
        expiry,
        rejects: rejects.map(|file| Rejects::new(file, source)).transpose()?,
        accepted: accepted.map(Accepted::new).transpose()?,
        gap: None,
    };

    let read = loading.read(db, feed, &mut reporter);
    if let Some(arrived) = &arrived {
        arrived.check_unchanged()?;
    }
    let mut files = read?;
    loading.expire(&mut files, &mut reporter)?;
    let mut stops = Vec::new();
    if let Some(arrived) = &arrived {
        stops.extend(judge_age(arrived, &files, &mut reporter)?);
    }
    stops.extend(loading.judge_effect(&guards, &before, &mut reporter)?);
    let is_stopped = !stops.is_empty();
    let run = loading.close(stops, &files, &mut reporter)?;
    if let Some(arrived) = arrived {
        arrived.remember(run, &files, &rules.clock, &reporter)?;
    }

    if db.is_rehearsal() && !is_stopped {
        transaction.commit()?;
        return reporter.finish(Some(run), || Ok(()));
    }
    reporter.finish(Some(run), || transaction.commit())
}

/// What the guards' percentages are of.
struct Before {
    stored: u64,
    /// By the source, or by anyone in a run that has none.
    listed: u64,
}

impl Before {
    fn count(
        connection: &Connection,
        guards: &Guards,
        source: Option<&str>,
    ) -> Result<Self, Error> {
        let needs_all = guards.count_patrons() || (source.is_none() && guards.are_set());
        let stored = if needs_all { store::count(connection)? } else { 0 };
        let listed = match source {
            Some(source) => sources::listed_by(connection, source)?,
            None => stored,
        };
        Ok(Self { stored, listed })
    }
}

/// A stale file stops a night's run, and any other is warned of. Quiet nights may well send the
/// same empty file.
fn judge_age(
    arrived: &Arrived,
    files: &Files,
    reporter: &mut Reporter,
) -> Result<Option<Note>, Error> {
    if reporter.totals().read == 0 || files.wholeness.is_marked_partial() {
        return Ok(None);
    }
    let staleness = arrived.staleness()?;
    if arrived.is_nightly() {
        return Ok(staleness);
    }
    reporter.warn(staleness);
    Ok(None)
}

struct Loading<'a, 'c> {
    loader: Loader<'c>,
    messages: &'a Messages,
    expiry: Expiry,
    rejects: Option<Rejects<'a>>,
    accepted: Option<Accepted<'a>>,
    /// What rejected records mean for expiry.
    gap: Option<Gap>,
}

impl<'a> Loading<'a, '_> {
    fn read(&mut self, db: &Db, mut feed: Feed, reporter: &mut Reporter) -> Result<Files, Error> {
        (feed.keeps_source, feed.keeps_plain) = (self.rejects.is_some(), self.accepted.is_some());
        let scout = self.loader.expect_many(db)?;
        let foresee = move |record: &Record| scout.as_ref()?.foresee(record);
        let mut files = reporter.during(|report| {
            feed.read_with(foresee, |record, foreseen| {
                let outcome = self.loader.record(record, foreseen)?;
                if outcome.verdict == Verdict::Rejected {
                    self.reject(record, &outcome)?;
                } else if let Some(accepted) = &mut self.accepted {
                    accepted.add(record, &outcome, &self.loader.changes)?;
                }
                report(outcome)
            })
        })?;
        reporter.sync_ahead()?;
        reporter.count_skipped(files.skipped);
        reporter.warn(std::mem::take(&mut files.warnings));
        Ok(files)
    }

    fn reject(&mut self, record: &Record, outcome: &Outcome) -> Result<(), Error> {
        if let Some(rejects) = &mut self.rejects {
            let causes = outcome.lines.iter().flat_map(|line| &line.details);
            let causes = causes.map(|cause| outcome.explain(cause, self.messages)).collect();
            rejects.add(record, causes, self.messages)?;
        }
        match self.expiry {
            Expiry::IfNoneRejected => self.gap = Some(Gap::Rejects),
            Expiry::DespiteRejects if !self.loader.spare(record)? => {
                self.gap.get_or_insert(Gap::Nameless(record.origin.line));
            }
            _ => {}
        }
        Ok(())
    }

    /// Lets go of those whom a whole feed leaves out, and gives the warnings about all the records.
    fn expire(&mut self, files: &mut Files, reporter: &mut Reporter) -> Result<(), Error> {
        reporter.warn(self.loader.warnings(reporter.totals().new)?);
        if self.expiry == Expiry::None {
            return Ok(());
        }
        if reporter.totals().read == 0 {
            files.wholeness.note(Gap::EmptyFeed, "");
        }
        if let Some(gap) = self.gap {
            files.wholeness.note(gap, "");
        }
        if let Some(objection) = files.wholeness.objection() {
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

    /// A message for each guard that stops the run.
    fn judge_effect(
        &mut self,
        guards: &Guards,
        before: &Before,
        reporter: &mut Reporter,
    ) -> Result<Vec<Note>, Error> {
        let effect = if guards.count_patrons() {
            self.loader.effect(&guards.routine)?
        } else {
            Default::default()
        };
        let loss = Loss { lost: self.loader.lost(), of: before.listed };
        reporter.warn(guards.warning(loss));
        Ok(guards.exceeded(reporter.totals(), effect, before.stored, loss))
    }

    /// Hands the files to the reporter, and gives the run's number.
    fn close(
        self,
        stops: Vec<Note>,
        files: &Files,
        reporter: &mut Reporter<'a>,
    ) -> Result<u64, Error> {
        if let Some(rejects) = self.rejects {
            reporter.attach(rejects.finish(files.headings.as_deref())?);
        }
        if !stops.is_empty() {
            reporter.stop(stops)?;
        } else if let Some(accepted) = self.accepted
            && !reporter.is_dry_run()
        {
            reporter.attach(accepted.finish()?);
        }
        self.loader.close(reporter.totals())
    }
}
