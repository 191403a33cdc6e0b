//! This module does the work of `file20 key`, which replaces the key that encrypts the PINs.

use crate::clock::Clock;
use crate::db::{Db, DbError};
use crate::error::{Error, KeyProblem};
use crate::layout::tables::z308;
use crate::patron::cipher::PinCipher;
use crate::patron::store::{self, key};
use crate::run_mode::RunMode;
use crate::text::Value;
use rusqlite::Connection;
use std::path::{Path, PathBuf};

/// The result of replacing the key.
#[derive(Default)]
pub struct Rekeyed {
    /// The number of PINs in z308 that were encrypted again, or dropped.
    pub pins: u64,
    /// The number of PINs, in z308 or the journal, that the old key could not decrypt. They are
    /// left unchanged.
    pub damaged: u64,
    /// The file in which the old key is kept.
    pub earlier: Option<PathBuf>,
    /// This is set if PINs under the old key could not be cleared from the file's free pages.
    pub scrub_error: Option<DbError>,
}

/// Encrypts every PIN with a new key.
pub fn rotate(db: &Db, key_file: &Path, clock: &Clock, mode: RunMode) -> Result<Rekeyed, Error> {
    replace(db, key_file, clock, mode, |view| key::for_reading(key_file, view).map(Some))
}

/// Drops every PIN and makes a new key. It refuses if the present key still works.
pub fn reset(db: &Db, key_file: &Path, clock: &Clock, mode: RunMode) -> Result<Rekeyed, Error> {
    use KeyProblem::{Malformed, Missing, Wrong};
    replace(db, key_file, clock, mode, |view| match key::for_reading(key_file, view) {
        Ok(_) if key::holds_pins(view)? => Err(Error::refused(
            format!(
                "the key {} is not lost: it opens the PINs, so none was dropped",
                key_file.display()
            ),
            "For a new key that keeps them, run file20 key rotate",
        )),
        Ok(_) | Err(Error::Key { problem: Malformed | Missing | Wrong, .. }) => Ok(None),
        Err(error) => Err(error),
    })
}

fn replace(
    db: &Db,
    key_file: &Path,
    clock: &Clock,
    mode: RunMode,
    old_key: impl FnOnce(&Connection) -> Result<Option<PinCipher>, Error>,
) -> Result<Rekeyed, Error> {
    let transaction = db.write()?;
    let old = old_key(&transaction)?;
    if mode.is_dry_run() {
        return move_pins(&transaction, old.as_ref(), &key::temporary()?);
    }
    key::settle_next(key_file, &transaction)?;
    let key::Next { cipher, earlier } = key::make_next(key_file, clock.today())?;
    let rekeyed = move_pins(&transaction, old.as_ref(), &cipher)?;
    transaction.commit()?;
    // If a load has taken the lock first, that load renames the new key instead.
    if let Ok(lock) = db.write() {
        key::settle_next(key_file, &lock)?;
    }
    Ok(Rekeyed { earlier, scrub_error: db.scrub().err(), ..rekeyed })
}

/// Encrypts every PIN with the key `new` in place of `old`. If there is no old key, the PINs are
/// dropped.
pub(super) fn move_pins(
    connection: &Connection,
    old: Option<&PinCipher>,
    new: &PinCipher,
) -> Result<Rekeyed, Error> {
    let mut damaged = 0;
    let pins = store::reencrypt(connection, |row| match old.map(|old| old.decrypt(row)) {
        None => Value::default(),
        Some(Ok(pin)) => new.encrypt(&pin, &row[z308::ID], &row[z308::KEY_TYPE]),
        Some(Err(_)) => {
            damaged += 1;
            row[z308::VERIFICATION].into()
        }
    })?;
    key::adopt(new, connection)?;
    Ok(Rekeyed { pins, damaged, ..Rekeyed::default() })
}
