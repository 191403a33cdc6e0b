//! Drives a load of catalogue records.

use super::read::{self, Record};
use crate::catalog::doc_store::DocStore;
use crate::catalog::items::history::ReasonType;
use crate::catalog::items::{ItemStore, Location, finish_change};
use crate::catalog::marc::{Marc, system_number};
use crate::catalog::{Doc, Job, Library};
use crate::db::Db;
use crate::error::Error;
use crate::handover::read_ahead;
use crate::input::Source;
use crate::layout::tables::{z00, z30};
use crate::layout::{Change, Row};
use crate::message::{Msg, Note, Remark, Tally, note};
use crate::report::{FieldChange, Line, Op, Outcome, Reporter, Summary, Verdict};
use crate::text::{escape, excerpt};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
pub struct Options {
    /// A record is a holdings record even if its leader says that it is a title.
    pub all_holdings: bool,
    /// A record that has no system number in its 001 gets one.
    pub assigns_numbers: bool,
}

pub fn load(
    db: &Db,
    source: Source,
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
                move |feeder| read::read(&source, feeder),
                |record| report(loader.record(record)?),
            )
        })?;
        reporter.warn(
            job.triggers.warnings().chain(about_file.into_notes()).chain(loader.tally.into_notes()),
        );
    }
    reporter.finish(None, || transaction.commit())
}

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
        let (at, mut id, mut warnings) = (record.origin.line, record.number.clone(), Vec::new());
        let (verdict, lines) = match (&record.fault, self.identify(record)?) {
            (Some(cause), _) => rejection(Msg::UNREADABLE_RECORD, vec![cause.clone()]),
            (None, None) => {
                let given = record.marc.control("001").unwrap_or_default();
                let advice = (!given.is_empty()).then(|| note!(ASSIGN_A_NUMBER).at(at));
                rejection(
                    Msg::UNREADABLE_RECORD,
                    [note!(NO_SYSTEM_NUMBER, excerpt(given)).at(at)]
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
                    warnings.push(note!(NUMBER_TWICE, doc.number).at(at));
                }
                let is_nameless = record.number.is_empty() && record.marc.control("001").is_none();
                self.tally.add(
                    Msg::RECORD_WITHOUT_001,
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
        Ok(Outcome { origin: Some(record.origin.clone()), match_id, id, verdict, lines, warnings })
    }

    fn identify(&self, record: &Record) -> Result<Option<Doc>, Error> {
        let library = record.marc.library(self.options.all_holdings);
        let number = match record.marc.control("001") {
            _ if !record.number.is_empty() => Some(record.number.clone()),
            Some(given) => match self.docs.number_of(library, given)? {
                None if self.options.assigns_numbers => self.docs.free_number(library)?,
                known => known,
            },
            None if self.options.assigns_numbers => self.docs.free_number(library)?,
            None => None,
        };
        Ok(number.map(|number| Doc { library, number }))
    }

    /// The titles that a record names, by system number or by an 001 that was given one.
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
        let (marc, at, links) = (&record.marc, record.origin.line, self.links(&record.marc, doc)?);
        let (old, mut new) = (self.docs.row(doc)?, Row::new(&z00::TABLE, &self.job.clock));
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
            Err(cause) => return Ok(rejection(Msg::CHECK_FAILED, vec![cause.at(at)])),
        };
        // The titles that its items would otherwise belong to may gain or lose them.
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
        if self.job.preview || !is_new {
            lines[0].changes = [z00::TITLE, z00::DATA]
                .into_iter()
                .filter_map(|field| FieldChange::of(field, old.as_ref(), &new))
                .collect();
        }
        if let Some(change) = Change::between(old, Some(new)) {
            also_due.extend(self.docs.save(doc, &change, &links)?);
        }
        self.items.queue.add(doc, is_new, self.job.origin)?;
        also_due.iter().try_for_each(|doc| self.items.queue.add(doc, false, self.job.origin))?;
        for change in moves {
            self.items.apply(&change, ReasonType::Delete)?;
            let (details, changes) = (
                vec![note!(ITEM_RELOCATED, &change.row()[z30::BARCODE]).at(at)],
                FieldChange::between(change.sides().0, change.sides().1),
            );
            lines.push(Line {
                details,
                changes,
                ..Line::success(z30::TABLE.name, Op::Rewrite, at)
            });
        }
        Ok((if is_new { Verdict::New } else { Verdict::Changed }, lines))
    }

    /// What a holdings record's 852 changes in its items.
    fn relocate(&self, items: &[Row], location: &Location) -> Result<Vec<Change>, Note> {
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

fn rejection(msg: Msg, causes: Vec<Remark>) -> (Verdict, Vec<Line>) {
    let at = causes.first().map_or(0, |cause| cause.line);
    (Verdict::Rejected, vec![Line::failure(msg, z00::TABLE.name, None, at, causes)])
}
