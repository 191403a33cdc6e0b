//! This module keeps the server's key up to date, because `file20 key rotate` may replace it while
//! the server runs.

use super::key;
use crate::error::Error;
use crate::layout::Row;
use crate::patron::cipher::PinCipher;
use crate::text::Value;
use rusqlite::Connection;
use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

/// The keys that a running server has used.
pub struct Keyring {
    path: PathBuf,
    /// Every key that has worked, with the latest last. A read may have started before the key was
    /// replaced.
    known: RwLock<Vec<PinCipher>>,
}

impl Keyring {
    pub fn new(path: PathBuf, cipher: PinCipher) -> Self {
        Self { path, known: RwLock::new(vec![cipher]) }
    }

    /// Decrypts the PIN of a z308 row that was read from `view`. The result is empty if the PIN was
    /// altered outside file20.
    ///
    /// A missing key is an error, so that it does not count as a wrong PIN.
    pub fn decrypt(&self, row: &Row, view: &Connection) -> Result<Value, Error> {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(pin) = known.iter().rev().find_map(|cipher| cipher.decrypt(row).ok()) {
            return Ok(pin);
        }
        drop(known);
        let cipher = key::for_reading(&self.path, view)?;
        let pin = cipher.decrypt(row);
        if pin.is_ok() {
            self.known.write().unwrap_or_else(PoisonError::into_inner).push(cipher);
        }
        Ok(pin.unwrap_or_default())
    }

    /// Fails unless the key file belongs to the database.
    pub fn check(&self, view: &Connection) -> Result<(), Error> {
        key::for_reading(&self.path, view).map(drop)
    }
}
