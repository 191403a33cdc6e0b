//! What a target has of one patron, as far as that must be known to tell it the difference.

use super::rows::{ALEPH_TABLES, Patron};
use crate::layout::Row;
use crate::layout::tables::{z305, z308};
use crate::text::Value;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Sent {
    /// The ID by which the target knows them.
    pub main_id: Value,
    pub standing: Standing,
    /// For Alma, FOLIO and Koha.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user: Option<Known>,
    /// For Aleph.
    #[serde(default, skip_serializing_if = "Value::is_empty")]
    pub main_type: Value,
    /// For Aleph, all that it was sent. For the others, the IDs that have PINs, which stay sealed.
    #[serde(default, skip_serializing_if = "Rows::is_empty")]
    pub rows: Rows,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Standing {
    #[default]
    Present,
    Withdrawn,
    /// They are still to be withdrawn, and then to be forgotten.
    Erased,
}

/// What it takes to withdraw a user, and to see that they have changed.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Known {
    /// Only for a system that finds its users by it.
    pub system_id: Value,
    pub name: [Value; 2],
    pub group: Value,
    pub branch: Value,
    /// Hashes of the values, beside the user name, that no other user may have.
    pub holds: Vec<u64>,
    /// The last day of their blocks; empty if they have none.
    pub blocked_to: Value,
    /// Of their record, written without its PIN.
    pub digest: u64,
}

impl Known {
    /// The part that a system needs in any record.
    pub fn bare(&self) -> Self {
        let Self { system_id, group, branch, .. } = self.clone();
        Self { system_id, group, branch, ..Self::default() }
    }
}

/// For each of Aleph's tables, its rows with tabs between their values.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Rows([Vec<String>; 4]);

impl Rows {
    pub fn of(patron: &Patron) -> Self {
        let line = |row: &Row| {
            let mut line = String::with_capacity(256);
            for (field, value) in row.iter() {
                line.push_str(if field.index == 0 { "" } else { "\t" });
                line.extend(value.chars().map(|c| if c == '\t' { ' ' } else { c }));
            }
            line
        };
        Self(ALEPH_TABLES.map(|table| patron[table].iter().map(line).collect()))
    }

    /// Only what the PINs of `patron` are, and which IDs they are for.
    pub fn of_pins(patron: &Patron) -> Self {
        let mut pins = Patron::default();
        for id in patron[&z308::TABLE].iter().filter(|id| !id.is_blank(z308::VERIFICATION)) {
            let kept = [z308::ID, z308::KEY_TYPE, z308::VERIFICATION];
            let row =
                Row::from_fn(&z308::TABLE, |it| if kept.contains(&it) { &id[it] } else { "" });
            pins[&z308::TABLE].push(row);
        }
        Self::of(&pins)
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }

    pub fn patron(&self) -> Patron {
        let mut patron = Patron::default();
        for (table, lines) in ALEPH_TABLES.into_iter().zip(&self.0) {
            patron[table] =
                lines.iter().filter_map(|line| Row::from_joined(table, line, b'\t')).collect_vec();
        }
        patron
    }
}

impl Sent {
    /// What must be kept of a patron who is erased, until the target has been told. Of one whom it
    /// has already withdrawn, nothing.
    pub fn erased(&self) -> Option<Self> {
        let (had, mut kept) = (self.rows.patron(), Patron::default());
        for rights in &had[&z305::TABLE] {
            let mut row = Row::blank(&z305::TABLE);
            row.set(z305::SUB_LIBRARY, &rights[z305::SUB_LIBRARY]);
            kept[&z305::TABLE].push(row);
        }
        (self.standing != Standing::Withdrawn).then(|| Self {
            standing: Standing::Erased,
            user: self.user.as_ref().map(Known::bare),
            rows: Rows::of(&kept),
            ..self.clone()
        })
    }
}
