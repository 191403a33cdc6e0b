//! This module carries counters and run numbers over from the replaced database when a backup is
//! restored.

use rusqlite::{Connection, Result};

use super::{Store, journal, targets};
use crate::db;
use crate::patron::counters::{Counter, LAST_NUMBER};
use crate::stored::target::TargetState;
use crate::text::Value;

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

/// Moves the counters past whatever may have been given since a backup, when the database that
/// would know is lost. `hours` is the backup's age, and `restores` the number of such restores so
/// far, so that restoring the same backup again skips further. Returns the last skipped system ID.
pub fn skip_ahead(restored: &Connection, hours: u64, restores: u64) -> Result<Value> {
    let hours = hours.min(24 * 365);
    let store = Store::new(restored)?;
    let mut counters = store.counters()?;
    let skip = restores * super::count(restored)?.max(100_000) + 10_000 * hours;
    for counter in [Counter::Patron, Counter::Barcode] {
        let is_in_use = matches!(counter, Counter::Patron) || counters[counter] > 0;
        if is_in_use && counters[counter] + skip < LAST_NUMBER {
            counters[counter] += skip;
        }
    }
    store.save_counters(counters)?;
    for target in targets::names(restored)? {
        let state = targets::state(restored, &target)?;
        let skipped_to = state.last_number().max(state.skipped_to) + 100 * restores + 10 * hours;
        targets::set_state(restored, &target, &TargetState { skipped_to, ..state })?;
    }
    Ok(Counter::Patron.value(counters[Counter::Patron]))
}
