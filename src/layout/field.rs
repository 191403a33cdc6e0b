//! What a field declaration says.

use crate::clock::Clock;
use crate::text::names;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Kept as typed.
    Text,
    /// Upper-cased.
    Code,
    /// A code in which a single digit gets a leading zero.
    NumberedCode,
    /// A code in which the word `NULL` is blank.
    Identifier,
    /// Digits, zero-padded.
    Number,
    /// Ten digits with two implied decimals.
    Money,
    /// `YYYYMMDD`, or zeros for none.
    Date,
    /// Sealed in the database, and never quoted.
    Secret,
}

impl Kind {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Money | Self::Date)
    }
}

/// What a feed may do to a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// It finds the row.
    Key,
    /// An empty value clears it.
    Clear,
    /// An empty value leaves it.
    Keep,
    /// It is taken on insert only.
    Once,
    /// It is never taken from a feed.
    System,
}

/// A field's value in a new row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Initial {
    Blank,
    Text(&'static str),
    Today,
    Now,
}

#[derive(Debug)]
pub struct Field {
    pub table: &'static str,
    pub index: usize,
    /// `birth-date`.
    pub name: &'static str,
    /// `z303-birth-date`.
    pub label: &'static str,
    pub kind: Kind,
    /// In UTF-8 bytes.
    pub width: usize,
    pub rule: Rule,
    pub initial: Initial,
}

impl Field {
    /// Zeros for a numeric field, else nothing.
    #[inline]
    pub fn blank(&self) -> &'static str {
        if self.kind.is_numeric() { &"000000000000000"[..self.width] } else { "" }
    }

    pub fn initial<'a>(&self, clock: &'a Clock) -> &'a str {
        match self.initial {
            Initial::Blank => self.blank(),
            Initial::Text(text) => text,
            Initial::Today => clock.today(),
            Initial::Now => clock.stamp(),
        }
    }

    /// Whether it records when its row last changed.
    #[inline]
    pub fn is_stamp(&self) -> bool {
        matches!((self.initial, self.name), (Initial::Now, _) | (Initial::Today, "update-date"))
    }

    /// `z303_birth_date`.
    pub fn column(&self) -> String {
        self.label.replace('-', "_")
    }

    /// Whether `name` is a spelling of it, with or without its table's name in front.
    pub fn is_named(&self, name: &str) -> bool {
        names::same(name, self.label) || names::same(name, self.name)
    }

    /// What output may show of a value.
    pub fn masked<'a>(&self, value: &'a str) -> &'a str {
        if self.kind == Kind::Secret && !value.is_empty() { "********" } else { value }
    }
}

impl serde::Serialize for Field {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.label)
    }
}

impl PartialEq for Field {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
            && (std::ptr::eq(self.table, other.table) || self.table == other.table)
    }
}

#[derive(Debug)]
pub struct Table {
    pub name: &'static str,
    pub fields: &'static [&'static Field],
    /// The primary key. Its first field names the row's owner.
    pub key: &'static [&'static Field],
}

impl Table {
    pub fn field(&self, name: &str) -> Option<&'static Field> {
        self.fields.iter().copied().find(|field| field.is_named(name))
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// Some of one table's fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FieldSet(u128);

impl FieldSet {
    pub const ALL: Self = Self(u128::MAX);

    pub fn has(self, field: &Field) -> bool {
        self.0 & 1 << field.index != 0
    }

    pub fn without(self, field: &Field) -> Self {
        Self(self.0 & !(1 << field.index))
    }

    /// The fields that are in both.
    pub fn shared_with(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<'a> FromIterator<&'a Field> for FieldSet {
    fn from_iter<I: IntoIterator<Item = &'a Field>>(fields: I) -> Self {
        Self(fields.into_iter().fold(0, |set, field| set | 1 << field.index))
    }
}
