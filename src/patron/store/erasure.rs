//! This module removes all data about some patrons from the tables, the journal and the records of
//! targets. Everyone else's history stays usable.

use std::collections::BTreeSet;

use rusqlite::{Connection, Result};
use rustc_hash::FxHashSet;

use super::fingerprint::FingerprintMap;
use super::journal::{self, MERGE, Run};
use super::targets::{self, SentRecords};
use super::{Store, proxies};
use crate::db::{self, Db, DbError};
use crate::layout::tables::z303;
use crate::layout::{Change, Row};
use crate::patron::cipher::PinCipher;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{TABLES, id_hash};
use crate::text::Value;

/// The key in the state table that is set while erased values may remain in the database file or
/// its log.
const SCRUB_NEEDED: &str = "owes-scrub";

/// Returns the patrons whose z305 rows all expired before `day`.
pub fn expired_before(connection: &Connection, day: &str) -> Result<Vec<Value>> {
    let sql = "SELECT z305_id FROM z305 GROUP BY z305_id
        HAVING min(z305_expiry_date) > '00000000' AND max(z305_expiry_date) < ?";
    db::texts(connection, sql, [day])
}

/// A deleted patron, and one of the IDs that they had.
pub struct Former {
    pub patron: Value,
    pub key_type: Value,
    pub data: Value,
}

/// Returns the IDs of all deleted patrons. It reads the whole journal.
pub fn former_ids(connection: &Connection) -> Result<Vec<Former>> {
    let sql = "SELECT DISTINCT patron, old ->> 'key-type', old ->> 'key-data' FROM journal
        WHERE table_name = 'z308' AND old NOTNULL AND patron NOT IN (SELECT z303_id FROM z303)";
    let former = |row: &rusqlite::Row| {
        Ok(Former { patron: db::text(row, 0), key_type: db::text(row, 1), data: db::text(row, 2) })
    };
    connection.prepare(sql)?.query_map([], former)?.collect()
}

/// Every ID that the erased patrons have, or once had.
pub(super) struct ErasedIds {
    pub hashes: FxHashSet<u64>,
}

impl ErasedIds {
    /// Reads the IDs of the patrons in the table `temp.erased`, before their rows are deleted.
    fn read(connection: &Connection) -> Result<Self> {
        let sql = "SELECT id FROM temp.erased
            UNION SELECT z308_key_data FROM z308 WHERE z308_id IN temp.erased
            UNION SELECT old ->> 'key-data' FROM journal
            WHERE table_name = 'z308' AND patron IN temp.erased";
        let ids = db::texts(connection, sql, [])?;
        Ok(Self { hashes: ids.iter().filter(|id| !id.is_empty()).map(|id| id_hash(id)).collect() })
    }

    pub fn has(&self, id: &str) -> bool {
        self.hashes.contains(&id_hash(id))
    }
}

/// Erases the patrons. So that nobody else is later given their accounts in a target, hashes of those
/// accounts are kept. `cipher` has the key for the hashes, and without it none are kept.
pub fn erase(
    connection: &Connection,
    ids: &BTreeSet<Value>,
    cipher: Option<&PinCipher>,
) -> Result<(), DbError> {
    connection.execute_batch(
        "DROP TABLE IF EXISTS temp.erased; CREATE TEMP TABLE erased (id TEXT PRIMARY KEY)",
    )?;
    let mut add = connection.prepare("INSERT INTO temp.erased VALUES (?)")?;
    for id in ids {
        add.execute([id.as_str()]).map(drop)?;
    }

    let erased_ids = ErasedIds::read(connection)?;
    super::alerts::erase(connection, &erased_ids)?;
    super::rejections::erase(connection, &erased_ids)?;
    forget_undone_merges(connection, ids)?;
    for target in targets::names(connection)? {
        super::accounts::erase(connection, &target, cipher)?;
    }
    connection.execute("DELETE FROM file20_outbox WHERE patron IN temp.erased", [])?;
    for table in TABLES {
        let name = table.name;
        let owner = table.key[0].column();
        connection.execute(&format!("DELETE FROM {name} WHERE {owner} IN temp.erased"), [])?;
    }
    connection.execute("DELETE FROM journal WHERE patron IN temp.erased", [])?;
    unlink_proxies(connection, ids)?;
    rename_runs(connection, ids)?;
    for target in targets::names(connection)? {
        let sent_records = SentRecords::new(connection, &target);
        for id in ids {
            sent_records.erase(id)?;
        }
    }
    connection.execute("DELETE FROM file20_touched WHERE patron IN temp.erased", [])?;
    Ok(mark_scrub_needed(connection)?)
}

