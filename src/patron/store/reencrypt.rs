//! This module replaces every encrypted PIN, in the tables, the journal and the records of targets.

use super::fingerprint::{FingerprintMap, Fingerprints};
use super::{journal, targets};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::correction;
use crate::layout::tables::z308::{self, VERIFICATION};
use crate::layout::{Change, Row};
use crate::patron::corrections::former_pin;
use crate::text::Value;
use rusqlite::Connection;

/// Replaces each PIN with the value that `encrypt` returns for its row, and returns the number of z308
/// rows that changed. Every run can still be undone afterwards.
pub fn reencrypt(
    connection: &Connection,
    mut encrypt: impl FnMut(&Row) -> Value,
) -> Result<u64, DbError> {
    let mut fingerprint_map = FingerprintMap::default();
    let mut reencrypted = |old: &Row| {
        let new = with_new_pin(old, &mut encrypt);
        if !old.is_blank(VERIFICATION) {
            fingerprint_map.add(old, &new);
        }
        new
    };
    let mut table = TableStore::new(connection, &z308::TABLE)?;
    let mut count = 0;
    let owners = "SELECT DISTINCT z308_id FROM z308 WHERE z308_verification <> '' ORDER BY 1";
    for owner in db::texts(connection, owners, [])? {
        for old in table.owned_by(&owner)? {
            let new = reencrypted(&old);
            if let Some(change) = Change::between(Some(old), Some(new)) {
                table.apply(&change)?;
                count += 1;
            }
        }
    }
    journal::rewrite_rows(connection, &z308::TABLE, "1", &mut reencrypted)?;
    journal::rewrite_fingerprints(connection, "1", |old: Fingerprints| fingerprint_map.apply(old))?;
    targets::rewrite_ids(connection, |old| with_new_pin(old, &mut encrypt))?;
    reencrypt_former_pins(connection, &mut encrypt)?;
    Ok(count)
}

/// Does the same for the PINs that corrections have replaced.
fn reencrypt_former_pins(
    connection: &Connection,
    encrypt: &mut impl FnMut(&Row) -> Value,
) -> Result<(), DbError> {
    let mut reencrypted = |old: &Row| {
        let mut new = old.clone();
        if let Some(id) = former_pin(old) {
            new.set(correction::FORMER, encrypt(&id));
        }
        new
    };
    let mut table = TableStore::new(connection, &correction::TABLE)?;
    for owner in
        db::texts(connection, "SELECT DISTINCT file20_correction_id FROM file20_correction", [])?
    {
        for old in table.owned_by(&owner)? {
            let new = reencrypted(&old);
            if new != old {
                table.apply(&Change::Delete(old))?;
                // A PIN that was dropped, because the key is lost, cannot be compared with a feed's.
                if !new.is_blank(correction::FORMER) {
                    table.apply(&Change::Insert(new))?;
                }
            }
        }
    }
    Ok(journal::rewrite_rows(connection, &correction::TABLE, "1", &mut reencrypted)?)
}

fn with_new_pin(old: &Row, encrypt: &mut impl FnMut(&Row) -> Value) -> Row {
    let mut new = old.clone();
    if !old.is_blank(VERIFICATION) {
        new.set(VERIFICATION, encrypt(old));
    }
    new
}
