//! This module encrypts PINs with a key that is kept outside the database (rule 7).
//!
//! It uses AES-256-GCM-SIV without a random nonce, which that cipher is designed to allow. The same
//! PIN for the same patron and type of ID always gives the same text, so a PIN that is sent again
//! is not a change. The text reveals nothing else, except the PIN's length to the nearest 16 bytes.

use crate::error::{Error, KeyProblem};
use crate::layout::Row;
use crate::layout::tables::z308;
use crate::text::Value;
use aes_gcm_siv::aead::{Aead, Payload};
use aes_gcm_siv::{Aes256GcmSiv, KeyInit, Nonce};
use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use std::path::{Path, PathBuf};

pub type Key = [u8; 32];

/// Encrypts and decrypts PINs with one key.
#[derive(Clone)]
pub struct PinCipher {
    cipher: Aes256GcmSiv,
    path: PathBuf,
}

impl PinCipher {
    /// Creates a cipher. `path` is the key's file, which is named in errors.
    pub fn new(key: Key, path: &Path) -> Self {
        Self { cipher: Aes256GcmSiv::new(&key.into()), path: path.to_owned() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Encrypts a PIN so that it can be decrypted only for this patron and type of ID. An empty PIN
    /// stays empty.
    pub fn encrypt(&self, pin: &str, patron: &str, key_type: &str) -> Value {
        if pin.is_empty() {
            return Value::default();
        }
        let mut padded = pin.as_bytes().to_vec();
        padded.resize(pin.len().next_multiple_of(16), 0);
        let (nonce, aad) = binding(patron, key_type);
        // Encryption fails only for a text of many gigabytes.
        let sealed = self
            .cipher
            .encrypt(&nonce, Payload { msg: &padded, aad: aad.as_bytes() })
            .unwrap_or_default();
        BASE64.encode(sealed).into()
    }

    /// Decrypts the PIN of a z308 row.
    pub fn decrypt(&self, row: &Row) -> Result<Value, Error> {
        if row.is_blank(z308::VERIFICATION) {
            return Ok(Value::default());
        }
        let (nonce, aad) = binding(&row[z308::ID], &row[z308::KEY_TYPE]);
        let sealed = BASE64.decode(&row[z308::VERIFICATION]).unwrap_or_default();
        let padded = self.cipher.decrypt(&nonce, Payload { msg: &sealed, aad: aad.as_bytes() });
        let damaged = |_| Error::Key {
            path: self.path.clone(),
            problem: KeyProblem::Damaged(row[z308::ID].to_owned()),
        };
        Ok(String::from_utf8_lossy(&padded.map_err(damaged)?).trim_end_matches('\0').into())
    }
}

/// Returns the nonce and the associated data. Each patron has their own nonce, so that one nonce is
/// used for only a few PINs.
fn binding(patron: &str, key_type: &str) -> (Nonce, Value) {
    let mut nonce = Nonce::default();
    for (slot, byte) in nonce.iter_mut().zip(patron.bytes()) {
        *slot = byte;
    }
    (nonce, [key_type, "\0", patron].into_iter().collect())
}
