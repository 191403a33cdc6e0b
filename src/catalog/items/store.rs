//! The SQL of items and their history.

use super::history::ReasonType;
use super::rules::INDEXED;
use crate::catalog::queue::Queue;
use crate::catalog::{Doc, Job, Library};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::{z30, z30h};
use crate::layout::{Change, Row};
use crate::text::Value;
use itertools::Itertools;
use rusqlite::{Connection, OptionalExtension, Result, Statement};

/// Changes items, with all that follows: a history row, and a place in the indexing queue.
pub struct ItemStore<'c> {
    connection: &'c Connection,
    job: &'c Job,
    rows: TableStore<'c>,
    remember: Statement<'c>,
    pub queue: Queue<'c>,
}

impl<'c> ItemStore<'c> {
    pub fn new(connection: &'c Connection, job: &'c Job) -> Result<Self> {
        let remember = db::prepare(
            connection,
            &format!(
                "INSERT INTO z30h ({}) SELECT {}, printf('%06d', ?3), ?4, ?5, ?6, ?7, ?8
                 FROM z30 WHERE z30_doc_number = ?1 AND z30_item_sequence = ?2",
                history_columns(),
                z30::TABLE.fields.iter().map(|field| field.column()).join(", ")
            ),
        )?;
        Ok(Self {
            connection,
            job,
            rows: TableStore::new(connection, &z30::TABLE)?,
            remember,
            queue: Queue::new(connection, &job.clock)?,
        })
    }

    pub fn by_key(&mut self, doc_number: &str, sequence: &str) -> Result<Option<Row>> {
        self.rows.get([doc_number, sequence])
    }

    pub fn by_barcode(&mut self, barcode: &str) -> Result<Option<Row>> {
        let mut find = self.connection.prepare_cached(
            "SELECT z30_doc_number, z30_item_sequence FROM z30 WHERE z30_barcode = ?",
        )?;
        let key =
            find.query_row([barcode], |row| Ok([db::text(row, 0), db::text(row, 1)])).optional()?;
        key.map_or(Ok(None), |[doc_number, sequence]| self.by_key(&doc_number, &sequence))
    }

    pub fn of_holdings(&mut self, number: &str) -> Result<Vec<Row>> {
        let sql = "SELECT z30_doc_number || z30_item_sequence FROM z30 WHERE z30_hol_doc_number = ? AND z30_hol_doc_number <> '000000000' ORDER BY 1";
        let keys = db::texts(self.connection, sql, [number])?;
        let rows = keys
            .iter()
            .filter_map(|key| key.split_at_checked(z30::DOC_NUMBER.width))
            .map(|(doc_number, sequence)| self.by_key(doc_number, sequence));
        rows.flatten_ok().collect()
    }

    /// The highest item-sequence that a record has ever had. A deleted item's history is its own.
    pub fn last_sequence(&self, doc_number: &str) -> Result<u32> {
        let sql = "SELECT max(z30_item_sequence) FROM z30 WHERE z30_doc_number = ?1
                   UNION ALL SELECT max(z30h_item_sequence) FROM z30h WHERE z30h_doc_number = ?1";
        Ok(db::texts(self.connection, sql, [doc_number])?
            .iter()
            .filter_map(|last| last.parse().ok())
            .max()
            .unwrap_or(0))
    }

    /// `removal` says why an item goes, if the change is that it does.
    pub fn apply(&mut self, change: &Change, removal: ReasonType) -> Result<(), DbError> {
        let (old, new) = change.sides();
        let changed = old.zip(new).map_or(Vec::new(), |(old, new)| old.differences(new).collect());
        // History copies the item from its table: as it was before, or as it was created.
        if old.is_none() {
            self.rows.apply(change)?;
        }
        let reason_type = match change {
            Change::Insert(_) => ReasonType::Create,
            Change::Update { .. } => ReasonType::Change,
            Change::Delete(_) => removal,
        };
        if let Some(reason) = self.job.triggers.reason(reason_type, &changed) {
            self.remember(change.row(), &reason, reason_type)?;
        }
        if old.is_some() {
            self.rows.apply(change)?;
        }
        let records: Vec<_> =
            old.into_iter().chain(new).map(|item| self.record_of(item)).try_collect()?;
        // An item that a new holdings link takes to another record is deleted from one and created in the other.
        if reason_type != ReasonType::Change
            || !records.iter().all_equal()
            || changed.iter().any(|field| INDEXED.contains(field))
        {
            records.iter().dedup().try_for_each(|number| {
                self.queue.add(&Doc::new(Library::Bibliographic, number), false, self.job.origin)
            })?;
        }
        Ok(())
    }

    fn remember(&mut self, item: &Row, reason: &str, reason_type: ReasonType) -> Result<()> {
        let key = (&item[z30::DOC_NUMBER], &item[z30::ITEM_SEQUENCE]);
        let mut last = self.connection.prepare_cached("SELECT 1 + coalesce(max(z30h_sequence), 0) FROM z30h WHERE z30h_doc_number = ? AND z30h_item_sequence = ?")?;
        let (next, clock): (u64, _) = (last.query_row(key, |row| row.get(0))?, &self.job.clock);
        self.remember
            .execute((
                key.0,
                key.1,
                next,
                clock.today(),
                clock.hour(),
                reason,
                self.job.responsible(),
                reason_type.name(),
            ))
            .map(drop)
    }

    /// The number of an item's bibliographic record.
    fn record_of(&self, item: &Row) -> Result<Value> {
        let mut parents = Vec::new();
        if !item.is_blank(z30::HOL_DOC_NUMBER) {
            let sql = "SELECT z00_parent FROM z00 WHERE z00_library = 'HOL' AND z00_doc_number = ? AND z00_parent <> '000000000'";
            parents = db::texts(self.connection, sql, [&item[z30::HOL_DOC_NUMBER]])?;
        }
        Ok(parents.pop().unwrap_or_else(|| item[z30::DOC_NUMBER].into()))
    }
}

/// The columns of z30h: the item's, then its own. A site may have added others.
fn history_columns() -> String {
    let fields = z30::TABLE.fields.iter().chain(z30h::TABLE.fields);
    fields.map(|field| format!("z30h_{}", field.name.replace('-', "_"))).join(", ")
}

/// The history of every item that has or had a barcode, each row as its own fields and its copy of the item.
pub fn history_of(connection: &Connection, barcode: &str) -> Result<Vec<(Row, Row)>> {
    let is_current =
        connection.prepare("SELECT 1 FROM z30 WHERE z30_barcode = ?")?.exists([barcode])?;
    let items = if is_current {
        "SELECT z30_doc_number, z30_item_sequence FROM z30 WHERE z30_barcode = ?"
    } else {
        "SELECT z30h_doc_number, z30h_item_sequence FROM z30h WHERE z30h_barcode = ?"
    };
    let sql = format!(
        "SELECT * FROM z30h WHERE (z30h_doc_number, z30h_item_sequence) IN ({items}) ORDER BY 1, 2, z30h_sequence"
    );
    let both = |row: &rusqlite::Row| {
        let own = Row::from_fn(&z30h::TABLE, |field| {
            db::text(row, z30::TABLE.fields.len() + field.index)
        });
        Ok((own, Row::from_fn(&z30::TABLE, |field| db::text(row, field.index))))
    };
    connection.prepare(&sql)?.query_map([barcode], both)?.collect()
}
