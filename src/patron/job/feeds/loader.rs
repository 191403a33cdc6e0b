//! This module plans and stores records, one after another. A load, a correction with `set` and an
//! update through the server all use it, so they follow the same rules.

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{matching, z303, z305, z308};
use crate::layout::{Change, Field, Kind};
use crate::message::{Message, MessageId, Messages, Tally, message};
use crate::patron::cipher::PinCipher;
use crate::patron::claims::Claims;
use crate::patron::job::alerts::IdentityDoubts;
use crate::patron::job::feeds::guard::Effect;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{self, Plan, PlanContext, Rules};
use crate::patron::record::{Action, Record};
use crate::patron::rows::Patron;
use crate::patron::store::lookalikes::DuplicateIndex;
use crate::patron::store::proxies::{LINK_FIELDS, Link};
use crate::patron::store::rejections::{self, Rejection};
use crate::patron::store::{
    self, Examples, Prefetched, Prefetcher, RunTransaction, Seen, SuspectedMistakes,
};
use crate::report::{Outcome, Person, Totals, Verdict};
use crate::text::Value;
use rusqlite::Connection;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use xxhash_rust::xxh3::xxh3_64;

/// Applies records within one run, and collects the warnings about the run as a whole.
pub struct Loader<'c> {
    rules: &'c Rules,
    context: PlanContext<'c>,
    pub run: RunTransaction<'c>,
    seen: Seen<'c>,
    tally: Tally,
    /// The changes that the latest record or expiry made.
    pub changes: Vec<Change>,
    suspected_mistakes: SuspectedMistakes<'c>,
    pub identity_doubts: IdentityDoubts,
    /// True if the database had no patrons before this run.
    was_empty: bool,
    /// The patrons that this run has deleted.
    deleted: FxHashSet<Value>,
    /// The patrons whose records have named a sponsor or a primary record.
    linking: FxHashSet<Value>,
    /// The number of rejections that have been stored.
    rejections: u64,
    /// The merged patrons whom the records have named. If only the ID of the duplicate has named
    /// one, this has the type and data of that ID.
    merged: BTreeMap<Value, Option<[Value; 2]>>,
    /// The hashes of the IDs of the patrons that this run has lost, for the guard `max-lost`.
    lost: FxHashSet<u64>,
    connection: &'c Connection,
    messages: &'c Messages,
}

impl<'c> Loader<'c> {
    pub fn new(
        mut run: RunTransaction<'c>,
        rules: &'c Rules,
        cipher: &'c PinCipher,
        messages: &'c Messages,
    ) -> Result<Self, Error> {
        let connection = run.connection();
        Ok(Self {
            rules,
            context: PlanContext::new(rules, cipher, run.store().counters()?),
            run,
            seen: Seen::new(connection),
            tally: Tally::default(),
            changes: Vec::new(),
            suspected_mistakes: SuspectedMistakes::new(connection, messages)?,
            identity_doubts: IdentityDoubts::default(),
            connection,
            messages,
            was_empty: store::is_empty(connection)?,
            lost: FxHashSet::default(),
            deleted: FxHashSet::default(),
            linking: FxHashSet::default(),
            rejections: 0,
            merged: BTreeMap::new(),
        })
    }

    /// Prepares to load a whole feed. It may return a [`Prefetcher`], with which the reading thread can
    /// look patrons up in advance.
    pub fn expect_many(&mut self, db: &Db) -> Result<Option<Prefetcher>, Error> {
        self.run.store().expect_many()?;
        Ok(self.run.store().start_prefetching(db)?)
    }

    pub fn record(
        &mut self,
        record: &Record,
        prefetched: Option<&Prefetched>,
    ) -> Result<Outcome, Error> {
        let mut lookup = self.run.store().with_prefetched(prefetched);
        let plan = plan::plan(record, self.rules, &mut self.context, &mut lookup)?;
        self.tally.in_file(&record.origin.file);
        if plan.identity.is_merged_patron {
            let match_id = [record.match_type(), record.match_id()].map(Value::from);
            let known = self.merged.entry(plan.outcome.id.clone()).or_insert(Some(match_id));
            if !plan.identity.is_by_merged_id {
                *known = None;
            }
        }
        let mut outcome = self.apply(plan)?;
        if outcome.verdict == Verdict::Rejected {
            return Ok(outcome);
        }
        for id in record
            .sections_of(&z308::TABLE)
            .filter(|section| !matches!(section.action, Some(Action::Skip | Action::Delete)))
        {
            if let Some(key_type) =
                id.get(z308::KEY_TYPE).filter(|key_type| self.rules.site.id_types.lacks(key_type))
            {
                self.tally.add_about(MessageId::UNKNOWN_ID_TYPE, key_type, id.line, || "");
            }
        }
        if LINK_FIELDS.iter().any(|field| record.person.get(field).is_some_and(|to| !to.is_empty()))
        {
            self.linking.insert(outcome.id.clone());
        }
        if record.person.is_skipped() {
            self.seen.mention(&outcome.id)?;
        } else if let Some(first) = self.seen.add(&outcome.id, &record.origin)? {
            let warning = match first.file {
                Some(file) => {
                    message!(NAMED_TWICE_IN_FILES, outcome.id, first.record, first.line, file)
                }
                None => message!(NAMED_TWICE, outcome.id, first.record, first.line),
            };
            outcome.warnings.push(warning.at(record.origin.line));
        }
        Ok(outcome)
    }

