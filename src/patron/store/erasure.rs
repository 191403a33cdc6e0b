//! Taking every trace of some patrons out of the database, and leaving everyone else's history.

use super::fingerprint::Renumbering;
use super::journal::{self, MERGE, Run};
use super::targets::{self, Memory};
use super::{Store, proxies};
use crate::db::{self, Db, DbError};
use crate::layout::tables::z303;
use crate::layout::{Change, Row};
use crate::patron::lookup::Lookup;
use crate::patron::rows::TABLES;
use crate::text::Value;
use rusqlite::{Connection, Result};
use std::collections::BTreeSet;

/// Set while deleted values may linger in the file or its log.
const OWES_SCRUB: &str = "owes-scrub";

/// The patrons whose z305 rows all ended before `day`.
pub fn expired_before(connection: &Connection, day: &str) -> Result<Vec<Value>> {
    let sql = "SELECT z305_id FROM z305 GROUP BY z305_id
        HAVING min(z305_expiry_date) > '00000000' AND max(z305_expiry_date) < ?";
    db::texts(connection, sql, [day])
}

/// A record that is no longer stored, and one of the IDs that it had.
pub struct Former {
    pub patron: Value,
    pub key_type: Value,
    pub data: Value,
}

/// It reads the whole journal.
pub fn former_ids(connection: &Connection) -> Result<Vec<Former>> {
    let sql = "SELECT DISTINCT patron, old ->> 'key-type', old ->> 'key-data' FROM journal
        WHERE table_name = 'z308' AND old NOTNULL AND patron NOT IN (SELECT z303_id FROM z303)";
    let former = |row: &rusqlite::Row| {
        Ok(Former { patron: db::text(row, 0), key_type: db::text(row, 1), data: db::text(row, 2) })
    };
    connection.prepare(sql)?.query_map([], former)?.collect()
}

pub fn erase(connection: &Connection, ids: &BTreeSet<Value>) -> Result<(), DbError> {
    connection.execute_batch(
        "DROP TABLE IF EXISTS temp.erased; CREATE TEMP TABLE erased (id TEXT PRIMARY KEY)",
    )?;
    let mut add = connection.prepare("INSERT INTO temp.erased VALUES (?)")?;
    ids.iter().try_for_each(|id| add.execute([id.as_str()]).map(drop))?;

    forget_undone_merges(connection, ids)?;
    for table in TABLES {
        let (name, owner) = (table.name, table.key[0].column());
        connection.execute(&format!("DELETE FROM {name} WHERE {owner} IN temp.erased"), [])?;
    }
    connection.execute("DELETE FROM journal WHERE patron IN temp.erased", [])?;
    unlink_proxies(connection, ids)?;
    rename_runs(connection, ids)?;
    for target in targets::names(connection)? {
        let memory = Memory { connection, target: &target };
        ids.iter().try_for_each(|id| memory.erase(id))?;
    }
    Ok(owe_scrub(connection)?)
}

/// From a merge to its undo, each of the two has values of the other in their history. Those runs
/// come to nothing together, so the one who stays can do without them.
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

/// It is as if nobody had ever named them, so their proxies' runs undo as before.
fn unlink_proxies(connection: &Connection, ids: &BTreeSet<Value>) -> Result<(), DbError> {
    let (mut renumbering, mut linked) = (Renumbering::default(), BTreeSet::new());
    let mut unlinked = |old: &Row| {
        let mut new = old.clone();
        proxies::repoint(&mut new, |to| ids.contains(to), "");
        if new != *old {
            renumbering.add(old, &new);
            linked.insert(Value::from(old.owner()));
        }
        new
    };
    let mut store = Store::new(connection)?;
    for link in proxies::links(connection)?.iter().filter(|link| ids.contains(&link.to)) {
        let old = store.patron(&link.from)?.person().cloned();
        let new = old.as_ref().map(&mut unlinked);
        Change::between(old, new).iter().try_for_each(|change| store.apply(change))?;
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
            renumbering.apply(old)
        })?;
    }
    Ok(())
}

/// The runs that were about one patron have their ID as their subject.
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

pub fn owe_scrub(connection: &Connection) -> Result<()> {
    db::set_state(connection, OWES_SCRUB, true)
}

pub fn owes_scrub(connection: &Connection) -> Result<bool> {
    Ok(db::state(connection, OWES_SCRUB)?.unwrap_or(false))
}

/// Rewrites the file and empties its log, if an erasure has left that to be done.
pub fn scrub_if_owed(db: &Db) -> Result<(), DbError> {
    if !owes_scrub(&*db.read()?)? {
        return Ok(());
    }
    db.scrub()?;
    let transaction = db.write()?;
    transaction.execute("DELETE FROM state WHERE name = ?", [OWES_SCRUB])?;
    transaction.commit()
}
