//! This module defines [`Row`], which holds a row of any table, and [`Change`], which is an insert,
//! update or delete of one row.

use super::values::Values;
use super::{Field, Kind, Table};
use crate::clock::Clock;
use serde::ser::SerializeMap;
use std::ops::Index;
use std::sync::Arc;

/// One row of a table, with each value as the database stores it. Read a value by indexing with its
/// field, as in `row[z303::NAME]`.
///
/// A clone shares the values of the original until one of them is changed. On most nights nearly
/// every row is sent again unchanged, and the sharing makes it cheap to see that.
#[derive(Clone)]
pub struct Row {
    table: &'static Table,
    values: Arc<Values>,
}

impl Row {
    /// Creates a row in which each field has its default value.
    pub fn new(table: &'static Table, clock: &Clock) -> Self {
        Self::from_fn(table, |field| field.initial(clock))
    }

    pub fn blank(table: &'static Table) -> Self {
        Self::from_fn(table, Field::blank)
    }

    #[inline]
    pub fn from_fn<S: AsRef<str>>(
        table: &'static Table,
        value: impl FnMut(&'static Field) -> S,
    ) -> Self {
        Self { table, values: Arc::new(table.fields.iter().copied().map(value).collect()) }
    }

    /// Creates a row from values that are joined with `separator`. Returns `None` if the number of
    /// values is wrong.
    pub fn from_joined(table: &'static Table, joined: &str, separator: u8) -> Option<Self> {
        let values = Values::split(joined, separator, table.fields.len());
        (values.len() == table.fields.len()).then(|| Self { table, values: Arc::new(values) })
    }

    pub fn table(&self) -> &'static Table {
        self.table
    }

    #[inline]
    pub fn set(&mut self, field: &Field, value: impl AsRef<str>) {
        if !same(self.values.bytes(field.index), value.as_ref().as_bytes()) {
            Arc::make_mut(&mut self.values).set(field.index, value.as_ref());
        }
    }

    /// Returns true if `other` has the same value in `field`.
    #[inline]
    pub fn agrees(&self, other: &Self, field: &Field) -> bool {
        same(self.values.bytes(field.index), other.values.bytes(field.index))
    }

    pub fn is_blank(&self, field: &Field) -> bool {
        self[field].is_empty() || self[field] == *field.blank()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static Field, &str)> {
        self.table.fields.iter().copied().zip(self.values.iter())
    }

    /// Returns the fields that are not blank, with their values.
    pub fn filled(&self) -> impl Iterator<Item = (&'static Field, &str)> {
        self.iter().filter(|(field, _)| !self.is_blank(field))
    }

    pub fn key(&self) -> impl Iterator<Item = &str> {
        self.table.key.iter().map(|field| &self[field])
    }

    /// Returns the first part of the row's key, such as the patron's ID.
    pub fn owner(&self) -> &str {
        self.key().next().unwrap_or_default()
    }

    /// Returns the row's table and key for use in a message, such as `z305 ID000001 XXX50`.
    pub fn title(&self) -> String {
        itertools::join(
            [self.table.name].into_iter().chain(self.key()).filter(|part| !part.is_empty()),
            " ",
        )
    }

    pub fn same_key(&self, other: &Self) -> bool {
        self.table == other.table && (self.is_shared_with(other) || self.key().eq(other.key()))
    }

    fn is_shared_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.values, &other.values)
    }

    /// Returns the fields in which `other` differs, apart from update dates and time stamps.
    pub fn differences(&self, other: &Self) -> impl Iterator<Item = &'static Field> {
        self.disagreements(other).filter(|field| !field.is_stamp())
    }

    /// Returns the fields in which `other` differs, including update dates and time stamps.
    #[inline]
    pub fn disagreements(&self, other: &Self) -> impl Iterator<Item = &'static Field> {
        let pairs = self.values.iter_bytes().zip(other.values.iter_bytes());
        self.table
            .fields
            .iter()
            .zip(pairs)
            .filter(|(_, (a, b))| !same(a, b))
            .map(|(field, _)| *field)
    }

    #[inline]
    pub fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.values.iter_bytes()
    }

    /// Sets the row's update date and time stamp to the present.
    pub fn stamp(&mut self, clock: &Clock) {
        for field in self.table.fields.iter().filter(|field| field.is_stamp()) {
            self.set(field, field.initial(clock));
        }
    }
}

/// Compares two values. Most are empty or a few bytes long, and for those a plain loop is faster
/// than a call to `memcmp`.
#[inline]
fn same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && if a.len() > 8 { a == b } else { a.iter().zip(b).all(|(a, b)| a == b) }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table
            && (self.is_shared_with(other) || self.disagreements(other).next().is_none())
    }
}

impl Index<&Field> for Row {
    type Output = str;

    #[inline]
    fn index(&self, field: &Field) -> &str {
        debug_assert_eq!(field.table, self.table.name);
        self.values.get(field.index)
    }
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_map()
            .entries(self.filled().map(|(field, value)| (field.label, field.masked(value))))
            .finish()
    }
}

impl Row {
    /// Returns a view of the row that serializes as an object with a key for each column. PINs are
    /// left out unless `with_secrets` is true.
    pub fn as_object(&self, with_secrets: bool) -> impl serde::Serialize {
        struct Object<'a>(&'a Row, bool);

        impl serde::Serialize for Object<'_> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let mut map = serializer.serialize_map(None)?;
                for (field, value) in
                    self.0.iter().filter(|(field, _)| self.1 || field.kind != Kind::Secret)
                {
                    map.serialize_entry(&field.column(), value)?;
                }
                map.end()
            }
        }
        Object(self, with_secrets)
    }
}

/// An insert, update or delete of one row. The store applies it, and the journal records it.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Insert(Row),
    Update { old: Row, new: Row },
    Delete(Row),
}

impl Change {
    /// Returns the row after the change or, for a delete, the row that is deleted.
    pub fn row(&self) -> &Row {
        match self {
            Self::Insert(row) | Self::Update { new: row, .. } | Self::Delete(row) => row,
        }
    }

    /// Returns the row before the change and the row after it.
    pub fn sides(&self) -> (Option<&Row>, Option<&Row>) {
        match self {
            Self::Insert(new) => (None, Some(new)),
            Self::Update { old, new } => (Some(old), Some(new)),
            Self::Delete(old) => (Some(old), None),
        }
    }

    pub fn between(old: Option<Row>, new: Option<Row>) -> Option<Self> {
        match (old, new) {
            (None, Some(new)) => Some(Self::Insert(new)),
            (Some(old), None) => Some(Self::Delete(old)),
            (Some(old), Some(new)) if old != new => Some(Self::Update { old, new }),
            _ => None,
        }
    }
}
