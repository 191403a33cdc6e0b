//! Finds the stored values that cannot be decoded, for `file20 check`.

use rusqlite::{Connection, Result};

use super::alert::Alert;
use super::catalog::Marc;
use super::source::{Attempt, FileRecord};
use super::target::{AccountHolder, SentPatron, TargetState};
use super::{Stored, last_line};
use crate::db::{self, UnreadableValue};

/// Decodes every stored value of every type in this module, and returns the failures.
pub fn unreadable_values(connection: &Connection) -> Result<Vec<UnreadableValue>> {
    let mut failures = unreadable::<FileRecord>(connection)?;
    failures.extend(unreadable::<Attempt>(connection)?);
    failures.extend(unreadable::<TargetState>(connection)?);
    failures.extend(unreadable::<AccountHolder>(connection)?);
    failures.extend(unreadable::<SentPatron>(connection)?);
    failures.extend(unreadable::<Marc>(connection)?);
    failures.extend(unreadable::<Alert>(connection)?);
    let sql = "SELECT substr(name, length(?1) + 1), CAST(value AS TEXT) FROM state WHERE name GLOB ?1 || '*'";
    let decode = |row: &rusqlite::Row| Ok(last_line::decode(&db::text(row, 1), &db::text(row, 0)));
    for decoded in connection.prepare(sql)?.query_map([last_line::KEY_PREFIX], decode)? {
        failures.extend(decoded?.err());
    }
    Ok(failures)
}

fn unreadable<T: Stored>(connection: &Connection) -> Result<Vec<UnreadableValue>> {
    let sql = format!("SELECT {}, {} FROM {}", T::COLUMN, T::OWNER_COLUMN, T::TABLE);
    let mut statement = connection.prepare(&sql)?;
    let mut rows = statement.query([])?;
    let mut failures = Vec::new();
    while let Some(row) = rows.next()? {
        if let Err(failure) = T::decode(&db::text(row, 0), &db::text(row, 1)) {
            failures.push(failure);
        }
    }
    Ok(failures)
}
