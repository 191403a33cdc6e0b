//! This module stores the items of a file. For each row it finds the item, works out its new
//! values, checks them and reports the result.

use super::history::ReasonType;
use super::notices::Notices;
use super::read::{self, Action, Item};
use super::store::ItemStore;
use super::{Location, import, rules};
use crate::catalog::doc_store::DocStore;
use crate::catalog::{Doc, ItemBarcode, Job, Library};
use crate::db::{self, Db};
use crate::error::Error;
use crate::input::InputFile;
use crate::layout::tables::z30::{self, BARCODE, DOC_NUMBER, ITEM_SEQUENCE, TABLE};
use crate::layout::value::ValueConventions;
use crate::layout::{Change, Row, Rule};
use crate::message::{Message, MessageId, Tally, message};
use crate::pipeline::read_ahead;
use crate::report::{FieldChange, Line, Op, Outcome, Reporter, Summary, Verdict};
use crate::text::Value;
use compact_str::format_compact;
use rusqlite::Connection;

const BARCODE_COUNTER: &str = "last-item-barcode";

pub fn load(
    db: &Db,
    source: InputFile,
    conventions: ValueConventions,
    barcodes: ItemBarcode,
    job: &Job,
    mut reporter: Reporter,
) -> Result<Summary, Error> {
    let transaction = db.write()?;
    {
        let items = ItemStore::new(&transaction, job)?;
        let docs = DocStore::new(&transaction)?;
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
                move |sender| read::read(&source, &conventions, sender),
                |item| {
                    report(if item.is_history { history.add(item)? } else { loader.item(item)? })
                },
            )
        })?;
        reporter.warn(itertools::chain!(
            job.triggers.warnings(),
            about_file.into_messages(),
            loader.tally.into_messages(),
            loader.notices.unknown_codes()
        ));
    }
    reporter.finish(None, || Ok(transaction.finish(job.mode)?))
}

/// The reason why a row could not be planned: faults that reject it, or a database error that ends
/// the run.
enum PlanError {
    Faults(Vec<Message>),
    Db(rusqlite::Error),
}

impl From<rusqlite::Error> for PlanError {
    fn from(error: rusqlite::Error) -> Self {
        Self::Db(error)
    }
}

impl From<Message> for PlanError {
    fn from(fault: Message) -> Self {
        Self::Faults(vec![fault])
    }
}

/// Returns an item's doc-number and sequence without leading zeros, such as `2-10`.
fn short_key(row: &Row) -> Value {
    format_compact!(
        "{}-{}",
        row[DOC_NUMBER].trim_start_matches('0'),
        row[ITEM_SEQUENCE].trim_start_matches('0')
    )
}

