//! Giving the database a new key.

use crate::clock::Clock;
use crate::db::Db;
use crate::error::{Error, KeyProblem};
use crate::layout::tables::z308;
use crate::patron::seal::Sealer;
use crate::patron::store::{self, key};
use crate::text::Value;
use rusqlite::Connection;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Rekeyed {
    /// Those in z308 that were sealed anew, or dropped.
    pub pins: u64,
    /// Those, there or in the history, that the old key did not open. They stay as they are.
    pub damaged: u64,
    /// Where the old key is kept.
    pub earlier: Option<PathBuf>,
}

/// Seals every PIN under a new key.
pub fn rotate(db: &Db, key_file: &Path, clock: &Clock, is_dry: bool) -> Result<Rekeyed, Error> {
    replace(db, key_file, clock, is_dry, |view| key::for_reading(key_file, view).map(Some))
}

/// Drops every PIN, which only a database whose key is lost may ask for.
pub fn reset(db: &Db, key_file: &Path, clock: &Clock, is_dry: bool) -> Result<Rekeyed, Error> {
    use KeyProblem::{Malformed, Missing, Wrong};
    replace(db, key_file, clock, is_dry, |view| match key::for_reading(key_file, view) {
        Ok(_) if key::holds_pins(view)? => Err(Error::refused(format!(
            "the key {} is not lost: it opens the PINs, so none was dropped. For a new key that \
             keeps them, run file20 key rotate",
            key_file.display()
        ))),
        Ok(_) | Err(Error::Key { problem: Malformed | Missing | Wrong, .. }) => Ok(None),
        Err(error) => Err(error),
    })
}

fn replace(
    db: &Db,
    key_file: &Path,
    clock: &Clock,
    is_dry: bool,
    old_key: impl FnOnce(&Connection) -> Result<Option<Sealer>, Error>,
) -> Result<Rekeyed, Error> {
    let transaction = db.write()?;
    let old = old_key(&transaction)?;
    if is_dry {
        return move_pins(&transaction, old.as_ref(), &key::passing()?);
    }
    key::settle_next(key_file, &transaction)?;
    let key::Next { sealer, earlier } = key::make_next(key_file, clock.today())?;
    let rekeyed = move_pins(&transaction, old.as_ref(), &sealer)?;
    transaction.commit()?;
    // If a load has got in first, that names the key.
    if let Ok(lock) = db.write() {
        key::settle_next(key_file, &lock)?;
    }
    Ok(Rekeyed { earlier, ..rekeyed })
}

/// Takes the database from one key to another. Without the old one, the PINs are dropped.
pub(super) fn move_pins(
    connection: &Connection,
    old: Option<&Sealer>,
    new: &Sealer,
) -> Result<Rekeyed, Error> {
    let mut damaged = 0;
    let pins = store::reseal(connection, |row| match old.map(|old| old.unseal(row)) {
        None => Value::default(),
        Some(Ok(pin)) => new.seal(&pin, &row[z308::ID], &row[z308::KEY_TYPE]),
        Some(Err(_)) => {
            damaged += 1;
            row[z308::VERIFICATION].into()
        }
    })?;
    key::adopt(new, connection)?;
    Ok(Rekeyed { pins, damaged, earlier: None })
}
