//! What is known of each source: whom it claims, the files it has loaded, and its last attempt.

use crate::db;
use crate::input::{Found, Stamp};
use crate::report::Totals;
use crate::text::Value;
use crate::text::escape::json;
use rusqlite::{Connection, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Serialize, Deserialize)]
pub struct File {
    pub stamp: Stamp,
    /// `None` if a newer file was loaded in its place.
    pub loaded: Option<Loaded>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Loaded {
    pub run: u64,
    pub started: String,
    pub digest: String,
    /// Its modification time, unless that lay in the future.
    pub dated: u64,
    /// False for a correction that someone loaded by hand.
    pub is_feed: bool,
    pub counts: Counts,
    /// What the run had to leave undone, in words.
    pub left_undone: Vec<String>,
}

/// [`Totals`], which are public, and so take on no trait for our sake.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Counts([u64; 7]);

impl From<Totals> for Counts {
    fn from(totals: Totals) -> Self {
        Self(crate::report::named_totals(&totals).map(|(_, count)| count))
    }
}

impl From<Counts> for Totals {
    fn from(Counts([read, new, changed, unchanged, deleted, rejected, warnings]): Counts) -> Self {
        Self { read, new, changed, unchanged, deleted, rejected, warnings }
    }
}

/// A night on which a source stored nothing.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attempt {
    pub at: String,
    pub end: End,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum End {
    /// Its first file has not come.
    Waiting,
    Failed(String),
    Held(Hold),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Hold {
    pub file: Found,
    pub digest: String,
    pub reasons: Vec<String>,
    pub counts: Counts,
}

/// Oldest first.
pub fn files(connection: &Connection, source: &str) -> Result<Vec<File>> {
    let sql = "SELECT file FROM file20_file WHERE source = ? ORDER BY id";
    let texts = db::texts(connection, sql, [source])?;
    Ok(texts.iter().filter_map(|text| serde_json::from_str(text).ok()).collect())
}

pub fn add_file(connection: &Connection, source: &str, file: &File) -> Result<()> {
    let sql = "INSERT INTO file20_file (source, file) VALUES (?, ?)";
    connection.prepare_cached(sql)?.execute((source, json(file))).map(drop)
}

/// The old name keeps its files too, for an undo.
pub fn copy_files(connection: &Connection, old: &str, new: &str) -> Result<()> {
    let sql = "INSERT INTO file20_file (source, file)
        SELECT ?2, file FROM file20_file WHERE source = ?1 ORDER BY id";
    connection.execute(sql, [old, new]).map(drop)
}

pub fn attempt(connection: &Connection, source: &str) -> Result<Option<Attempt>> {
    let sql = "SELECT attempt FROM file20_attempt WHERE source = ?";
    Ok(db::texts(connection, sql, [source])?
        .pop()
        .and_then(|text| serde_json::from_str(&text).ok()))
}

pub fn set_attempt(connection: &Connection, source: &str, attempt: Option<&Attempt>) -> Result<()> {
    match attempt {
        Some(it) => {
            connection.execute("REPLACE INTO file20_attempt VALUES (?, ?)", (source, json(it)))
        }
        None => connection.execute("DELETE FROM file20_attempt WHERE source = ?", [source]),
    }
    .map(drop)
}

/// How many patrons each source lists. Grouping in SQL would sort them all.
pub fn listed(connection: &Connection) -> Result<BTreeMap<Value, u64>> {
    let sql = "SELECT claim_id, claim_source FROM claim WHERE claim_expired_on <= '00000000'
        ORDER BY claim_id";
    let (mut select, mut counts) = (connection.prepare(sql)?, BTreeMap::new());
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let (last, count) = counts.entry(db::text(row, 1)).or_insert((Value::default(), 0));
        let id = db::text(row, 0);
        if id != *last {
            (*last, *count) = (id, *count + 1);
        }
    }
    Ok(counts.into_iter().map(|(source, (_, count))| (source, count)).collect())
}

pub fn listed_by(connection: &Connection, source: &str) -> Result<u64> {
    let sql = "SELECT count(*) FROM (SELECT DISTINCT claim_id FROM claim WHERE claim_source = ? AND claim_expired_on <= '00000000')";
    connection.query_row(sql, [source], |row| row.get(0))
}

/// The patrons on whom a source has claims, held or lapsed.
pub fn claimed_by(connection: &Connection, source: &str) -> Result<Vec<Value>> {
    let sql = "SELECT DISTINCT claim_id FROM claim WHERE claim_source = ? ORDER BY claim_id";
    db::texts(connection, sql, [source])
}
