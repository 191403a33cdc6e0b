//! All of the patron SQL.

pub mod audit;
pub mod erasure;
mod fingerprint;
mod first_run;
mod foresight;
mod holders;
pub mod journal;
pub mod key;
mod keyring;
pub mod lookalikes;
pub mod proxies;
mod reseal;
pub mod restoring;
mod seen;
pub mod sources;
mod suspicions;
pub mod targets;

pub use fingerprint::Fingerprints;
pub use foresight::{Foreseen, Scout};
pub use holders::{all_holders, patron};
pub use keyring::Keyring;
pub use reseal::reseal;
pub use seen::Seen;
pub use suspicions::{Examples, Suspicions};

use super::counters::{Counter, Counters};
use super::lookup::{Holder, Lookup};
use super::rows::{ALEPH_TABLES, Patron, TABLES, position};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::z303;
use crate::layout::{Change, Field, Row, Table};
use crate::text::Value;
use first_run::FirstRun;
use foresight::Foresight;
use lookalikes::Registers;
use rusqlite::{CachedStatement, Connection, Params, Result};

const COUNTER_NAMES: [&str; 3] = ["last-bor-id", "last-bor-barcode", "last-bor-verification"];

const BIRTH_INDEX: &str =
    "CREATE INDEX IF NOT EXISTS z303_by_birth ON z303 (z303_birth_date, z303_name COLLATE NOCASE)";

const HAS_ROWS: &str =
    "SELECT 1 FROM z303 WHERE z303_id = ?1 UNION ALL SELECT 1 FROM z304 WHERE z304_id = ?1
    UNION ALL SELECT 1 FROM z305 WHERE z305_id = ?1 UNION ALL SELECT 1 FROM z308 WHERE z308_id = ?1";

pub struct Store<'c> {
    connection: &'c Connection,
    /// In the order of [`TABLES`].
    tables: Vec<TableStore<'c>>,
    holders: CachedStatement<'c>,
    /// While every ID is in capitals, a query for each is spared.
    has_other_case: bool,
    has_rows: CachedStatement<'c>,
    /// A site that never uses claims or protections is spared a query for each patron.
    is_used: Vec<bool>,
    first_run: Option<FirstRun>,
    foresight: Option<Foresight>,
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
            foresight: None,
            is_used: TABLES.iter().map(is_used).collect::<Result<_>>()?,
        })
    }

    /// Prepares for many patrons. The transaction must not be committed before [`settle`](Self::settle).
    pub fn expect_many(&mut self) -> Result<()> {
        self.first_run = FirstRun::begin(self.connection)?;
        Ok(())
    }

    /// Gives every patron's likenesses, if all have been new so far.
    pub fn settle(&mut self) -> Result<Option<Registers>> {
        self.first_run.take().map(|first| first.end(self.connection)).transpose()
    }

    fn used_tables(&self) -> impl Iterator<Item = &'static Table> {
        TABLES.into_iter().filter(|table| self.is_used[position(table)])
    }

    /// Whether it is known without asking that nobody has `id`.
    fn is_unheard_of(&mut self, id: &str) -> Result<bool> {
        if self.first_run.as_ref().is_some_and(|first| !first.may_have(id)) {
            return Ok(true);
        }
        self.settle().map(|_| false)
    }

    pub fn apply(&mut self, change: &Change) -> Result<(), DbError> {
        match (&mut self.first_run, change) {
            (Some(first), Change::Insert(row)) if !first.is_full() => first.add(row),
            _ => drop(self.settle()?),
        }
        self.foresight.take_if(|foresight| !foresight.note(change));
        let table = change.row().table();
        self.is_used[position(table)] = true;
        self.tables[position(table)].apply(change)
    }

    /// Names something of the site's own that would go if `row` were deleted.
    pub fn would_lose(&mut self, row: &Row) -> Result<Option<String>> {
        self.tables[position(row.table())].would_lose(row)
    }

    /// The stored row with the same key as `row`.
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
        (Counter::ALL.into_iter().zip(COUNTER_NAMES))
            .filter(|&(counter, _)| counters[counter] > stored[counter])
            .try_for_each(|(counter, name)| db::set_state(self.connection, name, counters[counter]))
    }
}

impl Lookup for Store<'_> {
    fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError> {
        if self.is_unheard_of(data)? {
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
        Ok(!self.is_unheard_of(id)? && self.has_rows.exists([id])?)
    }

    fn namesakes(&mut self, name: &str, birth_date: &str) -> Result<Vec<Row>, DbError> {
        // Only a site that checks for namesakes pays for this index.
        self.connection.prepare_cached(BIRTH_INDEX)?.execute([])?;
        let filter = "WHERE z303_birth_date = ? AND z303_name = ? COLLATE NOCASE";
        Ok(db::select(self.connection, &z303::TABLE, filter, [birth_date, name])?)
    }
}

/// Visits every patron's ID, in order.
pub fn each_id<E: From<rusqlite::Error>>(
    connection: &Connection,
    visit: impl FnMut(Value) -> Result<(), E>,
) -> Result<(), E> {
    db::each_text(connection, "SELECT z303_id FROM z303 ORDER BY z303_id", [], visit)
}

pub fn count(connection: &Connection) -> Result<u64> {
    connection.query_row("SELECT count(*) FROM z303", [], |row| row.get(0))
}

/// The IDs that any of Aleph's tables has a row for, in order.
pub fn owners(connection: &Connection) -> Result<Vec<Value>> {
    let sql = "SELECT z303_id FROM z303 UNION SELECT z304_id FROM z304
               UNION SELECT z305_id FROM z305 UNION SELECT z308_id FROM z308 ORDER BY 1";
    db::texts(connection, sql, [])
}

/// Visits these fields of each row of their table.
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
