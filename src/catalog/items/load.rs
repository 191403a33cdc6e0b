//! Drives a load of items.

use super::history::ReasonType;
use super::notices::Notices;
use super::read::{self, Action, Item};
use super::store::ItemStore;
use super::{Location, import, rules};
use crate::catalog::doc_store::DocStore;
use crate::catalog::{Doc, ItemBarcode, Job, Library};
use crate::db::{self, Db};
use crate::error::Error;
use crate::handover::read_ahead;
use crate::input::Source;
use crate::layout::tables::z30::{self, BARCODE, DOC_NUMBER, ITEM_SEQUENCE, TABLE};
use crate::layout::value::Spelling;
use crate::layout::{Change, Row, Rule};
use crate::message::{Msg, Note, Tally, note};
use crate::report::{FieldChange, Line, Op, Outcome, Reporter, Summary, Verdict};
use crate::text::Value;
use compact_str::format_compact;
use rusqlite::Connection;

const BARCODE_COUNTER: &str = "last-item-barcode";

pub fn load(
    db: &Db,
    source: Source,
    spelling: Spelling,
    barcodes: ItemBarcode,
    job: &Job,
    mut reporter: Reporter,
) -> Result<Summary, Error> {
    let transaction = db.write()?;
    {
        let (items, docs) = (ItemStore::new(&transaction, job)?, DocStore::new(&transaction)?);
        let mut loader = Loader {
            connection: &transaction,
            job,
            barcodes,
            items,
            docs,
            tally: Tally::default(),
            notices: Notices::default(),
        };
        let mut history = import::History::new(&transaction);
        let about_file = reporter.during(|report| {
            read_ahead(
                move |feeder| read::read(&source, &spelling, feeder),
                |item| {
                    report(if item.is_history { history.add(item)? } else { loader.item(item)? })
                },
            )
        })?;
        reporter.warn(itertools::chain!(
            job.triggers.warnings(),
            about_file.into_notes(),
            loader.tally.into_notes(),
            loader.notices.unknown_codes()
        ));
    }
    reporter.finish(None, || transaction.commit())
}

enum Halt {
    Faults(Vec<Note>),
    Db(rusqlite::Error),
}

impl From<rusqlite::Error> for Halt {
    fn from(error: rusqlite::Error) -> Self {
        Self::Db(error)
    }
}

impl From<Note> for Halt {
    fn from(fault: Note) -> Self {
        Self::Faults(vec![fault])
    }
}

/// `2-10`.
fn short_key(row: &Row) -> Value {
    format_compact!(
        "{}-{}",
        row[DOC_NUMBER].trim_start_matches('0'),
        row[ITEM_SEQUENCE].trim_start_matches('0')
    )
}

struct Loader<'c> {
    connection: &'c Connection,
    job: &'c Job,
    barcodes: ItemBarcode,
    items: ItemStore<'c>,
    docs: DocStore<'c>,
    tally: Tally,
    notices: Notices,
}

