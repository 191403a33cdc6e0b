//! Plans and stores one record after another. Every way of loading goes through here.

use super::guard::Effect;
use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{matching, z303, z308};
use crate::layout::{Change, Field, Kind};
use crate::message::{Messages, Msg, Note, Tally, note};
use crate::patron::lookup::Lookup;
use crate::patron::plan::{self, Plan, Rules, Supplies};
use crate::patron::record::{Action, Record};
use crate::patron::rows::Patron;
use crate::patron::seal::Sealer;
use crate::patron::store::journal::{Journal, Run};
use crate::patron::store::lookalikes::Registers;
use crate::patron::store::{self, Examples, Foreseen, Scout, Seen, Suspicions};
use crate::report::{Outcome, Totals, Verdict};

use rusqlite::Connection;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

pub struct Loader<'c> {
    rules: &'c Rules,
    supplies: Supplies<'c>,
    pub journal: Journal<'c>,
    seen: Seen<'c>,
    tally: Tally,
    /// What the latest record or expiry changed.
    pub changes: Vec<Change>,
    suspicions: Suspicions<'c>,
    /// Whether the run is the database's first.
    was_empty: bool,
    has_deleted: bool,
    /// Hashes of the IDs of those whom the speaker has lost.
    lost: FxHashSet<u64>,
    connection: &'c Connection,
    messages: &'c Messages,
}

impl<'c> Loader<'c> {
    /// Begins `run`, in the caller's transaction.
    pub fn begin(
        connection: &'c Connection,
        run: &Run,
        rules: &'c Rules,
        sealer: &'c Sealer,
        messages: &'c Messages,
    ) -> Result<Self, Error> {
        let journal = Journal::begin(connection, run)?;
        let (counters, seen) = (journal.store.counters()?, Seen::new(connection));
        Ok(Self {
            rules,
            supplies: Supplies::new(rules, sealer, counters),
            journal,
            seen,
            tally: Tally::default(),
            changes: Vec::new(),
            suspicions: Suspicions::new(connection, messages)?,
            connection,
            messages,
            was_empty: store::is_empty(connection)?,
            lost: FxHashSet::default(),
            has_deleted: false,
        })
    }

    /// Prepares for a whole feed. The scout, if any, can look records' patrons up ahead of time.
    pub fn expect_many(&mut self, db: &Db) -> Result<Option<Scout>, Error> {
        self.journal.store.expect_many()?;
        Ok(self.journal.store.send_scout(db)?)
    }

