//! This module stores the records of a MARC file, queues them for indexing, and reports on each
//! one.

use super::read::{self, Record};
use crate::catalog::doc_store::DocStore;
use crate::catalog::items::history::ReasonType;
use crate::catalog::items::{ItemStore, Location, finish_change};
use crate::catalog::marc::{Marc, system_number};
use crate::catalog::{Doc, Job, Library};
use crate::db::Db;
use crate::error::Error;
use crate::input::InputFile;
use crate::layout::tables::{z00, z30};
use crate::layout::{Change, Row};
use crate::message::{LocatedMessage, Message, MessageId, Tally, message};
use crate::pipeline::read_ahead;
use crate::report::{FieldChange, Line, Op, Outcome, Reporter, Summary, Verdict};
use crate::text::{escape, excerpt};
use rustc_hash::FxHashSet;

/// The settings that apply only to a load of catalogue records.
#[derive(Clone, Copy)]
pub struct Options {
    /// If this is true, a record whose leader says that it is bibliographic is loaded as a holdings
    /// record.
    pub all_holdings: bool,
    /// If this is true, a record whose 001 field is not a system number is given a new number.
    pub assigns_numbers: bool,
}

pub fn load(
    db: &Db,
    source: InputFile,
    options: Options,
    job: &Job,
    mut reporter: Reporter,
) -> Result<Summary, Error> {
    let transaction = db.write()?;
    {
        let mut loader = Loader {
            job,
            options,
            seen: FxHashSet::default(),
            tally: Tally::default(),
            docs: DocStore::new(&transaction)?,
            items: ItemStore::new(&transaction, job)?,
        };
        let about_file = reporter.during(|report| {
            read_ahead(
                move |sender| read::read(&source, sender),
                |record| report(loader.record(record)?),
            )
        })?;
        reporter.warn(
            job.triggers
                .warnings()
                .chain(about_file.into_messages())
                .chain(loader.tally.into_messages()),
        );
    }
    reporter.finish(None, || Ok(transaction.finish(job.mode)?))
}

/// Stores the records of one file, one after another.
struct Loader<'c> {
    job: &'c Job,
    options: Options,
    seen: FxHashSet<(Library, u32)>,
    tally: Tally,
    docs: DocStore<'c>,
    items: ItemStore<'c>,
}

