//! This module stores rows under keys, when there may be too many to hold in memory.
//!
//! The first megabytes stay in memory, and the rest go to a temporary file. Rows can hold PINs, so
//! that file is encrypted with a key that is never stored.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};

use aes_gcm_siv::aead::Aead;
use aes_gcm_siv::{Aes256GcmSiv, KeyInit, Nonce};
use xxhash_rust::xxh3::xxh3_128;

use crate::files::At;
use crate::input::limit;
use crate::input::rows::{Cell, RowFault, SheetRow};
use crate::text::Value;

const IN_MEMORY: usize = 12 << 20;
const LENGTH_BITS: u32 = 26;

/// A hash of a key, which ignores letter case. It has 96 bits, so two different keys will not have
/// the same hash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key([u32; 3]);

impl Key {
    /// Hashes a key. Returns `None` for an empty key, which matches nothing.
    pub fn of(text: &str) -> Option<Self> {
        let code: Value = crate::layout::value::code(text);
        let hash = xxh3_128(code.as_bytes());
        (!code.is_empty()).then_some(Self([0, 32, 64].map(|shift| (hash >> shift) as u32)))
    }

    /// Returns a key for a row that belongs with no other row.
    pub fn lone(number: usize) -> Self {
        Self([0, 0, number as u32])
    }
}

/// The start and length of a stored row. Places sort in the order in which the rows were added.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place([u8; 8]);

impl Place {
    fn parts(self) -> (u64, usize) {
        let both = u64::from_be_bytes(self.0);
        (both >> LENGTH_BITS, (both & ((1 << LENGTH_BITS) - 1)) as usize)
    }

    fn nonce(self) -> Nonce {
        let mut nonce = Nonce::default();
        nonce[..8].copy_from_slice(&self.0);
        nonce
    }
}

/// A store of rows. Add them all, call `close`, and then look them up by key.
#[derive(Default)]
pub struct RowStore {
    memory: Vec<u8>,
    file: Option<(BufWriter<File>, Aes256GcmSiv)>,
    length: u64,
    /// The key and place of each row. `close` sorts this list.
    pub index: Vec<(Key, Place)>,
}

const TAG_BYTES: usize = 16;

fn unsealed(_: impl Sized) -> io::Error {
    io::Error::other("a temporary file was changed")
}

impl RowStore {
    pub fn add(&mut self, key: Key, row: &SheetRow) -> io::Result<()> {
        let bytes = serde_json::to_vec(row)?;
        if self.file.is_none() && self.memory.len() + bytes.len() > IN_MEMORY {
            let mut secret = [0; 32];
            getrandom::fill(&mut secret)?;
            self.file = Some((
                BufWriter::with_capacity(256 << 10, tempfile::tempfile()?),
                Aes256GcmSiv::new(&secret.into()),
            ));
        }
        let length = (bytes.len() + if self.file.is_some() { TAG_BYTES } else { 0 }) as u64;
        let place = Place((self.length << LENGTH_BITS | length).to_be_bytes());
        match &mut self.file {
            Some((file, cipher)) => {
                file.write_all(&cipher.encrypt(&place.nonce(), &bytes[..]).map_err(unsealed)?)?;
            }
            None => self.memory.extend(bytes),
        }
        self.index.push((key, place));
        self.length += length;
        Ok(())
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.index.sort_unstable();
        self.index.shrink_to_fit();
        self.file.as_mut().map_or(Ok(()), |(file, _)| file.flush())
    }

    /// Returns the rows that have this key, in the order in which they were added. A row is left out
    /// if `repeats` is true for it and the row before. If the rows are over the limit of a record,
    /// only the first is returned, with that fault.
    pub fn rows(
        &self,
        key: Key,
        repeats: impl Fn(&SheetRow, &SheetRow) -> bool,
    ) -> io::Result<Vec<SheetRow>> {
        let mut rows: Vec<SheetRow> = Vec::new();
        let mut bytes = 0;
        for (_, place) in self.places(key) {
            let row = self.row(*place)?;
            if rows.last().is_some_and(|last| repeats(&row, last)) {
                continue;
            }
            bytes += size_in_memory(&row);
            if bytes > limit::RECORD_BYTES && !rows.is_empty() {
                rows.truncate(1);
                rows[0].flaw = Some(RowFault::TooManyRows);
                break;
            }
            rows.push(row);
        }
        Ok(rows)
    }

    pub fn count(&self, key: Key) -> usize {
        self.places(key).len()
    }

    fn places(&self, key: Key) -> &[(Key, Place)] {
        let from = &self.index[self.index.partition_point(|(own, _)| *own < key)..];
        // Most keys have one row, and then a second search is not needed.
        let has_more = from.get(1).is_some_and(|(own, _)| *own == key);
        let candidates = if has_more { from } else { &from[..from.len().min(1)] };
        &from[..candidates.partition_point(|(own, _)| *own == key)]
    }

    fn row(&self, place: Place) -> io::Result<SheetRow> {
        let (start, length) = place.parts();
        let (Some(in_file), Some((file, cipher))) =
            (start.checked_sub(self.memory.len() as u64), &self.file)
        else {
            return Ok(serde_json::from_slice(&self.memory[start as usize..][..length])?);
        };
        let mut sealed = vec![0; length];
        At(file.get_ref(), in_file).read_exact(&mut sealed)?;
        Ok(serde_json::from_slice(&cipher.decrypt(&place.nonce(), &sealed[..]).map_err(unsealed)?)?)
    }
}

pub fn size_in_memory(row: &SheetRow) -> usize {
    row.bytes() + row.cells.len() * size_of::<Cell>()
}

pub fn failed(error: io::Error) -> String {
    format!(
        "its rows cannot be set aside in {}: {error}. Make room there, or set TMPDIR",
        std::env::temp_dir().display()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_goes_to_the_file_is_sealed_and_comes_back() {
        let row = |line| SheetRow {
            line,
            cells: vec![Value::from("Example ".repeat(30_000)).into()],
            ..SheetRow::default()
        };
        let mut spill = RowStore::default();
        for line in 0..60 {
            spill
                .add(Key::of(["a", "B", "A", "c"][line as usize % 4]).unwrap(), &row(line))
                .unwrap();
        }
        spill.close().unwrap();
        let lines: Vec<_> = spill
            .rows(Key::of("b").unwrap(), |_, _| false)
            .unwrap()
            .iter()
            .map(|row| row.line)
            .collect();
        assert_eq!(lines, (1..60).step_by(4).collect::<Vec<_>>());
        let mut bytes = Vec::new();
        At(spill.file.as_ref().unwrap().0.get_ref(), 0).read_to_end(&mut bytes).unwrap();
        assert!(bytes.len() > 1 << 20 && memchr::memmem::find(&bytes, b"Example").is_none());
    }
}
