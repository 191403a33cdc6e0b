//! Drives a load: read, plan, store and report, in one transaction.

use super::guard::Guards;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::layout::tables::z303;
use crate::message::{Tally, note};
use crate::output::Output;
use crate::patron::counters::Counters;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{self, Plan, Rules};
use crate::patron::read::{Feed, Gap};
use crate::patron::record::Record;
use crate::patron::seal::Sealer;
use crate::patron::store::Seen;
use crate::patron::store::journal::{Journal, Run};
use crate::patron::store::key;
use crate::patron::write::plif;
use crate::report::{Outcome, Reporter, Summary, Totals, Verdict};
use crate::text::Value;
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
    let journal =
        Journal::begin(&transaction, &Run { source, ..Run::new("load", subject, &rules.clock) })?;
    let mut stored = 0;
    if guards.are_set() {
        stored = journal.store.count()?;
        reporter.allow_for_stop()?;
    }
    let (counters, seen) = (journal.store.counters()?, Seen::new(&transaction)?);
    let mut loader =
        Loader { rules: &rules, sealer, counters, journal, seen, tally: Tally::default() };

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

struct Loader<'c> {
    rules: &'c Rules,
    sealer: Sealer,
    counters: Counters,
    journal: Journal<'c>,
    seen: Seen<'c>,
    tally: Tally,
}

impl Loader<'_> {
    fn record(&mut self, record: &Record) -> Result<Outcome, Error> {
        let plan = plan::plan(
            record,
            self.rules,
            &self.sealer,
            &mut self.counters,
            &mut self.journal.store,
        )?;
        self.tally.in_file(&record.origin.file);
        let mut outcome = self.apply(plan)?;
        if outcome.verdict == Verdict::Rejected {
            return Ok(outcome);
        }
        if record.person.is_skipped() {
            self.seen.mention(&outcome.id)?;
        } else if let Some(first) = self.seen.add(&outcome.id, &record.origin)? {
            let warning = match first.file {
                Some(file) => {
                    note!(NAMED_TWICE_IN_FILES, outcome.id, first.record, first.line, file)
                }
                None => note!(NAMED_TWICE, outcome.id, first.record, first.line),
            };
            outcome.warnings.push(warning.at(record.origin.line));
        }
        Ok(outcome)
    }

    fn apply(&mut self, Plan { outcome, changes, tallied }: Plan) -> Result<Outcome, Error> {
        if outcome.verdict == Verdict::New {
            self.journal.create(&outcome.id, &changes)?;
        } else {
            self.journal.change(&outcome.id, &changes)?;
        }
        tallied.into_iter().for_each(|(msg, line)| self.tally.add(msg, line, 1));
        Ok(outcome)
    }

    fn expire_missing(
        &mut self,
        report: &mut dyn FnMut(Outcome) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (rules, mut last) = (self.rules, Value::default());
        let source = rules.source.as_deref().unwrap_or_default();
        loop {
            let missing = self.seen.missing(source, rules.clock.today(), &last)?;
            if missing.is_empty() {
                return Ok(());
            }
            for id in missing {
                let patron = self.journal.store.patron(&id)?;
                if patron
                    .person()
                    .is_some_and(|person| rules.site.sees(&person[z303::USER_LIBRARY]))
                {
                    report(self.apply(plan::expire(&id, patron, rules))?)?;
                }
                last = id;
            }
        }
    }

    /// Completes the journal, and gives the run's number.
    fn close(self, totals: Totals) -> Result<u64, Error> {
        self.journal.store.save_counters(self.counters)?;
        Ok(self.journal.end(totals)?)
    }
}
