//! This module has all the SQL for patrons. [`Store`] reads and writes their rows, and answers the
//! planner's questions. It decides nothing.

pub mod accounts;
pub mod alerts;
pub mod audit;
pub mod erased_list;
pub mod erasure;
mod expired;
mod fingerprint;
mod first_run;
mod holders;
pub mod journal;
pub mod key;
mod keyring;
pub mod lookalikes;
pub mod outbox;
mod prefetch;
pub mod proxies;
mod reencrypt;
pub mod rejections;
pub mod restoring;
mod run;
mod seen;
pub mod sources;
mod suspected_mistakes;
pub mod targets;
pub mod touched;
pub mod written;

pub use expired::Expired;
pub use fingerprint::Fingerprints;
use first_run::FirstRun;
pub use holders::{all_holders, holders_of_prefix, patron};
pub use keyring::Keyring;
use lookalikes::DuplicateIndex;
use prefetch::PrefetchTracker;
pub use prefetch::{Prefetched, Prefetcher};
pub use reencrypt::reencrypt;
pub use run::RunTransaction;
use rusqlite::{CachedStatement, Connection, Params, Result};
pub use seen::Seen;
pub use suspected_mistakes::{Examples, SuspectedMistakes};

use super::counters::{Counter, Counters};
use super::lookup::{Holder, Lookup};
use super::rows::{ALEPH_TABLES, Patron, TABLES, position};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::z303;
use crate::layout::{Change, Field, Row, Table};
use crate::text::Value;

const COUNTER_NAMES: [&str; 3] = ["last-bor-id", "last-bor-barcode", "last-bor-verification"];

const BIRTH_INDEX: &str =
    "CREATE INDEX IF NOT EXISTS z303_by_birth ON z303 (z303_birth_date, z303_name COLLATE NOCASE)";

const HAS_ROWS: &str =
    "SELECT 1 FROM z303 WHERE z303_id = ?1 UNION ALL SELECT 1 FROM z304 WHERE z304_id = ?1
    UNION ALL SELECT 1 FROM z305 WHERE z305_id = ?1 UNION ALL SELECT 1 FROM z308 WHERE z308_id = ?1";

/// Reads and writes the rows of patrons, within the caller's transaction.
pub struct Store<'c> {
    connection: &'c Connection,
    /// The statements for each table, in the order of [`TABLES`].
    tables: Vec<TableStore<'c>>,
    holders: CachedStatement<'c>,
    /// True if any stored ID may be in lower case. If none is, each lookup saves a query.
    has_other_case: bool,
    has_rows: CachedStatement<'c>,
    /// For each table, whether it may have rows. A site that uses no claims or protections saves
    /// two queries for each patron.
    is_used: Vec<bool>,
    first_run: Option<FirstRun>,
    prefetch_tracker: Option<PrefetchTracker>,
}

impl<'c> Store<'c> {
    pub fn new(connection: &'c Connection) -> Result<Self> {
        let is_used = |table: &&Table| {
            Ok(ALEPH_TABLES.contains(table)
                || connection
                    .prepare_cached(&format!("SELECT 1 FROM {}", table.name))?
                    .exists([])?)
        };
        Ok(Self {
            connection,
            has_other_case: holders::any_in_other_case(connection)?,
            tables: TABLES
                .iter()
                .map(|table| TableStore::new(connection, table))
                .collect::<Result<_>>()?,
            holders: connection.prepare_cached(holders::IN_CAPITALS)?,
            has_rows: connection.prepare_cached(HAS_ROWS)?,
            first_run: None,
            prefetch_tracker: None,
            is_used: TABLES.iter().map(is_used).collect::<Result<_>>()?,
        })
    }

    /// Prepares to store many patrons. [`settle`](Self::settle) must be called before the
    /// transaction is committed.
    pub fn expect_many(&mut self) -> Result<()> {
        self.first_run = FirstRun::begin(self.connection)?;
        Ok(())
    }

    /// Ends the fast path for an empty database, and builds the index that it put off. If that path
    /// was still in use, this returns the data for finding duplicates among all patrons.
    pub fn end_first_run(&mut self) -> Result<Option<DuplicateIndex>> {
        self.first_run.take().map(|first| first.end(self.connection)).transpose()
    }

    fn used_tables(&self) -> impl Iterator<Item = &'static Table> {
        TABLES.into_iter().filter(|table| self.is_used[position(table)])
    }

    /// Returns true if it is known without a query that nobody has `id`.
    fn is_known_to_be_free(&mut self, id: &str) -> Result<bool> {
        if self.first_run.as_ref().is_some_and(|first| !first.may_have(id)) {
            return Ok(true);
        }
        self.end_first_run().map(|_| false)
    }

    pub fn apply(&mut self, change: &Change) -> Result<(), DbError> {
        match (&mut self.first_run, change) {
            (Some(first), Change::Insert(row)) if !first.is_full() => first.add(row),
            _ => {
                self.end_first_run()?;
            }
        }
        self.prefetch_tracker.take_if(|prefetch_tracker| !prefetch_tracker.track(change));
        let table = change.row().table();
        self.is_used[position(table)] = true;
        self.tables[position(table)].apply(change)
    }

    /// Returns the name of a column or table with the site's own data that would be lost if `row`
    /// were deleted.
    pub fn would_lose(&mut self, row: &Row) -> Result<Option<String>> {
        self.tables[position(row.table())].would_lose(row)
    }

    /// Returns the stored row that has the same key as `row`.
    pub fn stored_as(&mut self, row: &Row) -> Result<Option<Row>> {
        self.tables[position(row.table())].get(row.key())
    }

    pub fn counters(&self) -> Result<Counters> {
        let mut counters = Counters::default();
        for (counter, name) in Counter::ALL.into_iter().zip(COUNTER_NAMES) {
            counters[counter] = db::state(self.connection, name)?.unwrap_or(0);
        }
        Ok(counters)
    }

    pub fn save_counters(&self, counters: Counters) -> Result<()> {
        let stored = self.counters()?;
        for (counter, name) in Counter::ALL.into_iter().zip(COUNTER_NAMES) {
            if counters[counter] > stored[counter] {
                db::set_state(self.connection, name, counters[counter])?;
            }
        }
        Ok(())
    }
}

