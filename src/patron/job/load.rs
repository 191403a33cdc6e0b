//! Drives a load: read, plan, store and report, in one transaction.

use super::guard::Guards;
use super::loader::Loader;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::output::Output;
use crate::patron::plan::Rules;
use crate::patron::read::{Feed, Gap};
use crate::patron::store::journal::Run;
use crate::patron::store::{self, key};
use crate::patron::write::plif;
use crate::report::{Reporter, Summary, Verdict};
use itertools::Itertools;
use std::path::PathBuf;

pub struct Load<'a> {
    pub feed: Feed,
    pub rules: Rules,
    pub key_file: PathBuf,
    pub guards: Guards,
    pub expire_missing: bool,
    pub rejects: Option<Output<'a>>,
}

/// A dry run is this very code, with the transaction rolled back.
pub fn load<'a>(db: &Db, load: Load<'a>, mut reporter: Reporter<'a>) -> Result<Summary, Error> {
    let Load { mut feed, rules, key_file, guards, expire_missing, mut rejects } = load;
    let transaction = db.write()?;
    let open_key = if reporter.is_dry_run() { key::for_rehearsing } else { key::for_writing };
    let sealer = open_key(&key_file, &transaction)?;
    let subject = feed.sources.iter().map(Source::name).join(", ");
    let source = rules.source.as_deref().map(str::to_owned);
    let run = Run { source, ..Run::new("load", subject, &rules.clock) };
    let mut loader = Loader::begin(&transaction, &run, &rules, &sealer)?;
    let mut stored = 0;
    if guards.are_set() {
        stored = store::count(&transaction)?;
        reporter.allow_for_stop()?;
    }

    feed.keeps_source = rejects.is_some();
    rejects.iter_mut().try_for_each(|rejects| rejects.push(&plif::head(true)))?;
    let messages = reporter.messages();
    let files = reporter.during(|report| {
        feed.read(|record| {
            let outcome = loader.record(record)?;
            if let (Verdict::Rejected, Some(rejects)) = (outcome.verdict, &mut rejects) {
                let causes = outcome.lines.iter().flat_map(|line| &line.details);
                let causes = causes.map(|cause| outcome.explain(cause, messages)).collect();
                rejects.push(&plif::as_sent(record, causes, messages))?;
            }
            report(outcome)
        })
    })?;
    if let Some(mut rejects) = rejects {
        rejects.push(plif::FOOT)?;
        reporter.attach(rejects);
    }
    reporter
        .warn(files.warnings.into_notes().chain(std::mem::take(&mut loader.tally).into_notes()));

    if expire_missing {
        let (mut wholeness, totals) = (files.wholeness, reporter.totals());
        if totals.read == 0 {
            wholeness.note(Gap::EmptyFeed, "");
        }
        if totals.rejected > 0 {
            wholeness.note(Gap::Rejects, "");
        }
        match wholeness.objection() {
            Some(objection) => reporter.warn([objection]),
            None => reporter.during(|report| loader.expire_missing(report))?,
        }
    }
    let stops = guards.exceeded(reporter.totals(), stored);
    if !stops.is_empty() {
        reporter.stop(stops)?;
    }
    let run = loader.close(reporter.totals())?;
    reporter.finish(Some(run), || transaction.commit())
}
