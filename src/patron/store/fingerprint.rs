//! Telling whether a patron's rows are still those that they were created with.
//!
//! Journalling those rows would double what a first night writes. A hash of each is enough to
//! notice an edit made with SQL.

use crate::layout::Row;
use crate::layout::tables::claim;
use crate::patron::rows::Patron;
use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD as BASE64;
use xxhash_rust::xxh3::xxh3_64;

#[derive(Debug)]
pub struct Fingerprints(Vec<[u8; 8]>);

/// Journals hold these, so the way that they are made never changes.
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

/// What the fingerprints become when rows are rewritten outside any run.
#[derive(Default)]
pub struct Renumbering(rustc_hash::FxHashMap<[u8; 8], [u8; 8]>);

impl Renumbering {
    pub fn add(&mut self, old: &Row, new: &Row) {
        self.0.insert(fingerprint(old), fingerprint(new));
    }

    pub fn apply(&self, old: Fingerprints) -> Fingerprints {
        Fingerprints(old.0.iter().map(|old| *self.0.get(old).unwrap_or(old)).collect())
    }
}

impl Fingerprints {
    pub fn of<'a>(rows: impl Iterator<Item = &'a Row>) -> Self {
        Self(rows.filter(|row| *row.table() != claim::TABLE).map(fingerprint).collect())
    }

    pub fn encode(&self) -> String {
        BASE64.encode(self.0.as_flattened())
    }

    pub fn decode(text: &str) -> Self {
        Self(BASE64.decode(text).unwrap_or_default().as_chunks().0.to_vec())
    }

    pub fn knows(&self, row: &Row) -> bool {
        *row.table() == claim::TABLE || self.0.contains(&fingerprint(row))
    }

    /// The first of the patron's rows that was edited or added.
    pub fn stranger_in<'a>(&self, patron: &'a Patron) -> Option<&'a Row> {
        patron.rows().find(|row| !self.knows(row))
    }
}
