//! The small pieces of SQL that every table needs.

use crate::layout::Field;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::types::{FromSql, ValueRef};
use rusqlite::{Connection, OptionalExtension, Params, Result, ToSql};

/// A column as text, whatever a hand edit may have left in it.
#[inline]
pub fn text(row: &rusqlite::Row, column: usize) -> Value {
    match row.get_ref(column) {
        Ok(ValueRef::Text(bytes) | ValueRef::Blob(bytes)) => {
            str::from_utf8(bytes).map_or_else(|_| Value::from_utf8_lossy(bytes), Value::from)
        }
        _ => Value::default(),
    }
}

/// Visits the first column of every row that a query returns.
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

/// `a = ? AND b = ?`, or the same with commas.
pub fn equations(fields: &[&Field], separator: &str) -> String {
    fields.iter().map(|field| field.column() + " = ?").join(separator)
}

pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A counter or other single value that is kept with the data.
pub fn state<T: FromSql>(connection: &Connection, name: &str) -> Result<Option<T>> {
    let mut select = connection.prepare_cached("SELECT value FROM state WHERE name = ?")?;
    select.query_row([name], |row| row.get(0)).optional()
}

pub fn set_state(connection: &Connection, name: &str, value: impl ToSql) -> Result<()> {
    connection.execute("REPLACE INTO state VALUES (?, ?)", (name, value)).map(drop)
}
