//! This module checks whether a patron's rows are still those that they were created with.
//!
//! Storing those rows in the journal would double what a first load writes. A hash of each row,
//! called its fingerprint, is enough to notice an edit that was made with SQL.

use crate::db::UnreadableValue;
use crate::layout::Row;
use crate::patron::rows::Patron;
use crate::patron::rows::is_bookkeeping;
use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD as BASE64;
use xxhash_rust::xxh3::xxh3_64;

/// The fingerprints of all the rows of one patron.
#[derive(Debug)]
pub struct Fingerprints(Vec<[u8; 8]>);

/// Returns a row's fingerprint. Journals store these, so the calculation must never change.
fn fingerprint(row: &Row) -> [u8; 8] {
    let mut bytes = Vec::with_capacity(1024);
    for value in row.bytes() {
        match value {
            [] => {}
            [only] => bytes.push(*only),
            _ => bytes.extend_from_slice(value),
        }
        bytes.push(0xff);
    }
    xxh3_64(&bytes).to_le_bytes()
}

/// A map from old fingerprints to new ones, for rows that are rewritten outside any run, as when
/// the key changes.
#[derive(Default)]
pub struct FingerprintMap(rustc_hash::FxHashMap<[u8; 8], [u8; 8]>);

impl FingerprintMap {
    pub fn add(&mut self, old: &Row, new: &Row) {
        self.0.insert(fingerprint(old), fingerprint(new));
    }

    pub fn apply(&self, old: Fingerprints) -> Fingerprints {
        Fingerprints(old.0.iter().map(|old| *self.0.get(old).unwrap_or(old)).collect())
    }
}

impl Fingerprints {
    pub fn of<'a>(rows: impl Iterator<Item = &'a Row>) -> Self {
        Self(rows.filter(|row| !is_bookkeeping(row)).map(fingerprint).collect())
    }

    pub fn encode(&self) -> String {
        BASE64.encode(self.0.as_flattened())
    }

    /// Decodes the fingerprints that the journal has for `patron`.
    pub fn decode(text: &str, patron: &str) -> Result<Self, UnreadableValue> {
        let bytes =
            BASE64.decode(text).map_err(|error| UnreadableValue::new("journal", patron, error))?;
        match bytes.as_chunks() {
            (fingerprints, []) => Ok(Self(fingerprints.to_vec())),
            _ => Err(UnreadableValue::new("journal", patron, "a fingerprint is incomplete")),
        }
    }

    pub fn knows(&self, row: &Row) -> bool {
        is_bookkeeping(row) || self.0.contains(&fingerprint(row))
    }

    /// Returns the first of the patron's rows that was edited or added since the fingerprints were
    /// taken.
    pub fn first_changed_row<'a>(&self, patron: &'a Patron) -> Option<&'a Row> {
        patron.rows().find(|row| !self.knows(row))
    }
}