impl Lookup for Store<'_> {
    fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError> {
        if self.is_known_to_be_free(data)? {
            return Ok(Vec::new());
        }
        let mut found = holders::in_capitals(&mut self.holders, data)?;
        if self.has_other_case {
            found.extend(holders::in_other_case(self.connection, data)?);
        }
        Ok(found)
    }

    fn patron(&mut self, id: &str) -> Result<Patron, DbError> {
        let mut patron = Patron::default();
        let tables = TABLES.iter().zip(&mut self.tables).zip(&self.is_used);
        for ((table, store), _) in tables.filter(|(_, is_used)| **is_used) {
            patron[table] = store.owned_by(id)?;
        }
        Ok(patron)
    }

    fn has_rows(&mut self, id: &str) -> Result<bool, DbError> {
        Ok(!self.is_known_to_be_free(id)? && self.has_rows.exists([id])?)
    }

    fn namesakes(&mut self, name: &str, birth_date: &str) -> Result<Vec<Row>, DbError> {
        // The index is created on first use, so only a site that checks for namesakes pays for it.
        self.connection.prepare_cached(BIRTH_INDEX)?.execute([])?;
        let filter = "WHERE z303_birth_date = ? AND z303_name = ? COLLATE NOCASE";
        Ok(db::select(self.connection, &z303::TABLE, filter, [birth_date, name])?)
    }

    fn losers_of_card(&mut self, barcode: &str) -> Result<Vec<Value>, DbError> {
        if !self.is_used[position(&crate::layout::tables::correction::TABLE)] {
            return Ok(Vec::new());
        }
        let sql = "SELECT file20_correction_id FROM file20_correction
            WHERE file20_correction_field = 'lost-card' AND file20_correction_former = ?";
        Ok(db::texts(self.connection, sql, [barcode])?)
    }
}

/// Calls `visit` with every patron's system ID, in order.
pub fn each_id<E: From<rusqlite::Error>>(
    connection: &Connection,
    visit: impl FnMut(Value) -> Result<(), E>,
) -> Result<(), E> {
    db::each_text(connection, "SELECT z303_id FROM z303 ORDER BY z303_id", [], visit)
}

pub fn count(connection: &Connection) -> Result<u64> {
    connection.query_row("SELECT count(*) FROM z303", [], |row| row.get(0))
}

/// Whether any patron has a barcode. A library that has none does not lend by card.
pub fn has_barcodes(connection: &Connection) -> Result<bool> {
    connection.prepare("SELECT 1 FROM z308 WHERE z308_key_type = '01'")?.exists([])
}

/// Returns the patrons who have any protection, in order of ID.
pub fn protected(connection: &Connection) -> Result<Vec<Value>> {
    let sql = "SELECT z303_id FROM z303 WHERE trim(z303_plif_modification) <> ''
        UNION SELECT file20_protection_id FROM file20_protection ORDER BY 1";
    db::texts(connection, sql, [])
}

/// Returns every system ID that any of Aleph's tables has a row for, in order.
pub fn owners(connection: &Connection) -> Result<Vec<Value>> {
    let sql = "SELECT z303_id FROM z303 UNION SELECT z304_id FROM z304
               UNION SELECT z305_id FROM z305 UNION SELECT z308_id FROM z308 ORDER BY 1";
    db::texts(connection, sql, [])
}

/// Calls `visit` with these fields of every row of their table.
pub fn scan<const N: usize>(
    connection: &Connection,
    fields: [&Field; N],
    visit: impl FnMut([Value; N]),
) -> Result<()> {
    scan_where(connection, fields, "1", [], visit)
}

fn scan_where<const N: usize>(
    connection: &Connection,
    fields: [&Field; N],
    condition: &str,
    params: impl Params,
    mut visit: impl FnMut([Value; N]),
) -> Result<()> {
    let columns = fields.map(Field::column).join(", ");
    let mut select = connection
        .prepare_cached(&format!("SELECT {columns} FROM {} WHERE {condition}", fields[0].table))?;
    let values = |row: &rusqlite::Row| Ok(std::array::from_fn(|column| db::text(row, column)));
    select.query_map(params, values)?.try_for_each(|values| values.map(&mut visit))
}

pub fn is_empty(connection: &Connection) -> Result<bool> {
    Ok(!connection.prepare("SELECT 1 FROM z303")?.exists([])?)
}

/// Returns true if the database has a patron with this system ID.
pub fn has_person(connection: &Connection, id: &str) -> rusqlite::Result<bool> {
    connection.prepare_cached("SELECT 1 FROM z303 WHERE z303_id = ?")?.exists([id])
}
