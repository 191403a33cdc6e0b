//! This module recognises the column names of Aleph's tables in Oracle.
//!
//! Some Oracle columns hold several fields, each padded to its width. For example, `Z305_REC_KEY`
//! holds the patron's ID followed by the sub-library.

use super::tables::{z30, z30h, z303, z304, z305, z308};
use super::{Field, Table};
use crate::input::fixed::{Padding, looks_misaligned};
use crate::text::{Value, is_digits, names};
use compact_str::format_compact;

/// An Oracle column that holds one or more fields, one after another.
#[derive(Debug, PartialEq)]
pub struct Group {
    pub label: &'static str,
    pub fields: &'static [&'static Field],
}

pub const ID_KEY: Group =
    Group { label: "z308-rec-key", fields: &[z308::KEY_TYPE, z308::KEY_DATA, z308::USER_LIBRARY] };
pub const ADDRESS: Group = Group {
    label: "z304-address",
    fields: &[z304::ADDRESS_0, z304::ADDRESS_1, z304::ADDRESS_2, z304::ADDRESS_3, z304::ADDRESS_4],
};

pub const HISTORY_KEY: Group =
    Group { label: "z30h-rec-key", fields: &[z30::DOC_NUMBER, z30::ITEM_SEQUENCE, z30h::SEQUENCE] };

static GROUPS: [Group; 9] = [
    Group { label: "z303-rec-key", fields: &[z303::ID] },
    Group { label: "z304-rec-key", fields: &[z304::ID, z304::SEQUENCE] },
    ADDRESS,
    Group { label: "z305-rec-key", fields: &[z305::ID, z305::SUB_LIBRARY] },
    ID_KEY,
    Group { label: "z30-rec-key", fields: &[z30::DOC_NUMBER, z30::ITEM_SEQUENCE] },
    Group {
        label: "z30-rec-key-2",
        fields: &[z30::DOC_NUMBER_2, z30::SCHEDULE_SEQUENCE_2, z30::COPY_SEQUENCE_2],
    },
    Group {
        label: "z30-rec-key-3",
        fields: &[z30::VENDOR_CODE, z30::INVOICE_NUMBER, z30::LINE_NUMBER],
    },
    Group { label: "z30-hol-doc-number-x", fields: &[z30::HOL_DOC_NUMBER] },
];

/// The field, or group of fields, that one column of an exported table holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Field(&'static Field),
    Group(&'static Group),
}

impl Column {
    pub fn headed(heading: &str, table: &'static Table) -> Option<Self> {
        let name = plain_heading(heading);
        let is_meant = |group: &&Group| group.fields[0].table == table.name && group.label == name;
        GROUPS
            .iter()
            .find(is_meant)
            .map(Self::Group)
            .or_else(|| table.field(&name).map(Self::Field))
    }

    pub fn fields(&self) -> &[&'static Field] {
        match self {
            Self::Field(field) => std::slice::from_ref(field),
            Self::Group(group) => group.fields,
        }
    }
}

/// Rewrites a heading in the form that fields are named in. For example, `"XXX50"."Z303_NAME"`
/// becomes `z303-name`.
pub fn plain_heading(heading: &str) -> String {
    let name = heading.rsplit('.').next().unwrap_or_default().trim_matches('"');
    names::canonical(&itertools::join(name.split_whitespace(), "-"))
}

/// Returns an empty text for `(null)`, which SQL Developer writes for a column with no value.
pub fn without_null(cell: &str) -> &str {
    if cell.trim() == "(null)" { "" } else { cell }
}

impl Group {
    /// Splits a cell into one trimmed value for each field. Returns `None` if the cell is too long
    /// for the fields.
    pub fn split(&self, cell: &str) -> Option<Vec<Value>> {
        self.split_with(cell, |field| field.width)
    }

    pub fn split_with(&self, cell: &str, width: impl Fn(&Field) -> usize) -> Option<Vec<Value>> {
        let is_numeric = self.fields.iter().all(|field| field.kind.is_numeric());
        let whole: usize = self.fields.iter().map(|field| width(field)).sum();
        let last = self.fields.last()?;
        let cell = match cell.trim() {
            // A spreadsheet drops leading zeros, so they are put back.
            digits if is_numeric && is_digits(digits) => format_compact!("{digits:0>whole$}"),
            // The earlier fields were blank and have been trimmed away. Only the last field, a
            // number, is left.
            digits
                if *last == z30::LINE_NUMBER && is_digits(digits) && digits.len() <= last.width =>
            {
                format_compact!("{digits:>whole$}")
            }
            _ => cell.trim_end().into(),
        };
        let cut = |padding: Padding| {
            let mut rest = cell.as_str();
            let parts = self.fields.iter().map(|field| padding.take(&mut rest, width(field)));
            parts.collect::<Option<Vec<_>>>().filter(|_| rest.is_empty())
        };
        let cuts = Padding::candidates(&cell, encoding_rs::UTF_8).into_iter().filter_map(cut);
        let best =
            cuts.min_by_key(|parts| parts.iter().filter(|part| looks_misaligned(part)).count())?;
        Some(best.into_iter().map(|part| part.trim().into()).collect())
    }
}
