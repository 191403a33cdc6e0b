//! This module lists the indexing queues, and searches the word index.

use super::run::{BASES_IN_USE, bring_up_to_date};
use super::{Bases, words};
use crate::catalog::queue::QUEUE_ORDER;
use crate::db::{self, Db, DbError, UnreadableValue};
use crate::error::Error;
use crate::text::Value;
use itertools::Itertools;

/// One row of Z07 or Z07A.
pub struct Waiting {
    pub queue: Value,
    pub sequence: Value,
    pub library: Value,
    pub number: Value,
}

/// Calls `visit` for each row of both queues, in the order in which they will be indexed.
pub fn each_waiting(
    db: &Db,
    mut visit: impl FnMut(Waiting) -> Result<(), Error>,
) -> Result<(), Error> {
    let transaction = db.read()?;
    for (table, order) in [("z07", QUEUE_ORDER), ("z07a", "z07a_sequence")] {
        let mut rows = transaction.prepare(&format!(
            "SELECT {table}_sequence, {table}_library, {table}_doc_number FROM {table}
             ORDER BY {order}"
        ))?;
        for row in rows.query_map([], |row| Ok([0, 1, 2].map(|column| db::text(row, column))))? {
            let [sequence, library, number] = row?;
            visit(Waiting { queue: table.into(), sequence, library, number })?;
        }
    }
    Ok(())
}

/// Calls `visit` with the system number and title of each record that has all the words, and
/// returns their count. `defined` has the bases in the settings, which the index may not have been
/// built with yet.
pub fn search(
    db: &Db,
    words: &str,
    base: Option<&str>,
    defined: &Bases,
    mut visit: impl FnMut(&str, &str) -> Result<(), Error>,
) -> Result<u64, Error> {
    match bring_up_to_date(db) {
        // If the index cannot be rebuilt now, the old one is searched. It still finds most words.
        Ok(()) | Err(DbError::ReadOnly | DbError::Locked) => {}
        Err(error) => return Err(error.into()),
    }
    let transaction = db.read()?;
    let base = base.map(str::to_uppercase);
    let in_use: Bases = match db::state::<String>(&transaction, BASES_IN_USE)? {
        Some(json) => serde_json::from_str(&json).map_err(|error| {
            DbError::Unreadable(UnreadableValue::new("state", BASES_IN_USE, error))
        })?,
        None => Bases::default(),
    };
    if let Some(base) =
        base.as_ref().filter(|base| !defined.names().chain(in_use.names()).contains(*base))
    {
        return Err(Error::refused(
            format!("there is no base {base}"),
            format!("Define it in the settings, as [bases.{base}], and run file20 index run"),
        ));
    }
    let query = words::query(words);
    if query.is_empty() {
        return Ok(0);
    }
    let mut hits = transaction.prepare(
        "SELECT number, z00_title
         FROM (SELECT printf('%09d', rowid) AS number FROM word_index(?1) ORDER BY rowid)
         LEFT JOIN z00 ON z00_library = 'BIB' AND z00_doc_number = number
         WHERE ?2 IS NULL
           OR EXISTS (SELECT 1 FROM z0102 WHERE z0102_doc_number = number AND z0102_base = ?2)",
    )?;
    let mut count = 0;
    for hit in hits.query_map((query, base), |row| Ok([db::text(row, 0), db::text(row, 1)]))? {
        let [number, title] = hit?;
        visit(&number, &title)?;
        count += 1;
    }
    Ok(count)
}