impl Loader<'_> {
    fn item(&mut self, item: &Item) -> Result<Outcome, Error> {
        let (at, barcode) = (item.origin.line, item.get(BARCODE));
        let mut warnings = Vec::new();
        let (id, verdict, line) = match self.plan(item) {
            Ok((old, new)) => {
                let (op, verdict) = match (&old, &new) {
                    (None, _) => (Op::Write, Verdict::New),
                    (_, None) => (Op::Delete, Verdict::Deleted),
                    _ => (
                        Op::Rewrite,
                        if old == new { Verdict::Unchanged } else { Verdict::Changed },
                    ),
                };
                let mut line = Line::success(TABLE.name, op, at);
                if self.job.preview || verdict == Verdict::Changed {
                    line.changes = FieldChange::between(old.as_ref(), new.as_ref());
                }
                let id = Value::from(new.as_ref().or(old.as_ref()).map_or("", |row| &row[BARCODE]));
                warnings.extend(self.notices.repeated(item, &id));
                new.iter().for_each(|row| self.notices.check_codes(row, at, &self.job.codes));
                self.tally.add(
                    Msg::ITEM_WITHOUT_KEY,
                    at,
                    u64::from(barcode.or(item.get(ITEM_SEQUENCE)).is_none()),
                );
                let removal =
                    if item.action == Action::Bind { ReasonType::Bind } else { ReasonType::Delete };
                Change::between(old, new)
                    .map_or(Ok(()), |change| self.items.apply(&change, removal))?;
                (id, verdict, line)
            }
            Err(Halt::Db(error)) => return Err(error.into()),
            Err(Halt::Faults(faults)) => {
                let msg =
                    if item.is_unreadable { Msg::UNREADABLE_RECORD } else { Msg::CHECK_FAILED };
                let line = Line::failure(
                    msg,
                    TABLE.name,
                    None,
                    at,
                    faults.into_iter().map(|fault| fault.at(at)).collect(),
                );
                (
                    barcode.or(item.get(DOC_NUMBER)).unwrap_or_default().into(),
                    Verdict::Rejected,
                    line,
                )
            }
        };
        let (origin, match_id) = (Some(item.origin.clone()), barcode.unwrap_or_default().into());
        Ok(Outcome { origin, id, match_id, verdict, lines: vec![line], warnings })
    }

    /// The item before and after.
    fn plan(&mut self, item: &Item) -> Result<(Option<Row>, Option<Row>), Halt> {
        if !item.faults.is_empty() {
            return Err(Halt::Faults(item.faults.clone()));
        }
        let old = match (item.action, self.find(item)?) {
            (Action::Insert, Some(old)) => {
                return Err(note!(ITEM_EXISTS, &old[BARCODE], short_key(&old)).into());
            }
            (Action::Update | Action::Delete | Action::Bind, None) => {
                return Err(note!(NO_SUCH_ITEM).into());
            }
            (Action::Delete | Action::Bind, old) => return Ok((old, None)),
            (_, old) => old,
        };
        let mut new = old.clone().unwrap_or_else(|| Row::new(&TABLE, &self.job.clock));
        if old.is_none() {
            new.set(z30::CATALOGER, self.job.cataloger.clone().unwrap_or_default());
        }
        for (field, text) in
            item.values.iter().filter(|(field, _)| old.is_none() || field.rule != Rule::Once)
        {
            new.set(field, text);
        }
        if self.job.holdings_override_items && !new.is_blank(z30::HOL_DOC_NUMBER) {
            match self.docs.marc(&Doc::new(Library::Holdings, &new[z30::HOL_DOC_NUMBER]))? {
                Some(holdings) => {
                    Location::of(&holdings, None, self.job).apply(old.as_ref(), &mut new)?
                }
                None => self.tally.add(Msg::NO_SUCH_HOLDINGS, item.origin.line, 1),
            }
        }
        if !(item.is_alephs && item.get(z30::SCHEDULE_SEQUENCE_2).is_some()) {
            self.link_to_subscription(old.as_ref(), &mut new)?;
        }
        if item.is_alephs {
            rules::finish_copy(old.as_ref(), &mut new, |field| item.get(field), self.job);
        } else {
            rules::finish_change(old.as_ref(), &mut new, self.job);
        }
        let mut faults = rules::faults(&new);
        faults.extend(new.is_blank(DOC_NUMBER).then(|| note!(MANDATORY, DOC_NUMBER.label)));
        faults.extend(
            (old.is_some() && new.is_blank(BARCODE)).then(|| note!(MANDATORY, BARCODE.label)),
        );
        if !faults.is_empty() {
            return Err(Halt::Faults(faults));
        }
        if old.is_none() {
            self.complete_key(&mut new)?;
        }
        Ok((old, Some(new)))
    }

    /// An item that names its subscription gets the rest of that key.
    fn link_to_subscription(&self, old: Option<&Row>, new: &mut Row) -> Result<(), Halt> {
        if new.is_blank(z30::COPY_SEQUENCE_2) {
            return Ok(());
        }
        let former = old.filter(|old| old.agrees(new, z30::COPY_SEQUENCE_2));
        if new.is_blank(z30::DOC_NUMBER_2) {
            let number =
                Value::from(former.map_or(&new[DOC_NUMBER], |old| &old[z30::DOC_NUMBER_2]));
            new.set(z30::DOC_NUMBER_2, number);
        }
        match former {
            _ if !new.is_blank(z30::SCHEDULE_SEQUENCE_2) => {}
            Some(old) => new.set(z30::SCHEDULE_SEQUENCE_2, &old[z30::SCHEDULE_SEQUENCE_2]),
            None => {
                let next = (self.items.last_of_subscription(new)? + 1).min(99_999);
                new.set(z30::SCHEDULE_SEQUENCE_2, format_compact!("{next:05}"));
            }
        }
        Ok(())
    }

    /// By key, else by barcode. An item never moves to another key because of its barcode.
    fn find(&mut self, item: &Item) -> Result<Option<Row>, Halt> {
        let (doc_number, sequence, barcode) =
            (item.get(DOC_NUMBER), item.get(ITEM_SEQUENCE), item.get(BARCODE));
        let by_key = doc_number
            .zip(sequence)
            .map_or(Ok(None), |(doc_number, sequence)| self.items.by_key(doc_number, sequence))?;
        let Some(barcode) =
            barcode.filter(|barcode| by_key.as_ref().is_none_or(|row| row[BARCODE] != **barcode))
        else {
            return Ok(by_key);
        };
        let agrees = |row: &Row| {
            doc_number.is_none_or(|number| *number == row[DOC_NUMBER])
                && sequence.is_none_or(|sequence| *sequence == row[ITEM_SEQUENCE])
        };
        match self.items.by_barcode(barcode)? {
            Some(holder) if !agrees(&holder) => {
                Err(note!(BARCODE_IN_USE, barcode, &holder[DOC_NUMBER], &holder[ITEM_SEQUENCE])
                    .into())
            }
            holder => Ok(by_key.or(holder)),
        }
    }

    /// Gives a new item the sequence and barcode that it lacks.
    fn complete_key(&mut self, row: &mut Row) -> Result<(), Halt> {
        if row.is_blank(ITEM_SEQUENCE) {
            let next = (self.items.last_sequence(&row[DOC_NUMBER])? / 10 + 1) * 10;
            if next > 999_999 {
                return Err(note!(NO_SEQUENCE_LEFT, &row[DOC_NUMBER]).into());
            }
            row.set(ITEM_SEQUENCE, format_compact!("{next:06}"));
        }
        while row.is_blank(BARCODE) {
            let barcode = match self.barcodes {
                ItemBarcode::Key => short_key(row),
                ItemBarcode::Counter => {
                    let next = db::state::<u64>(self.connection, BARCODE_COUNTER)?.unwrap_or(0) + 1;
                    db::set_state(self.connection, BARCODE_COUNTER, next)?;
                    format_compact!("I{next:06}")
                }
            };
            match self.items.by_barcode(&barcode)? {
                None => row.set(BARCODE, barcode),
                Some(_) if self.barcodes == ItemBarcode::Counter => {}
                Some(holder) => {
                    return Err(note!(
                        BARCODE_IN_USE,
                        barcode,
                        &holder[DOC_NUMBER],
                        &holder[ITEM_SEQUENCE]
                    )
                    .into());
                }
            }
        }
        Ok(())
    }
}
