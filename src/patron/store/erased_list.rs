//! This module keeps a list of who has been erased, so that a restore can erase them again.
//!
//! The list has a keyed hash of each system ID. Without the key, it does not show whether a given
//! ID is on it.

use crate::db;
use crate::patron::cipher::PinCipher;
use crate::text::Value;
use rusqlite::{Connection, Result};
use std::collections::BTreeSet;

/// One erased patron.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    run: u64,
    hash: Value,
    /// A value that shows which key made the hash. Both are empty if no key was available.
    key_mark: Value,
}

/// The cipher's tag depends on the key and on the ID, and the ID cannot be got back from it.
fn hash(cipher: &PinCipher, id: &str) -> Value {
    cipher.encrypt("erased", id, "erased")
}

fn key_mark(cipher: &PinCipher) -> Value {
    cipher.encrypt("erased", "", "key")
}

pub fn add<'a>(
    connection: &Connection,
    run: u64,
    ids: impl Iterator<Item = &'a Value>,
    cipher: Option<&PinCipher>,
) -> Result<()> {
    let key_mark = cipher.map(key_mark).unwrap_or_default();
    for id in ids {
        let hash = cipher.map(|cipher| hash(cipher, id)).unwrap_or_default();
        store(connection, &Entry { run, hash, key_mark: key_mark.clone() })?;
    }
    Ok(())
}

pub fn store(connection: &Connection, entry: &Entry) -> Result<()> {
    let mut insert = connection.prepare_cached("REPLACE INTO file20_erased VALUES (?, ?, ?)")?;
    insert.execute((entry.run, entry.hash.as_str(), entry.key_mark.as_str())).map(drop)
}

pub fn entries(connection: &Connection) -> Result<BTreeSet<Entry>> {
    let entry = |row: &rusqlite::Row| {
        Ok(Entry { run: row.get(0)?, hash: db::text(row, 1), key_mark: db::text(row, 2) })
    };
    connection
        .prepare("SELECT run, hash, key_mark FROM file20_erased")?
        .query_map([], entry)?
        .collect()
}

pub fn has_run(entries: &BTreeSet<Entry>, run: u64) -> bool {
    entries.iter().any(|entry| entry.run == run)
}

/// The people of a database who are on a list.
pub struct Listed {
    pub ids: BTreeSet<Value>,
    /// Whether some entries were made with a key that is no longer there.
    pub has_unknown_key: bool,
}

/// Finds the people on a list among the patrons, the journal and the rejections of a database.
pub fn find(connection: &Connection, list: &[&Entry], keys: &[PinCipher]) -> Result<Listed> {
    let marks: BTreeSet<_> = list.iter().map(|entry| &entry.key_mark).collect();
    let hashes: BTreeSet<_> = list.iter().map(|entry| &entry.hash).collect();
    let keys: Vec<_> = keys.iter().filter(|key| marks.contains(&key_mark(key))).collect();
    let has_unknown_key = marks.iter().any(|mark| keys.iter().all(|key| key_mark(key) != **mark));
    let mut ids = BTreeSet::new();
    if !keys.is_empty() {
        let sql = "SELECT z303_id FROM z303 UNION SELECT patron FROM journal
            UNION SELECT match_id FROM file20_rejection";
        db::each_text(connection, sql, [], |id| {
            if keys.iter().any(|key| hashes.contains(&hash(key, &id))) {
                ids.insert(id);
            }
            Ok::<(), rusqlite::Error>(())
        })?;
    }
    Ok(Listed { ids, has_unknown_key })
}
