//! This module defines [`Patron`], which holds all the stored rows of one person.

use crate::layout::tables::{claim, correction, protection, z303, z304, z305, z308};
use crate::layout::{Change, Row, Table};
use crate::text::capitals;
use std::ops::{Index, IndexMut};
use xxhash_rust::xxh3::xxh3_64;

/// Aleph's four patron tables, in the order in which reports list them.
pub static ALEPH_TABLES: [&Table; 4] = [&z303::TABLE, &z304::TABLE, &z305::TABLE, &z308::TABLE];
pub static TABLES: [&Table; 7] = [
    &z303::TABLE,
    &z304::TABLE,
    &z305::TABLE,
    &z308::TABLE,
    &claim::TABLE,
    &protection::TABLE,
    &correction::TABLE,
];

/// The z308 key type of the system ID. `BARCODE` is the only other type with a fixed meaning.
pub const SYSTEM_ID: &str = "00";
pub const BARCODE: &str = "01";
/// The sub-library of the z305 row that is valid in every library.
pub const ALEPH: &str = "ALEPH";

/// The prefix of a protection's name if it protects one ID, as in `id 02 U100`.
const KEPT_ID_PREFIX: &str = "id ";

fn kept_id_name(id: &Row) -> String {
    format!("{KEPT_ID_PREFIX}{} {}", &id[z308::KEY_TYPE], &id[z308::KEY_DATA])
}

/// Returns true for a claim or a correction. They are file20's own notes about a patron, so a change
/// to them alone does not count as a change of the patron.
pub fn is_bookkeeping(row: &Row) -> bool {
    *row.table() == claim::TABLE || *row.table() == correction::TABLE
}

/// Returns true if a z308 row holds the system ID of a record that was merged into its patron.
pub fn is_alias(id: &Row) -> bool {
    id[z308::KEY_TYPE] == *SYSTEM_ID && !same_id(&id[z308::KEY_DATA], id.owner())
}

/// Returns a hash of an ID that ignores letter case. The records of what targets were sent store
/// it, so it must never change.
pub fn id_hash(id: &str) -> u64 {
    xxh3_64(capitals(id).as_bytes())
}

/// Returns true if two IDs are the same apart from letter case. A feed's IDs are stored in upper
/// case, but imported ones need not be.
#[inline]
pub fn same_id(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
        || (!(a.is_ascii() && b.is_ascii()) && a.to_uppercase() == b.to_uppercase())
}

/// Returns the index of a table in [`TABLES`].
#[inline]
pub fn position(table: &Table) -> usize {
    TABLES.iter().position(|known| *known == table).unwrap_or_default()
}

/// All the rows that have one system ID. Get a table's rows by indexing, as in
/// `patron[&z305::TABLE]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Patron([Vec<Row>; 7]);

impl Patron {
    pub fn person(&self) -> Option<&Row> {
        self[&z303::TABLE].first()
    }

    /// The patron's z303-name. It is empty if they have no z303 row.
    pub fn name(&self) -> &str {
        self.person().map_or("", |person| &person[z303::NAME])
    }

