//! This module collects the warnings of a load of items: repeated barcodes, and codes that are not
//! in the site's tables.

use super::read::{Action, Item};
use crate::layout::tables::z30;
use crate::layout::{Field, Row};
use crate::message::{LocatedMessage, Message, message};
use crate::site::codes::ItemCodes;
use crate::text::Value;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use xxhash_rust::xxh3::xxh3_64;

const CODED: [&Field; 4] =
    [z30::SUB_LIBRARY, z30::ITEM_STATUS, z30::ITEM_PROCESS_STATUS, z30::COLLECTION];
/// The greatest number of unknown codes that get a warning. A file with more is probably the wrong
/// file.
const MAX_CODES: usize = 500;

/// How often a code occurred, and the line on which it first did.
#[derive(Clone, Copy)]
struct Occurrences {
    count: u64,
    line: u64,
}

/// The barcodes and unknown codes that a load has seen so far.
#[derive(Default)]
pub struct Notices {
    /// The hashes of the barcodes that have been seen.
    barcodes: FxHashSet<u64>,
    /// The result of the check for each combination of codes. A file has few combinations, and
    /// searching the tables is slow.
    checked: FxHashMap<[Value; 4], Vec<(&'static Field, &'static str)>>,
    /// The unknown codes, keyed by field, code and table.
    unknown: BTreeMap<(&'static str, Value, &'static str), Occurrences>,
}

impl Notices {
    /// Returns a warning if the barcode was seen earlier in the file. A barcode that follows its
    /// own deletion gets no warning, because that is how an item is moved.
    pub fn repeated(&mut self, item: &Item, barcode: &str) -> Option<LocatedMessage> {
        let hash = xxh3_64(barcode.as_bytes());
        let is_repeated = match item.action {
            Action::Delete | Action::Bind => self.barcodes.remove(&hash),
            _ => !self.barcodes.insert(hash),
        };
        is_repeated.then(|| message!(BARCODE_TWICE, barcode).at(item.origin.line))
    }

    pub fn check_codes(&mut self, item: &Row, line: u64, codes: &ItemCodes) {
        if codes.is_empty() || self.unknown.len() >= MAX_CODES {
            return;
        }
        for (field, table) in self
            .checked
            .entry(CODED.map(|field| item[field].into()))
            .or_insert_with(|| codes.unknown_in(item))
        {
            self.unknown
                .entry((field.label, item[*field].into(), table))
                .or_insert(Occurrences { count: 0, line })
                .count += 1;
        }
    }

    pub fn unknown_codes(self) -> impl Iterator<Item = Message> {
        let in_order = self.unknown.into_iter().sorted_by_key(|(_, met)| met.line);
        in_order.map(|((field, code, table), Occurrences { count, line })| {
            message!(UNKNOWN_CODE, count, line, field, code, table)
        })
    }
}
