//! SQL for the rows of any declared table.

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

/// Fetching a row as one text costs far less than fetching each of its fifty columns.
const JOINER: u8 = 0x1f;

/// `None` if a value holds the joiner, or is not UTF-8.
fn read_joined(table: &'static Table, row: &rusqlite::Row) -> Option<Row> {
    Row::from_joined(table, row.get_ref(0).ok()?.as_str().ok()?, JOINER)
}

/// Visits the rows of `table` that `clauses` (`WHERE`, `ORDER BY`) pick.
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

/// A statement that writes a whole row. Most values are those of the row before, and binding them
/// again would take a fifth of a first night's time.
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

    /// Gives back the fast memory that the bound values hold.
    fn release(&mut self) {
        if self.bound.take().is_some() {
            self.statement.clear_bindings();
        }
    }
}

/// The query for all the rows whose key starts with one value, in key order.
pub struct ByOwner {
    table: &'static Table,
    joined: String,
    apart: String,
}

impl ByOwner {
    pub fn new(table: &'static Table) -> Self {
        let (columns, order) =
            (columns(table), table.key.iter().map(|field| field.column()).join(", "));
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

/// The prepared statements for one table. The connection's cache keeps them out of SQLite's small
/// pool of fast memory, which is then free for each row's values, and ready for a server's next run.
pub struct TableStore<'c> {
    connection: &'c Connection,
    table: &'static Table,
    joined_by_owner: CachedStatement<'c>,
    by_owner: ByOwner,
    by_key: CachedStatement<'c>,
    insert: RowWriter<'c>,
    /// By the set of columns that each changes.
    updates: FxHashMap<FieldSet, CachedStatement<'c>>,
    delete: CachedStatement<'c>,
    /// Looked up when they are first needed.
    additions: Option<Additions>,
}

/// A night changes few different sets of columns. This bounds the memory for one that does not.
const MOST_UPDATES: usize = 128;

impl<'c> TableStore<'c> {
    pub fn new(connection: &'c Connection, table: &'static Table) -> Result<Self> {
        let (name, columns) = (table.name, columns(table));
        let (key, by_owner) = (equations(table.key, " AND "), ByOwner::new(table));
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

    /// The rows whose key starts with `owner`, in key order.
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

    /// A site may have added constraints and triggers, and any of them may refuse the change.
    pub fn apply(&mut self, change: &Change) -> Result<(), DbError> {
        let refused = |why: String| DbError::Refused { row: change.row().title(), why };
        let written = match change {
            Change::Insert(row) => self.insert.write(row),
            Change::Update { old, new } => self.update(old, new),
            Change::Delete(row) => {
                // A deferred foreign key would object only at the commit, and name no row.
                let connection = self.connection;
                if let Some(table) = self.additions()?.holding_on_to(connection, row)? {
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

    /// Sets the columns that differ, and no others: the rest of the row may not be ours.
    fn update(&mut self, old: &Row, new: &Row) -> Result<usize> {
        let Table { name, key, .. } = self.table;
        let changed: Vec<_> = old.disagreements(new).collect();
        if self.updates.len() == MOST_UPDATES {
            self.updates.clear();
        }
        let statement = match self.updates.entry(changed.iter().copied().collect()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let (set, key) = (equations(&changed, ", "), equations(key, " AND "));
                place.insert(
                    self.connection
                        .prepare_cached(&format!("UPDATE {name} SET {set} WHERE {key}"))?,
                )
            }
        };
        statement
            .execute(params_from_iter(changed.iter().map(|field| &new[field]).chain(old.key())))
    }

    /// Names something of the site's own that would go if `row` were deleted.
    pub fn would_lose(&mut self, row: &Row) -> Result<Option<String>> {
        let connection = self.connection;
        self.additions()?.lost_with(connection, row)
    }

    fn additions(&mut self) -> Result<&Additions> {
        let known = self.additions.take();
        Ok(self
            .additions
            .insert(known.map_or_else(|| Additions::to(self.connection, self.table), Ok)?))
    }
}

/// Adds the function `capitals`, which is `upper` for every alphabet.
pub fn add_capitals(connection: &Connection) -> Result<()> {
    connection.create_scalar_function("capitals", 1, FunctionFlags::SQLITE_DETERMINISTIC, |call| {
        Ok(String::from_utf8_lossy(call.get_raw(0).as_bytes().unwrap_or_default()).to_uppercase())
    })
}
