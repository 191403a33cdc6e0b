//! This module chooses the columns of each row in a delivery for Koha.
//!
//! Koha keeps its stored value for a column that a file lacks, and clears it for an empty cell. An
//! empty `debarred` even lifts the restrictions that Koha itself has set. So a row carries only
//! the columns that it means to set.

use std::ops::{BitAnd, BitOr, Sub};

use xxhash_rust::xxh3::xxh3_64;

use super::Settings;
use super::koha::COLUMNS;
use crate::stored::target::{SentPatron, SentUser};
use crate::text::Value;

/// Some of Koha's columns, with one bit for each. The other systems always have the empty set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ColumnSet(pub u32);

impl ColumnSet {
    fn of(is_wanted: impl Fn(usize) -> bool) -> Self {
        Self((0..COLUMNS.len()).filter(|&column| is_wanted(column)).map(|column| 1 << column).sum())
    }

    fn named(names: &[&str]) -> Self {
        Self::of(|column| names.contains(&COLUMNS[column].name))
    }

    /// The columns that every row needs.
    pub fn required() -> Self {
        Self::named(&["userid", "surname", "branchcode", "categorycode"])
    }

    /// The header of a file that has no rows.
    pub fn of_empty_file() -> Self {
        Self::required() | Self::named(&["cardnumber", "firstname"])
    }

    fn of_block() -> Self {
        Self::named(&["debarred", "debarredcomment"])
    }

    /// The columns that these settings can fill.
    pub fn possible(settings: &Settings, with_pins: bool) -> Self {
        Self::of(|column| match COLUMNS[column].name {
            name if settings.omits(name) => false,
            "password" => with_pins,
            "patron_attributes" => !settings.id_types.is_empty(),
            _ => true,
        })
    }

    pub fn filled(hashes: &[u32]) -> Self {
        Self::of(|column| hashes.get(column).is_some_and(|&hash| hash != 0))
    }

    pub fn positions(self) -> impl Iterator<Item = usize> {
        (0..COLUMNS.len()).filter(move |column| self.0 >> column & 1 == 1)
    }

    pub fn has_block(self) -> bool {
        self & Self::of_block() != Self::default()
    }
}

impl BitOr for ColumnSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for ColumnSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for ColumnSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Returns the hashes that are stored of a row's cells. That of a password shows only that there is
/// one, so that it cannot be guessed.
pub fn hashes(cells: &[Value]) -> Vec<u32> {
    let hash = |(cell, column): (&Value, &super::koha::Column)| match column.name {
        _ if cell.is_empty() => 0,
        "password" => 1,
        _ => (xxh3_64(cell.as_bytes()) as u32).clamp(1, u32::MAX - 1),
    };
    cells.iter().zip(&COLUMNS).map(hash).collect()
}

/// Chooses columns by one target's settings.
#[derive(Clone, Copy)]
pub struct ColumnChoice {
    pub possible: ColumnSet,
    pub only_changes: bool,
}

impl ColumnChoice {
    /// Returns the columns of a user's row. With `resends`, it also has the filled cells that Koha
    /// should have already.
    pub fn for_user(
        self,
        former: Option<&SentPatron>,
        now: &SentPatron,
        resends: bool,
    ) -> ColumnSet {
        let nobody = SentUser::default();
        let has = now.user.as_ref().unwrap_or(&nobody);
        let had = former.and_then(|former| former.user.as_ref());
        let filled = ColumnSet::filled(&has.cells);
        let mut changed = match had {
            None => filled,
            // The cells are not known after a withdrawal, or from before schema 10.
            Some(had) if had.cells.is_empty() && had.blocked_to == has.blocked_to => {
                self.possible - ColumnSet::of_block()
            }
            Some(had) if had.cells.is_empty() => self.possible,
            Some(had) => ColumnSet::of(|column| {
                had.cells.get(column).unwrap_or(&0) != has.cells.get(column).unwrap_or(&0)
            }),
        };
        if former.is_some_and(|former| former.rows != now.rows) {
            changed = changed | ColumnSet::named(&["password"]);
        }
        if resends {
            changed = changed | filled;
        }
        // For these Koha makes up a new value whenever the cell is empty.
        let made_up = ColumnSet::named(&["cardnumber", "dateenrolled"]) - filled - changed;
        let mut columns = if self.only_changes { changed } else { self.possible - made_up };
        columns = columns - ColumnSet::of_block();
        if changed.has_block() && filled.has_block() {
            columns = columns | ColumnSet::of_block();
        }
        (columns & self.possible) | ColumnSet::required()
    }

    /// Returns the columns of a row that withdraws a user. That of an erased user clears them all.
    pub fn for_withdrawal(self, is_erased: bool) -> ColumnSet {
        let columns = if self.only_changes && !is_erased {
            ColumnSet::named(&["cardnumber", "dateexpiry"])
        } else {
            self.possible - ColumnSet::of_block()
        };
        (columns & self.possible) | ColumnSet::required()
    }
}