impl Loader<'_> {
    fn record(&mut self, record: &Record) -> Result<Outcome, Error> {
        let at = record.origin.line;
        let mut id = record.number.clone();
        let mut warnings = Vec::new();
        let (verdict, lines) = match (&record.fault, self.identify(record)?) {
            (Some(cause), _) => rejection(MessageId::UNREADABLE_RECORD, vec![cause.clone()]),
            (None, None) => {
                let given = record.marc.control("001").unwrap_or_default();
                let advice = (!given.is_empty()).then(|| message!(ASSIGN_A_NUMBER).at(at));
                rejection(
                    MessageId::UNREADABLE_RECORD,
                    [message!(NO_SYSTEM_NUMBER, excerpt(given)).at(at)]
                        .into_iter()
                        .chain(advice)
                        .collect(),
                )
            }
            (None, Some(doc)) => {
                let (verdict, lines) = self.store(record, &doc)?;
                if verdict != Verdict::Rejected
                    && !self.seen.insert((doc.library, doc.number.parse().unwrap_or(0)))
                {
                    warnings.push(message!(NUMBER_TWICE, doc.number).at(at));
                }
                let is_nameless = record.number.is_empty() && record.marc.control("001").is_none();
                self.tally.add(
                    MessageId::RECORD_WITHOUT_001,
                    at,
                    u64::from(is_nameless && verdict == Verdict::New),
                );
                id = doc.number;
                (verdict, lines)
            }
        };
        let match_id = if record.number.is_empty() {
            excerpt(record.marc.control("001").unwrap_or_default())
        } else {
            id.clone()
        };
        Ok(Outcome {
            origin: Some(record.origin.clone()),
            match_id,
            id,
            person: None,
            verdict,
            lines,
            warnings,
        })
    }

    fn identify(&self, record: &Record) -> Result<Option<Doc>, Error> {
        let library = record.marc.library(self.options.all_holdings);
        if !record.number.is_empty() {
            return Ok(Some(Doc { library, number: record.number.clone() }));
        }
        let number = match record.marc.control("001") {
            Some(given) => match self.docs.number_of(library, given)? {
                None if self.options.assigns_numbers => self.docs.free_number(library)?,
                known => known,
            },
            None if self.options.assigns_numbers => self.docs.free_number(library)?,
            None => None,
        };
        Ok(number.map(|number| Doc { library, number }))
    }

    /// Returns the bibliographic records that a record links to. A link may give a system number,
    /// or the 001 field of a record that was assigned one.
    fn links(&self, marc: &Marc, doc: &Doc) -> Result<Vec<Doc>, Error> {
        let mut links = Vec::new();
        for named in marc.links(doc.library) {
            let number = system_number(named).map_or_else(
                || self.docs.number_of(Library::Bibliographic, named),
                |number| Ok(Some(number)),
            )?;
            links.extend(
                number
                    .map(|number| Doc { library: Library::Bibliographic, number })
                    .filter(|link| link != doc),
            );
        }
        Ok(links)
    }

    fn store(&mut self, record: &Record, doc: &Doc) -> Result<(Verdict, Vec<Line>), Error> {
        let marc = &record.marc;
        let at = record.origin.line;
        let links = self.links(&record.marc, doc)?;
        let old = self.docs.row(doc)?;
        let mut new = Row::new(&z00::TABLE, &self.job.clock);
        new.set(z00::DATA, escape::json(marc));
        if let Some(title) = links.first().filter(|_| doc.library != Library::Bibliographic) {
            new.set(z00::PARENT, &title.number);
        }
        if old
            .as_ref()
            .is_some_and(|old| old.agrees(&new, z00::DATA) && old.agrees(&new, z00::PARENT))
        {
            return Ok((Verdict::Unchanged, vec![Line::success(z00::TABLE.name, Op::Rewrite, at)]));
        }
        new.set(z00::LIBRARY, doc.library.code());
        new.set(z00::DOC_NUMBER, &doc.number);
        new.set(z00::TITLE, marc.title());
        new.set(z00::CATALOGER, self.job.responsible());

        let items = if doc.library == Library::Holdings {
            self.items.of_holdings(&doc.number)?
        } else {
            Vec::new()
        };
        let former = if items.is_empty() { None } else { self.docs.marc(doc)? };
        let moves = match self.relocate(&items, &Location::of(marc, former.as_ref(), self.job)) {
            Ok(moves) => moves,
            Err(cause) => return Ok(rejection(MessageId::CHECK_FAILED, vec![cause.at(at)])),
        };
        // If the record now links to another title, its items move between titles. Those titles
        // must be indexed again.
        let is_relinked =
            old.as_ref().map_or(z00::PARENT.blank(), |old| &old[z00::PARENT]) != &new[z00::PARENT];
        let mut also_due = Vec::new();
        if is_relinked {
            let own = if doc.library == Library::Administrative {
                self.items.of_record(&doc.number)?
            } else {
                items
            };
            for item in &own {
                let titles = [item[z30::DOC_NUMBER].into(), self.items.title_of(item)?];
                also_due
                    .extend(titles.map(|number| Doc { library: Library::Bibliographic, number }));
            }
        }
        if let Some(given) = marc.control("001").filter(|_| record.number.is_empty()) {
            self.docs.remember_number(doc, given)?;
        }

        let is_new = old.is_none();
        let mut lines =
            vec![Line::success(z00::TABLE.name, if is_new { Op::Write } else { Op::Rewrite }, at)];
        if self.job.mode.is_dry_run() || !is_new {
            lines[0].changes = [z00::TITLE, z00::DATA]
                .into_iter()
                .filter_map(|field| FieldChange::of(field, old.as_ref(), &new))
                .collect();
        }
        if let Some(change) = Change::between(old, Some(new)) {
            also_due.extend(self.docs.save(doc, &change, &links)?);
        }
        self.items.queue.add(doc, is_new, self.job.origin)?;
        for doc in &also_due {
            self.items.queue.add(doc, false, self.job.origin)?;
        }
        for change in moves {
            self.items.apply(&change, ReasonType::Delete)?;
            let details = vec![message!(ITEM_RELOCATED, &change.row()[z30::BARCODE]).at(at)];
            let changes = FieldChange::between(change.sides().0, change.sides().1);
            lines.push(Line {
                details,
                changes,
                ..Line::success(z30::TABLE.name, Op::Rewrite, at)
            });
        }
        Ok((if is_new { Verdict::New } else { Verdict::Changed }, lines))
    }

    /// Returns the changes that the 852 field of a holdings record makes to its items.
    fn relocate(&self, items: &[Row], location: &Location) -> Result<Vec<Change>, Message> {
        let mut moves = Vec::new();
        for old in items.iter().filter(|_| self.job.holdings_override_items) {
            let mut new = old.clone();
            location.apply(Some(old), &mut new)?;
            finish_change(Some(old), &mut new, self.job);
            moves.extend(Change::between(Some(old.clone()), Some(new)));
        }
        Ok(moves)
    }
}

fn rejection(msg: MessageId, causes: Vec<LocatedMessage>) -> (Verdict, Vec<Line>) {
    let at = causes.first().map_or(0, |cause| cause.line);
    (Verdict::Rejected, vec![Line::failure(msg, z00::TABLE.name, None, at, causes)])
}