    pub fn record(
        &mut self,
        record: &Record,
        foreseen: Option<&Foreseen>,
    ) -> Result<Outcome, Error> {
        let mut lookup = self.journal.store.knowing(foreseen);
        let plan = plan::plan(record, self.rules, &mut self.supplies, &mut lookup)?;
        self.tally.in_file(&record.origin.file);
        let mut outcome = self.apply(plan)?;
        if outcome.verdict == Verdict::Rejected {
            return Ok(outcome);
        }
        for id in record
            .sections_of(&z308::TABLE)
            .filter(|it| !matches!(it.action, Some(Action::Skip | Action::Delete)))
        {
            if let Some(key_type) =
                id.get(z308::KEY_TYPE).filter(|it| self.rules.site.id_types.lacks(it))
            {
                self.tally.add_about(Msg::UNKNOWN_ID_TYPE, key_type, id.line, || "");
            }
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

    fn apply(&mut self, plan: Plan) -> Result<Outcome, Error> {
        let Plan { outcome, changes, tallied, suspicions, is_lost } = plan;
        match is_lost {
            Some(true) => drop(self.lost.insert(xxh3_64(outcome.id.as_bytes()))),
            Some(false) => drop(self.lost.remove(&xxh3_64(outcome.id.as_bytes()))),
            None => {}
        }
        self.has_deleted |= outcome.verdict == Verdict::Deleted;
        if outcome.verdict == Verdict::New {
            self.journal.create(&outcome.id, &changes)?;
        } else {
            self.journal.change(&outcome.id, &changes)?;
        }
        tallied.into_iter().for_each(|(msg, line)| self.tally.add(msg, line, 1));
        suspicions.iter().try_for_each(|suspicion| self.suspicions.add(&outcome.id, suspicion))?;
        self.changes = changes;
        Ok(outcome)
    }

    pub fn expire_missing(
        &mut self,
        mut report: impl FnMut(Outcome, &Patron, &[Change]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (rules, source) = (self.rules, self.rules.speaker.source().unwrap_or_default());
        for id in self.seen.missing(source, rules.clock.today())? {
            let patron = self.journal.store.patron(&id)?;
            if patron.person().is_some_and(|person| rules.site.sees(&person[z303::USER_LIBRARY])) {
                let outcome = self.apply(plan::let_go(&id, patron.clone(), source, rules))?;
                if !outcome.lines.is_empty() {
                    report(outcome, &patron, &self.changes)?;
                }
            }
        }
        Ok(())
    }

    /// Counts as listed every patron whom a rejected record may mean. False if there is no telling.
    pub fn spare(&mut self, record: &Record) -> Result<bool, Error> {
        let ids = record.all_sections().flat_map(|section| &section.values);
        for id in ids.filter(|given| given.field.kind == Kind::Identifier && !given.text.is_empty())
        {
            for holder in self.journal.store.holders(&id.text)? {
                self.seen.mention(&holder.patron)?;
            }
        }
        let mut people = record.all_sections().filter(|section| *section.table == z303::TABLE);
        Ok(record.unreadable.is_none() && people.all(|person| person.get(matching::ID).is_some()))
    }

    /// The warnings about the run as a whole, which has created `new` patrons.
    pub fn warnings(&mut self, new: u64) -> Result<Vec<Note>, Error> {
        let mut warnings: Vec<_> = std::mem::take(&mut self.tally).into_notes().collect();
        warnings.extend(self.suspicions.warnings()?);
        if std::mem::take(&mut self.has_deleted) {
            let mut examples = Examples::default();
            for id in store::proxies::deleted_sponsors(self.connection, self.journal.run())? {
                examples.add(|| id.into());
            }
            warnings.extend(examples.warning(Msg::DELETED_WITH_PROXY));
        }
        if new > 0 {
            warnings.extend(self.lookalikes(new)?.warning(Msg::LOOKALIKES));
        }
        Ok(warnings)
    }

    pub fn lookalikes(&mut self, new: u64) -> Result<Examples, Error> {
        let registers = match self.journal.store.settle()? {
            Some(registers) => registers,
            None => Registers::of_new_patrons(
                self.connection,
                self.journal.run(),
                new,
                !self.rules.preview,
                &self.rules.site,
            )?,
        };
        let (mut examples, mut counted) = (Examples::default(), FxHashSet::default());
        registers.each_group(self.connection, &self.rules.site, |_, ids| {
            let (mut created, mut stored) = (Vec::new(), None);
            for id in ids {
                if self.was_empty || self.journal.has_created(id)? {
                    created.push(id)
                } else {
                    stored = stored.or(Some(id))
                }
            }
            let original = stored.or(created.first().copied()).unwrap_or_default();
            for id in created.into_iter().filter(|&id| id != original) {
                if counted.insert(xxh3_64(id.as_bytes())) {
                    examples.add(|| self.messages.text(&note!(CASE_OF_LOOKALIKE, id, original)));
                }
            }
            Ok::<(), Error>(())
        })?;
        Ok(examples)
    }

    pub fn lost(&self) -> u64 {
        self.lost.len() as u64
    }

    pub fn effect(&mut self, routine: &[&Field]) -> Result<Effect, Error> {
        Effect::of(self.connection, &mut self.journal, routine, self.rules.clock.today())
    }

    /// Completes the journal, and gives the run's number.
    pub fn close(self, totals: Totals) -> Result<u64, Error> {
        self.journal.store.save_counters(self.supplies.counters)?;
        Ok(self.journal.end(totals)?)
    }
}
