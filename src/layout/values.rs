//! This module holds all the values of a row in one buffer, so that reading a row needs few
//! allocations.

use std::ops::Range;

/// A list of texts that needs two allocations, however many texts it holds.
pub struct Values {
    text: String,
    spans: Vec<Span>,
}

/// The position of one value in the buffer. 32 bits are enough, because SQLite cannot store a row
/// of 4 GiB.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    #[inline]
    fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The spare room in a new buffer. It is enough for the values that a typical record sets.
const SPARE_BYTES: usize = 256;

/// Finds `byte` in a chunk of up to eight bytes. Each byte of the result has its top bit set if the
/// chunk has `byte` at that position. Values are so short that this is faster than memchr.
#[inline]
fn places_of(byte: u8, chunk: &[u8]) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let word = chunk.try_into().unwrap_or_else(|_| {
        std::array::from_fn(|index| chunk.get(index).copied().unwrap_or(!byte))
    });
    let differences = u64::from_le_bytes(word) ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

impl Values {
    /// Splits `joined` at each `separator`, which must be an ASCII character.
    pub fn split(joined: &str, separator: u8, expected: usize) -> Self {
        let mut spans = Vec::with_capacity(expected);
        let mut start = 0;
        for (index, chunk) in joined.as_bytes().chunks(8).enumerate() {
            let mut found = places_of(separator, chunk);
            while found != 0 {
                let end = 8 * index + found.trailing_zeros() as usize / 8;
                spans.push(Span::new(start, end));
                start = end + 1;
                // This clears the lowest bit that is set.
                found &= found - 1;
            }
        }
        spans.push(Span::new(start, joined.len()));
        Self { text: joined.to_owned(), spans }
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &str {
        &self.text[self.spans[index].range()]
    }

    /// Returns a value as bytes. This is faster than `get`, which checks character boundaries.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        &self.text.as_bytes()[self.spans[index].range()]
    }

    /// Replaces a value. The old one stays in the buffer unused. That wastes little, because a row
    /// is dropped once its record is loaded.
    #[inline]
    pub fn set(&mut self, index: usize, value: &str) {
        self.spans[index] = append(&mut self.text, value);
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.spans.iter().map(|span| &self.text[span.range()])
    }

    #[inline]
    pub fn iter_bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.spans.iter().map(|span| &self.text.as_bytes()[span.range()])
    }
}

/// A row is cloned only when it is about to be changed, so the clone gets spare room.
impl Clone for Values {
    fn clone(&self) -> Self {
        let mut text = String::with_capacity(self.text.len() + SPARE_BYTES);
        text.push_str(&self.text);
        Self { text, spans: self.spans.clone() }
    }
}

#[inline]
fn append(text: &mut String, value: &str) -> Span {
    let start = text.len();
    if !value.is_empty() {
        text.push_str(value);
    }
    Span::new(start, text.len())
}

impl<S: AsRef<str>> FromIterator<S> for Values {
    #[inline]
    fn from_iter<I: IntoIterator<Item = S>>(values: I) -> Self {
        let mut text = String::with_capacity(2 * SPARE_BYTES);
        let spans = values.into_iter().map(|value| append(&mut text, value.as_ref())).collect();
        Self { text, spans }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::Itertools;

    #[test]
    fn it_splits_as_str_does_wherever_the_separators_fall() {
        for pieces in std::iter::repeat_n(["\t", "\u{8}", "\u{89}"], 9).multi_cartesian_product() {
            let joined = pieces.concat();
            let values = Values::split(&joined, b'\t', 0);
            assert_eq!(values.iter().collect_vec(), joined.split('\t').collect_vec());
        }
    }
}
