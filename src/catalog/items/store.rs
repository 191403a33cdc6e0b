//! This module reads and writes items and their history in the database.

use super::history::{JOINER, ReasonType};
use super::rules::INDEXED;
use crate::catalog::queue::Queue;
use crate::catalog::{Doc, Job, Library};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::{z30, z30h};
use crate::layout::{Change, Row};
use crate::text::Value;
use itertools::Itertools;
use rusqlite::{CachedStatement, Connection, OptionalExtension, Result};

/// The store of items. When it changes an item, it also writes the history row and queues the title
/// for indexing.
pub struct ItemStore<'c> {
    connection: &'c Connection,
    job: &'c Job,
    rows: TableStore<'c>,
    remember: CachedStatement<'c>,
    pub queue: Queue<'c>,
}

impl<'c> ItemStore<'c> {
    pub fn new(connection: &'c Connection, job: &'c Job) -> Result<Self> {
        let remember = connection.prepare_cached(&format!(
            "INSERT INTO z30h ({}) SELECT {}, printf('%06d', ?3), ?4, ?5, ?6, ?7, ?8
                 FROM z30 WHERE z30_doc_number = ?1 AND z30_item_sequence = ?2",
            history_columns(),
            z30::TABLE.fields.iter().map(|field| field.column()).join(", ")
        ))?;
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
        let sql = "SELECT z30_doc_number || z30_item_sequence FROM z30
            WHERE z30_hol_doc_number = ? AND z30_hol_doc_number <> '000000000' ORDER BY 1";
        let keys = db::texts(self.connection, sql, [number])?;
        let rows = keys
            .iter()
            .filter_map(|key| key.split_at_checked(z30::DOC_NUMBER.width))
            .map(|(doc_number, sequence)| self.by_key(doc_number, sequence));
        rows.flatten_ok().collect()
    }

    pub fn of_record(&mut self, doc_number: &str) -> Result<Vec<Row>> {
        self.rows.owned_by(doc_number)
    }

    /// Returns the highest schedule-sequence-2 in the subscription that `item` belongs to.
    pub fn last_of_subscription(&self, item: &Row) -> Result<u32> {
        let sql = "SELECT max(z30_schedule_sequence_2) FROM z30
            WHERE z30_doc_number = ? AND z30_copy_sequence_2 = ?";
        let last =
            db::texts(self.connection, sql, [&item[z30::DOC_NUMBER], &item[z30::COPY_SEQUENCE_2]])?
                .pop();
        Ok(last.and_then(|last| last.parse().ok()).unwrap_or(0))
    }

    /// Returns the highest item-sequence that a record has ever had. Deleted items count, so that a
    /// new item does not inherit their history.
    pub fn last_sequence(&self, doc_number: &str) -> Result<u32> {
        let sql = "SELECT max(z30_item_sequence) FROM z30 WHERE z30_doc_number = ?1
                   UNION ALL SELECT max(z30h_item_sequence) FROM z30h WHERE z30h_doc_number = ?1";
        Ok(db::texts(self.connection, sql, [doc_number])?
            .iter()
            .filter_map(|last| last.parse().ok())
            .max()
            .unwrap_or(0))
    }

    /// Applies a change. If it is a delete, `removal` says whether the item was deleted or bound.
    pub fn apply(&mut self, change: &Change, removal: ReasonType) -> Result<(), DbError> {
        let (old, new) = change.sides();
        let changed = old.zip(new).map_or(Vec::new(), |(old, new)| old.differences(new).collect());
        // A history row is copied from the item's table. An insert is therefore applied before the
        // history is written, and any other change after it.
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
            old.into_iter().chain(new).map(|item| self.title_of(item)).try_collect()?;
        // If a new holdings link moves the item to another title, both titles are queued.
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
        let mut last = self.connection.prepare_cached(
            "SELECT 1 + coalesce(max(z30h_sequence), 0) FROM z30h
             WHERE z30h_doc_number = ? AND z30h_item_sequence = ?",
        )?;
        let next: u64 = last.query_row(key, |row| row.get(0))?;
        let clock = &self.job.clock;
        if shortened(reason) != reason {
            let mut insert = self.connection.prepare_cached(
                "REPLACE INTO z30h_long_reason VALUES (?, ?, printf('%06d', ?), ?)",
            )?;
            insert.execute((key.0, key.1, next, reason))?;
        }
        self.remember
            .execute((
                key.0,
                key.1,
                next,
                clock.today(),
                clock.hour(),
                shortened(reason),
                self.job.responsible(),
                reason_type.name(),
            ))
            .map(drop)
    }