/// Stores the items of one file, one after another.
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
        let at = item.origin.line;
        let barcode = item.get(BARCODE);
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
                if self.job.mode.is_dry_run() || verdict == Verdict::Changed {
                    line.changes = FieldChange::between(old.as_ref(), new.as_ref());
                }
                let id = Value::from(new.as_ref().or(old.as_ref()).map_or("", |row| &row[BARCODE]));
                warnings.extend(self.notices.repeated(item, &id));
                if let Some(row) = &new {
                    self.notices.check_codes(row, at, &self.job.codes);
                }
                self.tally.add(
                    MessageId::ITEM_WITHOUT_KEY,
                    at,
                    u64::from(barcode.or(item.get(ITEM_SEQUENCE)).is_none()),
                );
                let removal =
                    if item.action == Action::Bind { ReasonType::Bind } else { ReasonType::Delete };
                if let Some(change) = Change::between(old, new) {
                    self.items.apply(&change, removal)?;
                }
                (id, verdict, line)
            }
            Err(PlanError::Db(error)) => return Err(error.into()),
            Err(PlanError::Faults(faults)) => {
                let msg = if item.is_unreadable {
                    MessageId::UNREADABLE_RECORD
                } else {
                    MessageId::CHECK_FAILED
                };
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
        let origin = Some(item.origin.clone());
        let match_id = barcode.unwrap_or_default().into();
        Ok(Outcome { origin, id, match_id, person: None, verdict, lines: vec![line], warnings })
    }

    /// Returns the item before and after the row is applied.
    fn plan(&mut self, item: &Item) -> Result<(Option<Row>, Option<Row>), PlanError> {
        if !item.faults.is_empty() {
            return Err(PlanError::Faults(item.faults.clone()));
        }
        let old = match (item.action, self.find(item)?) {
            (Action::Insert, Some(old)) => {
                return Err(message!(ITEM_EXISTS, &old[BARCODE], short_key(&old)).into());
            }
            (Action::Update | Action::Delete | Action::Bind, None) => {
                return Err(message!(NO_SUCH_ITEM).into());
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
                    Location::of(&holdings, None, self.job).apply(old.as_ref(), &mut new)?;
                }
                None => self.tally.add(MessageId::NO_SUCH_HOLDINGS, item.origin.line, 1),
            }
        }
        if !(item.is_from_aleph && item.get(z30::SCHEDULE_SEQUENCE_2).is_some()) {
            self.link_to_subscription(old.as_ref(), &mut new)?;
        }
        if item.is_from_aleph {
            rules::finish_copy(old.as_ref(), &mut new, |field| item.get(field), self.job);
        } else {
            rules::finish_change(old.as_ref(), &mut new, self.job);
        }
        let mut faults = rules::faults(&new);
        if new.is_blank(DOC_NUMBER) {
            faults.push(message!(MANDATORY, DOC_NUMBER.label));
        }
        if old.is_some() && new.is_blank(BARCODE) {
            faults.push(message!(MANDATORY, BARCODE.label));
        }
        if !faults.is_empty() {
            return Err(PlanError::Faults(faults));
        }
        if old.is_none() {
            self.complete_key(&mut new)?;
        }
        Ok((old, Some(new)))
    }

    /// If an item names a subscription, this fills in the rest of that subscription's key.
    fn link_to_subscription(&self, old: Option<&Row>, new: &mut Row) -> Result<(), PlanError> {
        if new.is_blank(z30::COPY_SEQUENCE_2) {
            return Ok(());
        }
        let former = old.filter(|old| old.agrees(new, z30::COPY_SEQUENCE_2));
        if new.is_blank(z30::DOC_NUMBER_2) {
            let number =
                Value::from(former.map_or(&new[DOC_NUMBER], |old| &old[z30::DOC_NUMBER_2]));
            new.set(z30::DOC_NUMBER_2, number);
        }
        if !new.is_blank(z30::SCHEDULE_SEQUENCE_2) {
            return Ok(());
        }
        match former {
            Some(old) => new.set(z30::SCHEDULE_SEQUENCE_2, &old[z30::SCHEDULE_SEQUENCE_2]),
            None => {
                let next = (self.items.last_of_subscription(new)? + 1).min(99_999);
                new.set(z30::SCHEDULE_SEQUENCE_2, format_compact!("{next:05}"));
            }
        }
        Ok(())
    }

    /// Finds the stored item by its key, or else by its barcode. A barcode never moves an item to
    /// another key.
    fn find(&mut self, item: &Item) -> Result<Option<Row>, PlanError> {
        let doc_number = item.get(DOC_NUMBER);
        let sequence = item.get(ITEM_SEQUENCE);
        let barcode = item.get(BARCODE);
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
                Err(message!(BARCODE_IN_USE, barcode, &holder[DOC_NUMBER], &holder[ITEM_SEQUENCE])
                    .into())
            }
            holder => Ok(by_key.or(holder)),
        }
    }

    /// Gives a new item a sequence and a barcode, if it lacks them.
    fn complete_key(&mut self, row: &mut Row) -> Result<(), PlanError> {
        if row.is_blank(ITEM_SEQUENCE) {
            let next = (self.items.last_sequence(&row[DOC_NUMBER])? / 10 + 1) * 10;
            if next > 999_999 {
                return Err(message!(NO_SEQUENCE_LEFT, &row[DOC_NUMBER]).into());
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
                    return Err(message!(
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
