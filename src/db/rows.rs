//! This module reads and writes the rows of any table that `layout/tables/` declares. It builds the
//! SQL from the declaration.

use super::DbError;
use super::additions::Additions;
use super::sql::{equations, text};
use crate::layout::{Change, Field, FieldSet, Row, Table};
use itertools::Itertools;
use rusqlite::functions::FunctionFlags;

use rusqlite::{
    CachedStatement, Connection, ErrorCode, Params, Result, Statement, params_from_iter,
};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

fn columns(table: &Table) -> String {
    table.fields.iter().map(|field| field.column()).join(", ")
}

fn read_row(table: &'static Table, row: &rusqlite::Row) -> Row {
    Row::from_fn(table, |field| text(row, field.index))
}

/// The separator between values when a row is fetched as one text. That is much faster than
/// fetching each of its fifty columns.
const JOINER: u8 = 0x1f;

/// Reads a row that was fetched as one text. Returns `None` if a value contains the separator or is
/// not UTF-8.
fn read_joined(table: &'static Table, row: &rusqlite::Row) -> Option<Row> {
    Row::from_joined(table, row.get_ref(0).ok()?.as_str().ok()?, JOINER)
}

/// Calls `visit` for each row of `table` that `clauses` select. `clauses` is SQL such as
/// `WHERE ... ORDER BY ...`.
pub fn each_row<E: From<rusqlite::Error>>(
    connection: &Connection,
    table: &'static Table,
    clauses: &str,
    params: impl Params,
    mut visit: impl FnMut(Row) -> Result<(), E>,
) -> Result<(), E> {
    let mut statement = connection.prepare_cached(&format!(
        "SELECT {} FROM {} {clauses}",
        columns(table),
        table.name
    ))?;
    statement.query_map(params, |row| Ok(read_row(table, row)))?.try_for_each(|row| visit(row?))
}

pub fn select(
    connection: &Connection,
    table: &'static Table,
    clauses: &str,
    params: impl Params,
) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    each_row(connection, table, clauses, params, |row| {
        rows.push(row);
        Ok::<(), rusqlite::Error>(())
    })?;
    Ok(rows)
}

/// A statement that writes a whole row. It binds only the values that differ from the previous
/// row's, which saves a fifth of the time of a first load.
struct RowWriter<'c> {
    statement: CachedStatement<'c>,
    bound: Option<Row>,
}

impl RowWriter<'_> {
    fn write(&mut self, row: &Row) -> Result<usize> {
        let bind = |field: &Field| self.statement.raw_bind_parameter(field.index + 1, &row[field]);
        match self.bound.take() {
            Some(bound) => bound.disagreements(row).try_for_each(bind)?,
            None => row.table().fields.iter().copied().try_for_each(bind)?,
        }
        self.bound = Some(row.clone());
        self.statement.raw_execute()
    }

    /// Clears the bound values, which frees SQLite's small pool of fast memory for the next query.
    fn release(&mut self) {
        if self.bound.take().is_some() {
            self.statement.clear_bindings();
        }
    }
}

/// The query for all rows of one owner, such as all addresses of one patron, in key order.
pub struct ByOwner {
    table: &'static Table,
    joined: String,
    apart: String,
}

impl ByOwner {
    pub fn new(table: &'static Table) -> Self {
        let columns = columns(table);
        let order = table.key.iter().map(|field| field.column()).join(", ");
        let owned = format!(
            "FROM {} WHERE {} ORDER BY {order}",
            table.name,
            equations(&table.key[..1], "")
        );
        let joined = format!("SELECT concat_ws(char({JOINER}), {columns}) {owned}");
        Self { table, joined, apart: format!("SELECT {columns} {owned}") }
    }

    pub fn rows(&self, connection: &Connection, owner: &str) -> Result<Vec<Row>> {
        self.rows_with(connection, &mut *connection.prepare_cached(&self.joined)?, owner)
    }

    fn rows_with(
        &self,
        connection: &Connection,
        joined: &mut Statement,
        owner: &str,
    ) -> Result<Vec<Row>> {
        match joined
            .query_map([owner], |row| Ok(read_joined(self.table, row)))?
            .collect::<Result<_>>()?
        {
            Some(rows) => Ok(rows),
            None => connection
                .prepare_cached(&self.apart)?
                .query_map([owner], |row| Ok(read_row(self.table, row)))?
                .collect(),
        }
    }
}