    fn apply(&mut self, plan: Plan) -> Result<Outcome, Error> {
        let Plan { outcome, changes, tallied, suspected_mistakes, is_lost, identity } = plan;
        if let Some(is_lost) = is_lost {
            let hash = xxh3_64(outcome.id.as_bytes());
            if is_lost {
                self.lost.insert(hash);
            } else {
                self.lost.remove(&hash);
            }
        }
        if outcome.verdict == Verdict::Deleted {
            self.deleted.insert(outcome.id.clone());
        }
        if outcome.verdict == Verdict::New {
            self.run.journal.create(&outcome.id, &changes)?;
        } else {
            self.run.journal.change(&outcome.id, &changes)?;
        }
        for (msg, line) in tallied {
            self.tally.add(msg, line, 1);
        }
        for mistake in &suspected_mistakes {
            self.suspected_mistakes.add(&outcome.id, mistake)?;
        }
        if identity.undoes_merge {
            self.identity_doubts.add_undone_merge(&outcome.id, &outcome.match_id);
        } else if let Some(example) = &identity.another_person {
            self.identity_doubts.add_overwritten(&outcome.id, example);
        }
        self.changes = changes;
        Ok(outcome)
    }

    pub fn expire_missing(
        &mut self,
        mut report: impl FnMut(Outcome, &Patron, &[Change]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let rules = self.rules;
        let source = self.rules.origin.source().unwrap_or_default();
        self.note_unlisted_kept_ids(source)?;
        for id in self.seen.missing(source, rules.clock.today())? {
            let patron = self.run.store().patron(&id)?;
            if patron.person().is_some_and(|person| rules.site.sees(&person[z303::USER_LIBRARY])) {
                let outcome =
                    self.apply(plan::release_claims(&id, patron.clone(), source, rules))?;
                if !outcome.lines.is_empty() {
                    report(outcome, &patron, &self.changes)?;
                }
            }
        }
        Ok(())
    }

    /// Rule 11.5: a complete feed may list a merged patron only by the duplicate's ID. That becomes
    /// the ID by which the source finds them, so that its next feed can update them.
    fn note_unlisted_kept_ids(&mut self, source: &str) -> Result<(), Error> {
        for (id, match_id) in std::mem::take(&mut self.merged) {
            let Some([key_type, data]) = match_id else { continue };
            let patron = self.run.store().patron(&id)?;
            let mut claims = Claims::of(&patron);
            if !claims.is_listed_by(source) {
                continue;
            }
            let mut listing = claims.listing(source);
            listing.find_by(&key_type, &data);
            claims.list(source, &listing);
            let mut changed = patron.clone();
            claims.store(&id, &mut changed);
            self.run.journal.change(&id, &patron.changes_to(changed))?;
        }
        Ok(())
    }

    /// Keeps every patron that a rejected record might mean from being expired. Returns false if
    /// the record does not say whom it means.
    pub fn spare(&mut self, record: &Record) -> Result<bool, Error> {
        let ids = record.all_sections().flat_map(|section| &section.values);
        for id in ids.filter(|given| given.field.kind == Kind::Identifier && !given.text.is_empty())
        {
            for holder in self.run.store().holders(&id.text)? {
                self.seen.mention(&holder.patron)?;
            }
        }
        let mut people = record.all_sections().filter(|section| *section.table == z303::TABLE);
        Ok(record.unreadable.is_none() && people.all(|person| person.get(matching::ID).is_some()))
    }

    /// Stores a rejected record with the run, for `runs N`.
    pub fn store_rejection(&mut self, record: &Record, outcome: &Outcome) -> Result<(), Error> {
        let Person { name, matched, .. } = outcome.person.clone().unwrap_or_default();
        let mut causes: Vec<_> =
            outcome.lines.iter().flat_map(|line| &line.details).cloned().collect();
        if causes.is_empty() {
            causes.push(outcome.main_cause());
        }
        let mut mentions: Vec<_> =
            record.ids().map(|id| Value::from(rejections::ID_MARK) + id).collect();
        mentions.extend(causes.iter().flat_map(|cause| cause.message.values.iter().cloned()));
        let status =
            record.sections_of(&z305::TABLE).find_map(|section| section.get(z305::BOR_STATUS));
        let rejection = Rejection {
            run: self.run.number(),
            match_id: outcome.match_id.clone(),
            patron: matched,
            name,
            status: status.unwrap_or_default().into(),
            cause: itertools::join(
                causes.iter().map(|cause| outcome.explain(cause, self.messages)),
                " ",
            ),
            mentions,
        };
        self.rejections += 1;
        Ok(rejections::add(self.connection, self.rejections, &rejection)?)
    }

    /// Returns the warnings about the run as a whole. `new` is the number of patrons that it has
    /// created.
    pub fn warnings(&mut self, new: u64) -> Result<Vec<Message>, Error> {
        let mut warnings: Vec<_> = std::mem::take(&mut self.tally).into_messages().collect();
        warnings.extend(self.suspected_mistakes.warnings()?);
        let deleted = std::mem::take(&mut self.deleted);
        if !deleted.is_empty() {
            let mut examples = Examples::default();
            for id in store::proxies::deleted_sponsors(self.connection, self.run.number())? {
                examples.add(|| id.into());
            }
            warnings.extend(examples.warning(MessageId::DELETED_WITH_PROXY));
        }
        if new > 0 {
            warnings.extend(self.lookalikes(new)?.warning(MessageId::LOOKALIKES));
        }
        warnings.extend(self.links_to_nobody(&deleted)?.warning(MessageId::LINKS_TO_NOBODY));
        Ok(warnings)
    }

    /// A record may name a patron who comes later in the feed, so links are checked at the end.
    fn links_to_nobody(&mut self, deleted: &FxHashSet<Value>) -> Result<Examples, Error> {
        let mut examples = Examples::default();
        let linking = std::mem::take(&mut self.linking);
        if linking.is_empty() && deleted.is_empty() {
            return Ok(examples);
        }
        for field in LINK_FIELDS {
            let links = store::proxies::broken_links(self.connection, field)?;
            // A deleted sponsor has a warning of its own.
            let is_of_this_run = |link: &&Link| {
                linking.contains(&link.from)
                    || (field == z303::PRIMARY_ID && deleted.contains(&link.to))
            };
            for link in links.iter().filter(is_of_this_run) {
                let example = message!(CASE_OF_LINK, link.from, field.label, link.to);
                examples.add(|| self.messages.text(&example));
            }
        }
        Ok(examples)
    }

    pub fn lookalikes(&mut self, new: u64) -> Result<Examples, Error> {
        let duplicate_index = match self.run.store().end_first_run()? {
            Some(duplicate_index) => duplicate_index,
            None => DuplicateIndex::of_new_patrons(
                self.connection,
                self.run.number(),
                new,
                !self.run.mode().is_dry_run(),
                &self.rules.site,
            )?,
        };
        let mut examples = Examples::default();
        let mut counted = FxHashSet::default();
        duplicate_index.each_group(self.connection, &self.rules.site, |_, ids| {
            let mut created = Vec::new();
            let mut stored = None;
            for id in ids {
                if self.was_empty || self.run.journal.has_created(id)? {
                    created.push(id);
                } else {
                    stored = stored.or(Some(id));
                }
            }
            let original = stored.or(created.first().copied()).unwrap_or_default();
            for id in created.into_iter().filter(|&id| id != original) {
                if counted.insert(xxh3_64(id.as_bytes())) {
                    let example = message!(CASE_OF_LOOKALIKE, id, original);
                    self.identity_doubts.add_duplicate(id, original, &example);
                    examples.add(|| self.messages.text(&example));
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
        Effect::of(self.connection, &mut self.run.journal, routine)
    }

    /// Stores the ID counters and the run, unless it is a dry run, and returns the run's number.
    pub fn finish(mut self, totals: Totals) -> Result<u64, Error> {
        self.save_counters()?;
        self.run.finish(totals)
    }

    /// Writes the ID counters to the database, for a caller who reads it without finishing the run.
    pub fn save_counters(&mut self) -> Result<(), Error> {
        Ok(self.run.store().save_counters(self.context.counters)?)
    }
}