    /// Returns the rows of Aleph's four tables, without claims and protections.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        ALEPH_TABLES.iter().flat_map(|table| &self[table])
    }

    /// Returns the index, within its table, of the row that has the same key as `row`.
    pub fn find(&self, row: &Row) -> Option<usize> {
        self[row.table()].iter().position(|own| own.same_key(row))
    }

    pub fn find_id(&self, key_type: &str, data: &str) -> Option<usize> {
        let position = |is_same: fn(&str, &str) -> bool| {
            let mut ids = self[&z308::TABLE].iter();
            ids.position(|row| {
                row[z308::KEY_TYPE] == *key_type && is_same(&row[z308::KEY_DATA], data)
            })
        };
        position(|a, b| a == b).or_else(|| position(same_id))
    }

    /// Returns the index of the patron's first ID of this type. A blank row from an import does not
    /// count.
    pub fn first_id(&self, key_type: &str) -> Option<usize> {
        self[&z308::TABLE]
            .iter()
            .position(|row| row[z308::KEY_TYPE] == *key_type && !row.is_blank(z308::KEY_DATA))
    }

    pub fn barcode(&self) -> Option<&str> {
        self.first_id(BARCODE).map(|index| &self[&z308::TABLE][index][z308::KEY_DATA])
    }

    /// Returns the index of the patron's z305 row for `sub_library`.
    pub fn find_rights(&self, sub_library: &str) -> Option<usize> {
        self[&z305::TABLE].iter().position(|row| row[z305::SUB_LIBRARY] == *sub_library)
    }

    /// Returns the fields and tables that are protected for this patron.
    pub fn protected_names(&self) -> Vec<&str> {
        let names = self[&protection::TABLE].iter().map(|row| &row[protection::NAME]);
        names.filter(|name| !name.starts_with(KEPT_ID_PREFIX)).collect()
    }

    /// Protects a field or table for this patron.
    pub fn protect(&mut self, name: &str) {
        let mut row = Row::blank(&protection::TABLE);
        row.set(protection::ID, self.person().map_or("", Row::owner));
        row.set(protection::NAME, name);
        if self.find(&row).is_none() {
            self[&protection::TABLE].push(row);
        }
    }

    /// Keeps an ID from being removed by a record's list of IDs (rule 6.3). After a merge, a feed
    /// may still have two records for the patron, each of which lists only its own IDs.
    pub fn keep_from_replacement(&mut self, id: &Row) {
        self.protect(&kept_id_name(id));
    }

    pub fn is_kept_from_replacement(&self, id: &Row) -> bool {
        self[&protection::TABLE].iter().any(|row| row[protection::NAME] == kept_id_name(id))
    }

    /// Returns true if the patron can borrow, and not only because of a grace period.
    pub fn keeps_right_to_borrow(&self, today: &str) -> bool {
        let is_in_grace = |rights: &Row| {
            self[&claim::TABLE].iter().any(|claim| {
                claim[claim::SUB_LIBRARY] == rights[z305::SUB_LIBRARY]
                    && !claim.is_blank(claim::EXPIRED_ON)
                    && claim[claim::EXPIRED_ON] == rights[z305::EXPIRY_DATE]
            })
        };
        self.can_borrow(today)
            && self[&z305::TABLE]
                .iter()
                .any(|rights| super::standing::allows_loans(rights, today) && !is_in_grace(rights))
    }

    /// Replaces the row that has the same key as `like` with `row`. If `row` is `None`, it is
    /// removed.
    pub fn put(&mut self, like: &Row, row: Option<Row>) {
        self[like.table()].retain(|own| {
            !own.same_key(like) && !row.as_ref().is_some_and(|row| own.same_key(row))
        });
        self[like.table()].extend(row);
    }

    /// Returns a view of the patron that serializes as an object, with a key for each of Aleph's
    /// tables.
    pub fn as_object(&self, with_pins: bool) -> impl serde::Serialize {
        #[derive(serde::Serialize)]
        struct Object<'a, R> {
            id: Option<&'a str>,
            z303: Option<R>,
            z304: Vec<R>,
            z305: Vec<R>,
            z308: Vec<R>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            protected: Vec<&'a str>,
        }
        let [mut z303, z304, z305, z308] = ALEPH_TABLES.map(|table| {
            self[table].iter().map(|row| row.as_object(with_pins)).collect::<Vec<_>>()
        });
        Object {
            id: self.rows().next().and_then(|row| row.key().next()),
            z303: z303.pop(),
            z304,
            z305,
            z308,
            protected: self.protected_names(),
        }
    }

    /// Returns the changes that turn this patron into `other`. They go table by table, with each
    /// table's deletes first.
    pub fn changes_to(self, other: Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for (mut old_rows, new_rows) in self.0.into_iter().zip(other.0) {
            let start = changes.len();
            for new in new_rows {
                let old = old_rows
                    .iter()
                    .position(|old| old.same_key(&new))
                    .map(|at| old_rows.remove(at));
                changes.extend(Change::between(old, Some(new)));
            }
            changes.splice(start..start, old_rows.into_iter().map(Change::Delete));
        }
        changes
    }
}

impl Index<&Table> for Patron {
    type Output = Vec<Row>;

    #[inline]
    fn index(&self, table: &Table) -> &Vec<Row> {
        &self.0[position(table)]
    }
}

impl IndexMut<&Table> for Patron {
    #[inline]
    fn index_mut(&mut self, table: &Table) -> &mut Vec<Row> {
        &mut self.0[position(table)]
    }
}