/// The prepared statements for one table.
///
/// They come from the connection's cache of statements. That keeps them out of SQLite's small pool
/// of fast memory, which is better used for each row's values, and lets a server reuse them in its
/// next run.
pub struct TableStore<'c> {
    connection: &'c Connection,
    table: &'static Table,
    joined_by_owner: CachedStatement<'c>,
    by_owner: ByOwner,
    by_key: CachedStatement<'c>,
    insert: RowWriter<'c>,
    /// An UPDATE statement for each set of changed columns that has been needed.
    updates: FxHashMap<FieldSet, CachedStatement<'c>>,
    delete: CachedStatement<'c>,
    /// The site's additions to the table, which are looked up when they are first needed.
    additions: Option<Additions>,
}

/// The greatest number of UPDATE statements that are kept. An ordinary night needs only a few.
const MAX_UPDATES: usize = 128;

impl<'c> TableStore<'c> {
    pub fn new(connection: &'c Connection, table: &'static Table) -> Result<Self> {
        let name = table.name;
        let columns = columns(table);
        let key = equations(table.key, " AND ");
        let by_owner = ByOwner::new(table);
        let marks = vec!["?"; table.fields.len()].join(", ");
        let statement = |sql: String| connection.prepare_cached(&sql);
        let insert = statement(format!("INSERT INTO {name} ({columns}) VALUES ({marks})"))?;
        Ok(Self {
            connection,
            table,
            joined_by_owner: connection.prepare_cached(&by_owner.joined)?,
            by_owner,
            by_key: statement(format!("SELECT {columns} FROM {name} WHERE {key}"))?,
            insert: RowWriter { statement: insert, bound: None },
            updates: FxHashMap::default(),
            additions: None,
            delete: statement(format!("DELETE FROM {name} WHERE {key}"))?,
        })
    }

    /// Returns the rows whose key starts with `owner`, in key order.
    pub fn owned_by(&mut self, owner: &str) -> Result<Vec<Row>> {
        self.insert.release();
        self.by_owner.rows_with(self.connection, &mut self.joined_by_owner, owner)
    }

    pub fn get<'k>(&mut self, key: impl IntoIterator<Item = &'k str>) -> Result<Option<Row>> {
        self.by_key
            .query_map(params_from_iter(key), |row| Ok(read_row(self.table, row)))?
            .next()
            .transpose()
    }

    /// Applies a change. It is an error if a constraint or trigger that the site has added refuses
    /// it.
    pub fn apply(&mut self, change: &Change) -> Result<(), DbError> {
        let refused = |why: String| DbError::Refused { row: change.row().title(), why };
        let written = match change {
            Change::Insert(row) => self.insert.write(row),
            Change::Update { old, new } => self.update(old, new),
            Change::Delete(row) => {
                // A deferred foreign key would fail only at the commit, without naming the row, so
                // it is checked here.
                let connection = self.connection;
                if let Some(table) = self.additions()?.table_forbidding_deletion(connection, row)? {
                    return Err(refused(format!("table {table} refers to it")));
                }
                self.delete.execute(params_from_iter(row.key()))
            }
        };
        match written {
            Ok(0) => Err(refused("a trigger skipped it".to_owned())),
            Ok(_) => Ok(()),
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::ConstraintViolation) => {
                Err(refused(error.to_string()))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Updates only the columns that differ. The site may have added other columns, or changed
    /// their values.
    fn update(&mut self, old: &Row, new: &Row) -> Result<usize> {
        let Table { name, key, .. } = self.table;
        let changed: Vec<_> = old.disagreements(new).collect();
        if self.updates.len() == MAX_UPDATES {
            self.updates.clear();
        }
        let statement = match self.updates.entry(changed.iter().copied().collect()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let set = equations(&changed, ", ");
                let key = equations(key, " AND ");
                place.insert(
                    self.connection
                        .prepare_cached(&format!("UPDATE {name} SET {set} WHERE {key}"))?,
                )
            }
        };
        statement
            .execute(params_from_iter(changed.iter().map(|field| &new[field]).chain(old.key())))
    }

    /// Returns the name of a column or table with the site's own data that would be lost if `row`
    /// were deleted.
    pub fn would_lose(&mut self, row: &Row) -> Result<Option<String>> {
        let connection = self.connection;
        self.additions()?.data_lost_with(connection, row)
    }

    fn additions(&mut self) -> Result<&Additions> {
        let additions = match self.additions.take() {
            Some(known) => known,
            None => Additions::to(self.connection, self.table)?,
        };
        Ok(self.additions.insert(additions))
    }
}

/// Adds the SQL function `capitals`. It is like `upper`, but works for every alphabet.
pub fn add_capitals(connection: &Connection) -> Result<()> {
    connection.create_scalar_function("capitals", 1, FunctionFlags::SQLITE_DETERMINISTIC, |call| {
        Ok(String::from_utf8_lossy(call.get_raw(0).as_bytes().unwrap_or_default()).to_uppercase())
    })
}
