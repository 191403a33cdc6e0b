//! Drives a load of catalogue records.

use super::read::{self, Record};
use super::store::DocStore;
use crate::catalog::items::history::ReasonType;
use crate::catalog::items::{ItemStore, Location, finish_change};
use crate::catalog::{Doc, Job, Library};
use crate::db::Db;
use crate::error::Error;
use crate::handover::read_ahead;
use crate::input::Source;
use crate::layout::tables::{z00, z30};
use crate::layout::{Change, Row};
use crate::message::{Msg, Note, Remark, note};
use crate::report::{FieldChange, Line, Op, Outcome, Reporter, Summary, Verdict};
use crate::text::escape;

/// With `all_holdings`, every record is a holdings record whatever its leader says.
pub fn load(
    db: &Db,
    source: Source,
    all_holdings: bool,
    job: &Job,
    mut reporter: Reporter,
) -> Result<Summary, Error> {
    let transaction = db.write()?;
    {
        let mut loader = Loader {
            job,
            all_holdings,
            docs: DocStore::new(&transaction)?,
            items: ItemStore::new(&transaction, job)?,
        };
        reporter.during(|report| {
            read_ahead(
                move |feeder| read::read(&source, feeder),
                |record| report(loader.record(record)?),
            )
        })?;
    }
    reporter.finish(None, || transaction.commit())
}

struct Loader<'c> {
    job: &'c Job,
    all_holdings: bool,
    docs: DocStore<'c>,
    items: ItemStore<'c>,
}

impl Loader<'_> {
    fn record(&mut self, record: &Record) -> Result<Outcome, Error> {
        let (verdict, lines) = match &record.fault {
            Some(cause) => rejection(Msg::UNREADABLE_RECORD, cause.clone()),
            None => self.store(record)?,
        };
        let (origin, id) = (Some(record.origin.clone()), record.number.clone());
        Ok(Outcome { origin, match_id: id.clone(), id, verdict, lines, warnings: Vec::new() })
    }

    fn store(&mut self, record: &Record) -> Result<(Verdict, Vec<Line>), Error> {
        let (marc, at, is_holdings) =
            (&record.marc, record.origin.line, self.all_holdings || record.marc.is_holdings());
        let doc = Doc::new(
            if is_holdings { Library::Holdings } else { Library::Bibliographic },
            &record.number,
        );
        let links: Vec<_> = marc.links().filter(|link| *link != doc).collect();
        let (old, mut new) = (self.docs.row(&doc)?, Row::new(&z00::TABLE, &self.job.clock));
        new.set(z00::DATA, escape::json(marc));
        if old.as_ref().is_some_and(|old| old[z00::DATA] == new[z00::DATA]) {
            return Ok((Verdict::Unchanged, vec![Line::success(z00::TABLE.name, Op::Rewrite, at)]));
        }
        new.set(z00::LIBRARY, doc.library.code());
        new.set(z00::DOC_NUMBER, &doc.number);
        new.set(
            z00::PARENT,
            links.first().filter(|_| is_holdings).map_or(z00::PARENT.blank(), |link| &link.number),
        );
        new.set(z00::TITLE, marc.title());
        new.set(z00::CATALOGER, self.job.responsible());

        let items = if is_holdings { self.items.of_holdings(&doc.number)? } else { Vec::new() };
        let moves = match self.relocate(&items, &Location::of(marc)) {
            Ok(moves) => moves,
            Err(cause) => return Ok(rejection(Msg::CHECK_FAILED, cause.at(at))),
        };
        // The records that these items belong to by their own doc-number may gain or lose them.
        let is_relinked =
            old.as_ref().map_or(z00::PARENT.blank(), |old| &old[z00::PARENT]) != &new[z00::PARENT];
        let mut also_due: Vec<_> = items
            .iter()
            .filter(|_| is_relinked)
            .map(|item| Doc::new(Library::Bibliographic, &item[z30::DOC_NUMBER]))
            .collect();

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
            also_due.extend(self.docs.save(&doc, &change, &links)?);
        }
        self.items.queue.add(&doc, is_new, self.job.origin)?;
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
            location.apply(&mut new)?;
            finish_change(Some(old), &mut new, self.job);
            moves.extend(Change::between(Some(old.clone()), Some(new)));
        }
        Ok(moves)
    }
}

fn rejection(msg: Msg, cause: Remark) -> (Verdict, Vec<Line>) {
    (Verdict::Rejected, vec![Line::failure(msg, z00::TABLE.name, None, cause.line, vec![cause])])
}
