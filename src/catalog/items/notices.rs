//! What a load of items warns of.

use super::read::{Action, Item};
use crate::layout::tables::z30;
use crate::layout::{Field, Row};
use crate::message::{Note, Remark, note};
use crate::order::Ordered;
use crate::site::codes::ItemCodes;
use crate::text::Value;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use xxhash_rust::xxh3::xxh3_64;

const CODED: [&Field; 4] =
    [z30::SUB_LIBRARY, z30::ITEM_STATUS, z30::ITEM_PROCESS_STATUS, z30::COLLECTION];
/// A file with more unknown codes than this is the wrong file, and needs no more warnings.
const MOST_CODES: usize = 500;

/// How often, and on which line first.
#[derive(Clone, Copy)]
struct Met {
    count: u64,
    line: u64,
}

#[derive(Default)]
pub struct Notices {
    /// Hashes of the barcodes so far.
    barcodes: FxHashSet<u64>,
    /// What the tables lack, for each combination of codes. They are few, and the tables long.
    checked: FxHashMap<[Value; 4], Vec<(&'static Field, &'static str)>>,
    /// By field, code and table.
    unknown: BTreeMap<(&'static str, Value, &'static str), Met>,
}

impl Notices {
    /// A barcode that comes again after its deletion is an item being moved.
    pub fn repeated(&mut self, item: &Item, barcode: &str) -> Option<Remark> {
        let hash = xxh3_64(barcode.as_bytes());
        let is_repeated = match item.action {
            Action::Delete | Action::Bind => self.barcodes.remove(&hash),
            _ => !self.barcodes.insert(hash),
        };
        is_repeated.then(|| note!(BARCODE_TWICE, barcode).at(item.origin.line))
    }

    pub fn check_codes(&mut self, item: &Row, line: u64, codes: &ItemCodes) {
        if codes.is_empty() || self.unknown.len() >= MOST_CODES {
            return;
        }
        for (field, table) in self
            .checked
            .entry(CODED.map(|field| item[field].into()))
            .or_insert_with(|| codes.unknown_in(item))
        {
            self.unknown
                .entry((field.label, item[*field].into(), table))
                .or_insert(Met { count: 0, line })
                .count += 1;
        }
    }

    pub fn unknown_codes(self) -> impl Iterator<Item = Note> {
        let in_order = self.unknown.into_iter().ordered_by_key(|(_, met)| met.line);
        in_order.map(|((field, code, table), Met { count, line })| {
            note!(UNKNOWN_CODE, count, line, field, code, table)
        })
    }
}
