//! Plans and stores one record after another. Every way of loading goes through here.

use crate::error::Error;
use crate::layout::tables::z303;
use crate::message::{Tally, note};
use crate::patron::counters::Counters;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{self, Plan, Rules};
use crate::patron::record::Record;
use crate::patron::seal::Sealer;
use crate::patron::store::Seen;
use crate::patron::store::journal::{Journal, Run};
use crate::report::{Outcome, Totals, Verdict};
use crate::text::Value;
use rusqlite::Connection;

pub struct Loader<'c> {
    rules: &'c Rules,
    sealer: &'c Sealer,
    counters: Counters,
    journal: Journal<'c>,
    seen: Seen<'c>,
    pub tally: Tally,
}

impl<'c> Loader<'c> {
    /// Begins `run`, in the caller's transaction.
    pub fn begin(
        connection: &'c Connection,
        run: &Run,
        rules: &'c Rules,
        sealer: &'c Sealer,
    ) -> Result<Self, Error> {
        let journal = Journal::begin(connection, run)?;
        let (counters, seen) = (journal.store.counters()?, Seen::new(connection)?);
        Ok(Self { rules, sealer, counters, journal, seen, tally: Tally::default() })
    }

    pub fn record(&mut self, record: &Record) -> Result<Outcome, Error> {
        let plan = plan::plan(
            record,
            self.rules,
            self.sealer,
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

    pub fn expire_missing(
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
    pub fn close(self, totals: Totals) -> Result<u64, Error> {
        self.journal.store.save_counters(self.counters)?;
        Ok(self.journal.end(totals)?)
    }
}
