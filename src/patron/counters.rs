//! This module has the counters from which new system IDs, barcodes and PINs are generated, such as
//! `ID000001` and `B000001`.

use crate::text::{Value, is_digits};
use compact_str::format_compact;
use std::ops::{Index, IndexMut};

/// The highest number that fits in a system ID after the letters `ID`.
pub const LAST_NUMBER: u64 = 9_999_999_999;

#[derive(Clone, Copy)]
pub enum Counter {
    Patron,
    Barcode,
    Pin,
}

impl Counter {
    pub const ALL: [Self; 3] = [Self::Patron, Self::Barcode, Self::Pin];

    fn prefix(self) -> &'static str {
        match self {
            Self::Patron => "ID",
            Self::Barcode => "B",
            Self::Pin => "",
        }
    }

    /// Returns the number for which this counter gives exactly `value`.
    pub fn number_of(self, value: &str) -> Option<u64> {
        let number = value.strip_prefix(self.prefix())?.parse().ok()?;
        (self.value(number) == value).then_some(number)
    }

    pub fn value(self, number: u64) -> Value {
        format_compact!("{}{number:06}", self.prefix())
    }
}

/// The last number that each counter has given.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Counters([u64; 3]);

impl Counters {
    /// Returns true if the counter may have generated `value`.
    pub fn has_passed(&self, counter: Counter, value: &str) -> bool {
        counter.number_of(value).is_some_and(|number| number <= self[counter])
    }

    /// Advances a counter past `value`, if it is a value that the counter could generate.
    pub fn pass(&mut self, counter: Counter, value: &str) {
        let digits = value.strip_prefix(counter.prefix()).filter(|digits| is_digits(digits));
        if let Some(number @ ..=LAST_NUMBER) = digits.and_then(|digits| digits.parse().ok()) {
            self[counter] = self[counter].max(number);
        }
    }
}

impl Index<Counter> for Counters {
    type Output = u64;

    fn index(&self, counter: Counter) -> &u64 {
        &self.0[counter as usize]
    }
}

impl IndexMut<Counter> for Counters {
    fn index_mut(&mut self, counter: Counter) -> &mut u64 {
        &mut self.0[counter as usize]
    }
}
