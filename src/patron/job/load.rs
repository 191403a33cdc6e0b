//! Drives a load: read, plan, store and report, in one transaction.

use super::guard::Guards;
use super::loader::Loader;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::output::Output;
use crate::patron::plan::Rules;
use crate::patron::read::{Feed, Gap};
use crate::patron::record::Record;
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, key};
use crate::patron::write::accepted::Accepted;
use crate::patron::write::rejects::Rejects;
use crate::report::{PAST_RUNS, Reporter, Summary, Verdict};
use itertools::Itertools;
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
    pub rules: Rules,
    pub key_file: PathBuf,
    pub guards: Guards,
    pub expiry: Expiry,
    pub rejects: Option<Output<'a>>,
    pub accepted: Option<Output<'a>>,
}

/// A dry run is this very code, with the transaction rolled back.
pub fn load<'a>(db: &Db, load: Load<'a>, mut reporter: Reporter<'a>) -> Result<Summary, Error> {
    let Load { mut feed, rules, key_file, guards, expiry, rejects, accepted } = load;
    let transaction = db.write()?;
    let open_key = if reporter.is_dry_run() { key::for_rehearsing } else { key::for_writing };
    let sealer = open_key(&key_file, &transaction)?;
    let subject = feed.sources.iter().map(Source::name).join(", ");
    let source = rules.source.as_deref().map(str::to_owned);
    reporter.recall(
        source.as_deref(),
        journal::last_loads(&transaction, source.as_deref(), PAST_RUNS)?.iter().map(Run::as_past),
    );
    let messages = reporter.messages();
    let run = Run { source, ..Run::new("load", subject, &rules.clock) };
    let mut loader = Loader::begin(&transaction, &run, &rules, &sealer, messages)?;
    let scout = loader.expect_many(db)?;
    let mut stored = 0;
    if guards.are_set() {
        stored = store::count(&transaction)?;
        reporter.allow_for_stop()?;
    }

    (feed.keeps_source, feed.keeps_plain) = (rejects.is_some(), accepted.is_some());
    let habit = rules.source.as_ref().map(|source| format!("ending of {source}"));
    if let Some(habit) = &habit
        && let Some(number) = crate::db::state(&transaction, habit)?
    {
        feed.usual_end = crate::patron::read::LastLine::numbered(number);
    }
    let mut rejects = rejects.map(Rejects::new).transpose()?;
    let mut accepted = accepted.map(Accepted::new).transpose()?;
    let mut gap = None;
    let files = reporter.during(|report| {
        let foresee = move |record: &Record| scout.as_ref()?.foresee(record);
        feed.read_with(foresee, |record, foreseen| {
            let outcome = loader.record(record, foreseen)?;
            if let (Verdict::Rejected, Some(rejects)) = (outcome.verdict, &mut rejects) {
                let causes = outcome.lines.iter().flat_map(|line| &line.details);
                let causes = causes.map(|cause| outcome.explain(cause, messages)).collect();
                rejects.add(record, causes, messages)?;
            }
            if let Some(accepted) =
                accepted.as_mut().filter(|_| outcome.verdict != Verdict::Rejected)
            {
                accepted.add(record, &loader.changes)?;
            }
            match (outcome.verdict, expiry) {
                (Verdict::Rejected, Expiry::IfNoneRejected) => gap = Some(Gap::Rejects),
                (Verdict::Rejected, Expiry::DespiteRejects) if !loader.spare(record)? => {
                    gap.get_or_insert(Gap::Nameless(record.origin.line));
                }
                _ => {}
            }
            report(outcome)
        })
    })?;
    if let Some(rejects) = rejects {
        reporter.attach(rejects.finish(files.headings.as_deref())?);
    }
    if let (Some(habit), Some(line)) = (&habit, files.last_line) {
        crate::db::set_state(&transaction, habit, line.number())?;
    }
    reporter.count_skipped(files.skipped);
    reporter.warn(files.warnings.into_iter().chain(loader.warnings(reporter.totals().new)?));

    if expiry != Expiry::None {
        let (mut wholeness, totals) = (files.wholeness, reporter.totals());
        if totals.read == 0 {
            wholeness.note(Gap::EmptyFeed, "");
        }
        gap.into_iter().for_each(|gap| wholeness.note(gap, ""));
        match wholeness.objection() {
            Some(objection) => reporter.warn([objection]),
            None => reporter.during(|report| {
                loader.expire_missing(|outcome, patron, changes| {
                    accepted
                        .iter_mut()
                        .try_for_each(|accepted| accepted.add_expired(patron, changes))?;
                    report(outcome)
                })
            })?,
        }
    }
    let effect = guards.count_patrons().then(|| loader.effect(&guards.routine)).transpose()?;
    let stops = guards.exceeded(reporter.totals(), effect.unwrap_or_default(), stored);
    if !stops.is_empty() {
        reporter.stop(stops)?;
    } else if let Some(accepted) = accepted.filter(|_| !reporter.is_dry_run()) {
        reporter.attach(accepted.finish()?);
    }
    let run = loader.close(reporter.totals())?;
    reporter.finish(Some(run), || transaction.commit())
}
