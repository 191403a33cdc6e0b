//! The values of a row, in one buffer.

use std::ops::Range;

/// A list of texts that costs two allocations, however many there are.
pub struct Values {
    text: String,
    spans: Vec<Span>,
}

/// No row comes near 4 GiB, since SQLite would not hold it.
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

/// Room for the values that a record typically sets.
const SPARE_BYTES: usize = 256;

/// Of up to eight bytes, the top bit of each that is `byte`. Values are too short for memchr to pay.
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
    /// Takes `joined` apart at each `separator`, which must be ASCII.
    pub fn split(joined: &str, separator: u8, expected: usize) -> Self {
        let (mut spans, mut start) = (Vec::with_capacity(expected), 0);
        for (index, chunk) in joined.as_bytes().chunks(8).enumerate() {
            let mut found = places_of(separator, chunk);
            while found != 0 {
                let end = 8 * index + found.trailing_zeros() as usize / 8;
                spans.push(Span::new(start, end));
                (start, found) = (end + 1, found & (found - 1));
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

    /// For comparing, which need not know where characters start.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        &self.text.as_bytes()[self.spans[index].range()]
    }

    /// The old value stays in the buffer, unused. A row lives for one record, so it never adds up.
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

/// A row is copied only when it is about to be changed.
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