/// Removes a merge that was undone from the history of the patron who is not erased. Those entries
/// hold values of the erased patron, and together they change nothing.
fn forget_undone_merges(connection: &Connection, ids: &BTreeSet<Value>) -> Result<()> {
    let runs = journal::runs(connection)?;
    for (at, merge) in runs.iter().enumerate().filter(|(_, run)| run.command == MERGE) {
        let Some((keep, other)) = merge.subject.split_once(' ') else { continue };
        if !ids.contains(other) || ids.contains(keep) {
            continue;
        }
        let undo_of = |last: u64, run: &Run| if run.undoes == Some(last) { run.id } else { last };
        let last = runs[at..].iter().fold(merge.id, undo_of);
        let sql = "DELETE FROM journal WHERE run BETWEEN ? AND ? AND patron = ? AND ?1 <> ?2";
        connection.execute(sql, (merge.id, last, keep))?;
    }
    Ok(())
}

/// Removes the links from proxies to the erased patrons, in the tables and in the journal. The
/// proxies' runs can then still be undone.
fn unlink_proxies(connection: &Connection, ids: &BTreeSet<Value>) -> Result<(), DbError> {
    let mut fingerprint_map = FingerprintMap::default();
    let mut linked = BTreeSet::new();
    let mut unlinked = |old: &Row| {
        let mut new = old.clone();
        proxies::repoint(&mut new, |to| ids.contains(to), "");
        if new != *old {
            fingerprint_map.add(old, &new);
            linked.insert(Value::from(old.owner()));
        }
        new
    };
    let mut store = Store::new(connection)?;
    for link in proxies::links(connection)?.iter().filter(|link| ids.contains(&link.to)) {
        let old = store.patron(&link.from)?.person().cloned();
        let new = old.as_ref().map(&mut unlinked);
        if let Some(change) = &Change::between(old, new) {
            store.apply(change)?;
        }
    }
    let names_anyone = "concat(old, new) GLOB '*\"pr[oi][xm]*-id\":*'";
    journal::rewrite_rows(connection, &z303::TABLE, names_anyone, &mut unlinked)?;
    if !linked.is_empty() {
        connection.execute_batch(
            "DROP TABLE IF EXISTS temp.linked; CREATE TEMP TABLE linked (id TEXT PRIMARY KEY)",
        )?;
        for id in linked {
            connection.execute("INSERT INTO temp.linked VALUES (?)", [id.as_str()])?;
        }
        journal::rewrite_fingerprints(connection, "patron IN temp.linked", |old| {
            fingerprint_map.apply(old)
        })?;
    }
    Ok(())
}

/// Removes the erased IDs from the list of runs. A run about one patron has their ID as its
/// subject.
fn rename_runs(connection: &Connection, ids: &BTreeSet<Value>) -> Result<()> {
    const ERASED: &str = "(erased)";
    for run in journal::runs(connection)? {
        let hide = |id| if ids.contains(id) { ERASED } else { id };
        let subject = match (run.command.as_str(), run.subject.split_once(' ')) {
            (MERGE, Some((keep, other))) => format!("{} {}", hide(keep), hide(other)),
            ("set" | "protect", _) => hide(&run.subject).to_owned(),
            _ => continue,
        };
        if subject != run.subject {
            connection.execute("UPDATE run SET subject = ? WHERE id = ?", (subject, run.id))?;
        }
    }
    Ok(())
}

pub fn mark_scrub_needed(connection: &Connection) -> Result<()> {
    db::set_state(connection, SCRUB_NEEDED, true)
}

/// Forgets the erased patrons whom a target was still to be told about. Use it for a target that
/// will get no further delivery.
pub fn forget_in_target(connection: &Connection, target: &str) -> Result<()> {
    connection
        .execute("DELETE FROM file20_sent WHERE target = ? AND patron GLOB 'erased *'", [target])?;
    Ok(())
}

pub fn is_scrub_needed(connection: &Connection) -> Result<bool> {
    Ok(db::state(connection, SCRUB_NEEDED)?.unwrap_or(false))
}

/// Rewrites the database file and empties its log, if an erasure has not done so yet.
pub fn scrub_if_needed(db: &Db) -> Result<(), DbError> {
    if !is_scrub_needed(&*db.read()?)? {
        return Ok(());
    }
    db.scrub()?;
    let transaction = db.write()?;
    transaction.execute("DELETE FROM state WHERE name = ?", [SCRUB_NEEDED])?;
    transaction.commit()
}
