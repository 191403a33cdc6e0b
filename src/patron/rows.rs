//! A patron as the database holds them.

use crate::layout::tables::{claim, protection, z303, z304, z305, z308};
use crate::layout::{Change, Row, Table};
use crate::text::capitals;
use std::ops::{Index, IndexMut};
use xxhash_rust::xxh3::xxh3_64;

/// Aleph's four tables, in the order that reports list them.
pub static ALEPH_TABLES: [&Table; 4] = [&z303::TABLE, &z304::TABLE, &z305::TABLE, &z308::TABLE];
pub static TABLES: [&Table; 6] =
    [&z303::TABLE, &z304::TABLE, &z305::TABLE, &z308::TABLE, &claim::TABLE, &protection::TABLE];

/// The z308 key types that have a fixed meaning.
pub const SYSTEM_ID: &str = "00";
pub const BARCODE: &str = "01";
/// The sub-library of the z305 row that holds good in every library.
pub const ALEPH: &str = "ALEPH";

/// How a protection's name starts if it is of one ID.
const LASTING_ID: &str = "id ";

fn lasting_name(id: &Row) -> String {
    format!("{LASTING_ID}{} {}", &id[z308::KEY_TYPE], &id[z308::KEY_DATA])
}

/// Whether a z308 row is the system ID of a record that was merged into its patron.
pub fn is_alias(id: &Row) -> bool {
    id[z308::KEY_TYPE] == *SYSTEM_ID && !same_id(&id[z308::KEY_DATA], id.owner())
}

/// The same for an ID in any letter case. Targets' memories store it, so it must not change.
pub fn id_hash(id: &str) -> u64 {
    xxh3_64(capitals(id).as_bytes())
}

/// Whether two IDs are the same. A feed's are upper-cased, and a table's need not be.
#[inline]
pub fn same_id(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
        || (!(a.is_ascii() && b.is_ascii()) && a.to_uppercase() == b.to_uppercase())
}

/// The position of one of [`TABLES`].
#[inline]
pub fn position(table: &Table) -> usize {
    TABLES.iter().position(|known| *known == table).unwrap_or_default()
}

/// All the rows that carry one patron ID. Index it by table.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Patron([Vec<Row>; 6]);

impl Patron {
    pub fn person(&self) -> Option<&Row> {
        self[&z303::TABLE].first()
    }

    /// The rows of Aleph's tables.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        ALEPH_TABLES.iter().flat_map(|table| &self[table])
    }

    /// Where the row with the same key as `row` stands in its table.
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

    /// Where their first ID of this type stands. A blank row that an import brought is no ID.
    pub fn first_id(&self, key_type: &str) -> Option<usize> {
        self[&z308::TABLE]
            .iter()
            .position(|row| row[z308::KEY_TYPE] == *key_type && !row.is_blank(z308::KEY_DATA))
    }

    pub fn barcode(&self) -> Option<&str> {
        self.first_id(BARCODE).map(|index| &self[&z308::TABLE][index][z308::KEY_DATA])
    }

    /// Where their z305 row for `sub_library` stands.
    pub fn find_rights(&self, sub_library: &str) -> Option<usize> {
        self[&z305::TABLE].iter().position(|row| row[z305::SUB_LIBRARY] == *sub_library)
    }

    /// The fields and tables that are protected for this patron alone.
    pub fn protected_names(&self) -> Vec<&str> {
        let names = self[&protection::TABLE].iter().map(|row| &row[protection::NAME]);
        names.filter(|name| !name.starts_with(LASTING_ID)).collect()
    }

    /// Adds to what is protected for this patron alone.
    pub fn protect(&mut self, name: &str) {
        let mut row = Row::blank(&protection::TABLE);
        row.set(protection::ID, self.person().map_or("", Row::owner));
        row.set(protection::NAME, name);
        if self.find(&row).is_none() {
            self[&protection::TABLE].push(row);
        }
    }

    /// Keeps an ID from being replaced by a record's list of IDs. Since a merge, a feed may have two
    /// records of the patron, each with only its own.
    pub fn make_lasting(&mut self, id: &Row) {
        self.protect(&lasting_name(id));
    }

    pub fn is_lasting(&self, id: &Row) -> bool {
        self[&protection::TABLE].iter().any(|row| row[protection::NAME] == lasting_name(id))
    }

    /// Makes `row`, or nothing, the row that has the key of `like`.
    pub fn put(&mut self, like: &Row, row: Option<Row>) {
        self[like.table()].retain(|own| {
            !own.same_key(like) && !row.as_ref().is_some_and(|row| own.same_key(row))
        });
        self[like.table()].extend(row);
    }

    /// The patron as an object, with a member for each of Aleph's tables.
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

    /// What turns this patron into `other`, table by table, deletions first.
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