    /// Returns the number of an item's bibliographic record. That is the one that its
    /// administrative record links to, or else the one that its holdings record links to, or else
    /// the item's own doc-number.
    pub fn title_of(&self, item: &Row) -> Result<Value> {
        let sql = "SELECT z00_parent FROM z00
            WHERE z00_library = ? AND z00_doc_number = ? AND z00_parent <> '000000000'";
        let links =
            [(Library::Administrative, z30::DOC_NUMBER), (Library::Holdings, z30::HOL_DOC_NUMBER)];
        for (library, field) in links.into_iter().filter(|(_, field)| !item.is_blank(field)) {
            if let Some(title) =
                db::texts(self.connection, sql, [library.code(), &item[field]])?.pop()
            {
                return Ok(title);
            }
        }
        Ok(item[z30::DOC_NUMBER].into())
    }
}

/// Shortens a list of reasons to as many whole reasons as fit in z30h-h-reason.
fn shortened(reason: &str) -> &str {
    let room = &reason[..reason.floor_char_boundary(z30h::H_REASON.width)];
    let ends = reason.match_indices(JOINER).map(|(end, _)| end).chain([reason.len()]);
    ends.take_while(|&end| end <= room.len()).last().map_or(room, |end| &reason[..end])
}

/// Returns the columns of z30h for use in SQL. They are listed by name, because a site may have
/// added others.
pub fn history_columns() -> String {
    let fields = z30::TABLE.fields.iter().chain(z30h::TABLE.fields);
    fields.map(|field| format!("z30h_{}", field.name.replace('-', "_"))).join(", ")
}

/// Returns the history of the item that has this barcode or, if none has it now, of the items that
/// had it. Each entry has the history row's own fields, and its copy of the item.
pub fn history_of(connection: &Connection, barcode: &str) -> Result<Vec<(Row, Row)>> {
    let is_current =
        connection.prepare("SELECT 1 FROM z30 WHERE z30_barcode = ?")?.exists([barcode])?;
    let items = if is_current {
        "SELECT z30_doc_number, z30_item_sequence FROM z30 WHERE z30_barcode = ?"
    } else {
        "SELECT z30h_doc_number, z30h_item_sequence FROM z30h WHERE z30h_barcode = ?"
    };
    let sql = format!(
        "SELECT {}, (SELECT reason FROM z30h_long_reason
                     WHERE (doc_number, item_sequence, sequence)
                         = (z30h_doc_number, z30h_item_sequence, z30h_sequence))
         FROM z30h WHERE (z30h_doc_number, z30h_item_sequence) IN ({items})
         ORDER BY 1, 2, z30h_sequence",
        history_columns()
    );
    let both = |row: &rusqlite::Row| {
        let mut own = Row::from_fn(&z30h::TABLE, |field| {
            db::text(row, z30::TABLE.fields.len() + field.index)
        });
        let whole_reason = db::text(row, z30::TABLE.fields.len() + z30h::TABLE.fields.len());
        if !whole_reason.is_empty() {
            own.set(z30h::H_REASON, whole_reason);
        }
        Ok((own, Row::from_fn(&z30::TABLE, |field| db::text(row, field.index))))
    };
    connection.prepare(&sql)?.query_map([barcode], both)?.collect()
}
