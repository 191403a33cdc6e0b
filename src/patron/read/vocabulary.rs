//! This module looks up the names of the elements of PLIF XML and segment XML. Letter case, and the
//! difference between `-` and `_`, are ignored.

use super::segments::{SEGMENTS, Slot};
use crate::layout::Table;
use crate::layout::tables::{matching, z303};
use crate::patron::markup::ACTION;
use crate::patron::markup::{FLAT_LINE, RECORD};
use crate::text::names;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

/// The other names that the vendor's articles use for some fields of the flat format.
const OTHER_NAMES: [(&str, &str); 3] =
    [("HOME-LIBRARY", "HOME-LIB"), ("ILL-LIBRARY", "ILL-LIB"), ("LOGIN", "KEY")];

/// One kind of section element, with the names of the elements that it can contain.
pub struct Vocabulary {
    pub name: &'static str,
    pub table: &'static Table,
    pub children: FxHashMap<String, Slot>,
}

impl Vocabulary {
    fn plif(table: &'static Table) -> Self {
        let matched_by = if *table == z303::TABLE { matching::TABLE.fields } else { &[] };
        let fields = table
            .fields
            .iter()
            .chain(matched_by)
            .map(|field| (field.label.to_owned(), Slot::Field(field)));
        Self {
            name: table.name,
            table,
            children: fields.chain([(ACTION.to_owned(), Slot::Action)]).collect(),
        }
    }

    #[inline]
    pub fn slot(&self, name: &str) -> Option<Slot> {
        self.children.get(name).or_else(|| self.children.get(&names::canonical(name))).copied()
    }
}

pub static VOCABULARIES: LazyLock<Vec<Vocabulary>> = LazyLock::new(|| {
    let mut all: Vec<_> = SEGMENTS.iter().map(|segment| Vocabulary::plif(segment.table)).collect();
    for segment in &SEGMENTS {
        let mut children = Vocabulary::plif(segment.table).children;
        let columns = segment.columns.iter().flat_map(|&(column, _, slot)| {
            let other = OTHER_NAMES.iter().find(|(own, _)| *own == column).map(|(_, other)| *other);
            [column].into_iter().chain(other).map(move |name| (name, slot))
        });
        for (column, slot) in columns {
            let prefixed = segment.names.iter().map(|name| format!("{name}-{column}"));
            children.extend(
                prefixed.chain([column.to_owned()]).map(|name| (names::canonical(&name), slot)),
            );
        }
        all.extend(segment.names.iter().map(|name| Vocabulary {
            name,
            table: segment.table,
            children: children.clone(),
        }));
    }
    all
});

pub fn vocabulary(name: &str) -> Option<&'static Vocabulary> {
    VOCABULARIES.iter().find(|vocabulary| names::same(name, vocabulary.name))
}

pub fn rank(name: &str) -> Option<u8> {
    // Nearly every element is a field. Its length or first letters show that quickly, without a
    // lookup.
    if name.len() > RECORD.len()
        || matches!(name.as_bytes(), [b'z', _, _, _, b'-', ..] | [b'm' | b'r', ..])
    {
        return None;
    }
    if names::same(name, RECORD) || names::same(name, FLAT_LINE) {
        return Some(0);
    }
    vocabulary(name).map(|_| 1)
}

/// Returns true if an element with this name can occur only in a z303 section.
pub fn is_of_person(name: &str) -> bool {
    let name = names::canonical(name);
    name.contains(matching::ID.label) || name.starts_with("z303-") || name.starts_with("user-rec-")
}
