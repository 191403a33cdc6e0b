//! This module carries counters and run numbers over from the replaced database when a backup is
//! restored.

use super::journal;
use crate::db;
use rusqlite::{Connection, Result};

/// The key in the state table for the number of the last run that a restore has lost.
const LAST_LOST_RUN: &str = "last-lost-run";

/// Raises the counters and the run number of `restored` to those of `replaced`, so that no ID or
/// number is given twice.
pub fn carry_forward(replaced: &Connection, restored: &Connection, has_lost: bool) -> Result<()> {
    let mut select = replaced
        .prepare("SELECT name, value FROM state WHERE name GLOB 'last-*' AND value = value + 0")?;
    for counter in select.query_map([], |row| <(String, i64)>::try_from(row))? {
        let (name, value) = counter?;
        db::set_state(restored, &name, db::state(restored, &name)?.max(Some(value)))?;
    }
    let last = journal::last_run(replaced)?.max(journal::last_run(restored)?);
    restored.execute("DELETE FROM sqlite_sequence WHERE name = 'run'", [])?;
    restored.execute("INSERT INTO sqlite_sequence VALUES ('run', ?)", [last])?;
    if has_lost {
        db::set_state(restored, LAST_LOST_RUN, last)?;
    }
    Ok(())
}

pub fn last_lost_run(connection: &Connection) -> Result<Option<u64>> {
    db::state(connection, LAST_LOST_RUN)
}
