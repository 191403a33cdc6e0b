//! This module has small helpers for running queries and building SQL.

use crate::layout::Field;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::types::{FromSql, ValueRef};
use rusqlite::{Connection, OptionalExtension, Params, Result, ToSql};

/// Reads a column as text. It does not fail, whatever an edit with SQL may have left in the column.
#[inline]
pub fn text(row: &rusqlite::Row, column: usize) -> Value {
    match row.get_ref(column) {
        Ok(ValueRef::Text(bytes) | ValueRef::Blob(bytes)) => {
            str::from_utf8(bytes).map_or_else(|_| Value::from_utf8_lossy(bytes), Value::from)
        }
        _ => Value::default(),
    }
}

/// Calls `visit` with the first column of each row that a query returns.
pub fn each_text<E: From<rusqlite::Error>>(
    connection: &Connection,
    sql: &str,
    params: impl Params,
    mut visit: impl FnMut(Value) -> Result<(), E>,
) -> Result<(), E> {
    connection
        .prepare_cached(sql)?
        .query_map(params, |row| Ok(text(row, 0)))?
        .try_for_each(|text| visit(text?))
}

pub fn texts(connection: &Connection, sql: &str, params: impl Params) -> Result<Vec<Value>> {
    connection.prepare_cached(sql)?.query_map(params, |row| Ok(text(row, 0)))?.collect()
}

/// Returns SQL such as `a = ? AND b = ?`, with `separator` between the parts.
pub fn equations(fields: &[&Field], separator: &str) -> String {
    fields.iter().map(|field| field.column() + " = ?").join(separator)
}

pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Reads a counter or another single value from the `state` table.
pub fn state<T: FromSql>(connection: &Connection, name: &str) -> Result<Option<T>> {
    let mut select = connection.prepare_cached("SELECT value FROM state WHERE name = ?")?;
    select.query_row([name], |row| row.get(0)).optional()
}

pub fn set_state(connection: &Connection, name: &str, value: impl ToSql) -> Result<()> {
    connection.execute("REPLACE INTO state VALUES (?, ?)", (name, value)).map(drop)
}
