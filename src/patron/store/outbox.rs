//! This module remembers who is in each file that waits for a target's `send` program. If the
//! target refuses a record, that shows whose it was.

use rusqlite::{Connection, Result};

use crate::db;
use crate::text::Value;

/// One record in a file for a target.
#[derive(Clone)]
pub struct FileEntry {
    pub patron: Value,
    /// The hashes of the IDs by which the target may name the record. A missing barcode is 0.
    pub main_id: u64,
    pub barcode: u64,
    /// For Koha, a bit for each column that the row carries.
    pub columns: u32,
}

pub fn add(connection: &Connection, target: &str, delivery: u64, entry: &FileEntry) -> Result<()> {
    let sql = "INSERT INTO file20_outbox VALUES (?1, ?2, ?3, ?4, ?5, ?6)
        ON CONFLICT DO UPDATE SET barcode = ?5, columns = columns | ?6";
    let FileEntry { patron, main_id, barcode, columns } = entry;
    let values =
        (target, delivery, patron.as_str(), main_id.cast_signed(), barcode.cast_signed(), columns);
    connection.prepare_cached(sql)?.execute(values).map(drop)
}

pub fn entries(connection: &Connection, target: &str, delivery: u64) -> Result<Vec<FileEntry>> {
    let sql = "SELECT patron, main_id, barcode, columns FROM file20_outbox WHERE target = ? AND delivery = ?";
    let read = |row: &rusqlite::Row| {
        let hash = |column| row.get(column).map(i64::cast_unsigned);
        Ok(FileEntry {
            patron: db::text(row, 0),
            main_id: hash(1)?,
            barcode: hash(2)?,
            columns: row.get(3)?,
        })
    };
    connection.prepare(sql)?.query_map((target, delivery), read)?.collect()
}

/// Forgets the entries of every file except those of the `waiting` deliveries.
pub fn keep_only(connection: &Connection, target: &str, waiting: &[u64]) -> Result<()> {
    let sql = "DELETE FROM file20_outbox WHERE target = ? AND delivery NOT IN (SELECT value FROM json_each(?))";
    connection.execute(sql, (target, crate::text::escape::json(&waiting))).map(drop)
}
