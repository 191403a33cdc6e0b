//! The key of a program that runs on while the database's key changes.

use super::key;
use crate::error::Error;
use crate::layout::Row;
use crate::patron::seal::Sealer;
use crate::text::Value;
use rusqlite::Connection;
use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

pub struct Keyring {
    path: PathBuf,
    /// Every key that has fitted, the latest last. A read may have begun before the key changed.
    known: RwLock<Vec<Sealer>>,
}

impl Keyring {
    pub fn new(path: PathBuf, sealer: Sealer) -> Self {
        Self { path, known: RwLock::new(vec![sealer]) }
    }

    /// The PIN of a z308 row of `view`; none if it was altered outside file20. It is an error, and
    /// so no wrong PIN, if the key is not to be had.
    pub fn unseal(&self, row: &Row, view: &Connection) -> Result<Value, Error> {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(pin) = known.iter().rev().find_map(|sealer| sealer.unseal(row).ok()) {
            return Ok(pin);
        }
        drop(known);
        let sealer = key::for_reading(&self.path, view)?;
        let pin = sealer.unseal(row);
        if pin.is_ok() {
            self.known.write().unwrap_or_else(PoisonError::into_inner).push(sealer);
        }
        Ok(pin.unwrap_or_default())
    }

    /// Whether the key's file fits the database.
    pub fn check(&self, view: &Connection) -> Result<(), Error> {
        key::for_reading(&self.path, view).map(drop)
    }
}
