//! This module stores the records that a run rejected, so that `runs N` and `show` can say who they
//! were. It keeps the name, the IDs and the cause of each, and never a PIN.

use super::erasure::ErasedIds;
use crate::db::{self, UnreadableValue};
use crate::text::Value;
use crate::text::escape::json;
use rusqlite::{Connection, Params, Result};

/// One rejected record.
pub struct Rejection {
    pub run: u64,
    pub match_id: Value,
    /// The system ID of the patron that the record matched. It is empty if it matched nobody.
    pub patron: Value,
    pub name: Value,
    pub status: Value,
    /// Why the record was rejected, and where it is in its file.
    pub cause: String,
    /// The record's other IDs, and the values that the cause quotes.
    pub mentions: Vec<Value>,
}

/// Stores a rejection. `position` orders the rejections of one run.
pub fn add(connection: &Connection, position: u64, rejection: &Rejection) -> Result<()> {
    let Rejection { run, match_id, patron, name, status, cause, mentions } = rejection;
    let [match_id, patron, name, status] = [match_id, patron, name, status].map(Value::as_str);
    let sql = "INSERT INTO file20_rejection VALUES (?, ?, ?, ?, ?, ?, ?, ?)";
    let values = (run, position, match_id, patron, name, status, cause, json(mentions));
    connection.prepare_cached(sql)?.execute(values)?;
    Ok(())
}

pub fn of_run(connection: &Connection, run: u64) -> Result<Vec<Rejection>> {
    select(connection, "WHERE run = ? ORDER BY position", [run])
}

/// Returns the latest rejected record that has `id` as its match-id or as another of its IDs. `id`
/// must be in upper case.
pub fn latest_with_id(connection: &Connection, id: &str) -> Result<Option<Rejection>> {
    let clauses = "WHERE ?1 <> '' AND (match_id = ?1 OR patron = ?1 OR instr(mentions, ?2))
        ORDER BY match_id = ?1 DESC, run DESC LIMIT 1";
    Ok(select(connection, clauses, [id, &json(&format!("{ID_MARK}{id}"))])?.pop())
}

/// The prefix that tells a record's own IDs from the other values in [`Rejection::mentions`].
pub const ID_MARK: &str = "id:";

fn select(connection: &Connection, clauses: &str, params: impl Params) -> Result<Vec<Rejection>> {
    let sql = format!("SELECT {COLUMNS} FROM file20_rejection {clauses}");
    connection.prepare(&sql)?.query_map(params, decode)?.collect()
}

const COLUMNS: &str = "run, match_id, patron, name, status, cause, mentions, position";

fn decode(row: &rusqlite::Row) -> Result<Rejection> {
    let run: u64 = row.get(0)?;
    let mentions = serde_json::from_str(&db::text(row, 6))
        .map_err(|error| UnreadableValue::new("file20_rejection", &format!("run {run}"), error))?;
    Ok(Rejection {
        run,
        match_id: db::text(row, 1),
        patron: db::text(row, 2),
        name: db::text(row, 3),
        status: db::text(row, 4),
        cause: db::text(row, 5).into(),
        mentions,
    })
}

pub fn drop_before(connection: &Connection, first_kept: u64) -> Result<()> {
    connection.execute("DELETE FROM file20_rejection WHERE run < ?", [first_kept])?;
    Ok(())
}

/// Removes every rejected record that has an ID of an erased patron. Another person's record is
/// kept, but it loses its cause if that names an erased patron.
pub(super) fn erase(connection: &Connection, erased: &ErasedIds) -> Result<()> {
    const DELETE: &str = "DELETE FROM file20_rejection WHERE (run, position) = (?, ?)";
    const CLEAR: &str = "UPDATE file20_rejection SET mentions = '[]',
        cause = 'The cause named a patron who has been erased.' WHERE (run, position) = (?, ?)";
    let mut edits: Vec<(&str, u64, u64)> = Vec::new();
    let mut select = connection.prepare(&format!("SELECT {COLUMNS} FROM file20_rejection"))?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let Rejection { run, match_id, patron, mentions, .. } = decode(row)?;
        let other_ids = mentions.iter().filter_map(|value| value.strip_prefix(ID_MARK));
        if other_ids.chain([match_id.as_str(), patron.as_str()]).any(|id| erased.has(id)) {
            edits.push((DELETE, run, row.get(7)?));
        } else if mentions.iter().any(|value| erased.has(value)) {
            edits.push((CLEAR, run, row.get(7)?));
        }
    }
    for (sql, run, position) in edits {
        connection.prepare_cached(sql)?.execute([run, position])?;
    }
    Ok(())
}
