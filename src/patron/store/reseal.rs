//! Changing every sealed PIN, in the tables and in their history.

use super::fingerprint::{Fingerprints, Renumbering};
use super::{journal, targets};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::z308::{self, VERIFICATION};
use crate::layout::{Change, Row};
use crate::text::Value;
use rusqlite::Connection;

/// Gives each ID that has a PIN the verification that `seal` makes for it, and counts those in the
/// table. Every run can be undone as before.
pub fn reseal(
    connection: &Connection,
    mut seal: impl FnMut(&Row) -> Value,
) -> Result<u64, DbError> {
    let mut renumbering = Renumbering::default();
    let mut resealed = |old: &Row| {
        let new = with_new_seal(old, &mut seal);
        if !old.is_blank(VERIFICATION) {
            renumbering.add(old, &new);
        }
        new
    };
    let (mut table, mut count) = (TableStore::new(connection, &z308::TABLE)?, 0);
    let owners = "SELECT DISTINCT z308_id FROM z308 WHERE z308_verification <> '' ORDER BY 1";
    for owner in db::texts(connection, owners, [])? {
        for old in table.owned_by(&owner)? {
            let new = resealed(&old);
            if let Some(change) = Change::between(Some(old), Some(new)) {
                table.apply(&change)?;
                count += 1;
            }
        }
    }
    journal::rewrite_rows(connection, &z308::TABLE, "1", &mut resealed)?;
    journal::rewrite_fingerprints(connection, "1", |old: Fingerprints| renumbering.apply(old))?;
    targets::rewrite_ids(connection, |old| with_new_seal(old, &mut seal))?;
    Ok(count)
}

fn with_new_seal(old: &Row, seal: &mut impl FnMut(&Row) -> Value) -> Row {
    let mut new = old.clone();
    if !old.is_blank(VERIFICATION) {
        new.set(VERIFICATION, seal(old));
    }
    new
}
