//! This module changes the primary key of a table. SQLite can do that only by creating the table
//! again.

use super::DbError;
use super::sql::{quoted, texts};
use crate::layout::Table;
use itertools::Itertools;
use rusqlite::Connection;

/// Gives the stored table the key that `table` declares.
///
/// The table is created again from its stored definition, so a site's own columns, indexes and
/// triggers are kept. The rows are copied out and back, because renaming the table would rewrite a
/// site's views of it.
pub fn with_key(connection: &Connection, table: &Table) -> Result<(), DbError> {
    let name = table.name;
    let ask = |sql: &str| texts(connection, sql, [name]);
    let children = ask(
        "SELECT child.name FROM sqlite_schema AS child, pragma_foreign_key_list(child.name) AS link
         WHERE child.type = 'table' AND link.[table] = ? COLLATE NOCASE",
    )?;
    if let Some(child) = children.first() {
        return Err(DbError::Migration(format!(
            "table {child} has a foreign key to {name}, whose key changes"
        )));
    }
    let definition =
        ask("SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?")?.concat();
    let old = ask("SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk")?.join(", ");
    let new = table.key.iter().map(|field| field.column()).join(", ");
    let Some((before, after)) = definition.rsplit_once(&format!("PRIMARY KEY ({old})")) else {
        return Err(DbError::Migration(format!("table {name} has been defined anew")));
    };
    let columns = ask("SELECT name FROM pragma_table_info(?)")?
        .iter()
        .map(|column| quoted(column))
        .join(", ");
    let attached = ask("SELECT sql FROM sqlite_schema
         WHERE tbl_name = ? COLLATE NOCASE AND type <> 'table' AND sql NOTNULL ORDER BY rowid")?;
    connection.execute_batch(&format!(
        "CREATE TEMP TABLE former AS SELECT {columns} FROM {name};
         DROP TABLE {name};
         {before}PRIMARY KEY ({new}){after};
         INSERT INTO {name} ({columns}) SELECT * FROM temp.former;
         DROP TABLE temp.former"
    ))?;
    Ok(attached.iter().try_for_each(|sql| connection.execute_batch(sql))?)
}
