//! This module looks up the names of the elements of PLIF XML and segment XML. Letter case, and the
//! difference between `-` and `_`, are ignored.

use super::segments::{SEGMENTS, Slot};
use crate::layout::tables::{matching, z303, z308};
use crate::layout::{Field, Table};
use crate::patron::markup::ACTION;
use crate::patron::markup::{FLAT_LINE, RECORD};
use crate::text::names;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

/// The other names that some fields of the flat format have in segment XML.
static OTHER_NAMES: [(&Field, &str); 5] = [
    (z303::HOME_LIBRARY, "HOME-LIB"),
    (z303::ILL_LIBRARY, "ILL-LIB"),
    (z308::KEY_TYPE, "KEY-TYPE"),
    (z308::KEY_DATA, "KEY-DATA"),
    (z308::KEY_DATA, "KEY"),
];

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

    /// Returns what this section calls the field that has `name` in another form of the same section.
    pub fn own_name_for(&self, name: &str) -> Option<&'static str> {
        let mut forms = VOCABULARIES.iter().filter(|other| other.table == self.table);
        match forms.find_map(|other| other.slot(name))? {
            Slot::Action => Some(ACTION),
            Slot::Field(field) => Some(field.label),
            _ => None,
        }
    }

    /// A person's section can have their other sections inside it.
    pub fn can_hold(&self, inner: &Self) -> bool {
        *self.table == z303::TABLE && *inner.table != z303::TABLE
    }

    /// The names of the elements that can stand inside this one.
    pub fn allowed_names(&self) -> impl Iterator<Item = &str> {
        let sections = VOCABULARIES.iter().filter(|inner| self.can_hold(inner));
        self.children.keys().map(String::as_str).chain(sections.map(|inner| inner.name))
    }
}

pub static VOCABULARIES: LazyLock<Vec<Vocabulary>> = LazyLock::new(|| {
    let mut all: Vec<_> = SEGMENTS.iter().map(|segment| Vocabulary::plif(segment.table)).collect();
    for segment in &SEGMENTS {
        let mut children = Vocabulary::plif(segment.table).children;
        let columns = segment.columns.iter().map(|&(column, _, slot)| (column, slot));
        let others = OTHER_NAMES.iter().filter(|(field, _)| field.table == segment.table.name);
        for (column, slot) in columns.chain(others.map(|&(field, name)| (name, Slot::Field(field))))
        {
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

pub fn section_names() -> impl Iterator<Item = &'static str> {
    VOCABULARIES.iter().map(|vocabulary| vocabulary.name)
}

pub fn id_vocabularies() -> impl Iterator<Item = &'static Vocabulary> {
    VOCABULARIES.iter().filter(|vocabulary| *vocabulary.table == z308::TABLE)
}

/// A record holds sections, and a person's section can hold the others.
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
    vocabulary(name).map(|section| if *section.table == z303::TABLE { 1 } else { 2 })
}

/// Returns true if an element with this name can occur only in a z303 section.
pub fn is_of_person(name: &str) -> bool {
    let name = names::canonical(name);
    name.contains(matching::ID.label) || name.starts_with("z303-") || name.starts_with("user-rec-")
}
