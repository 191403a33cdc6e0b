//! These types describe a table and its fields. The fields themselves are declared in
//! `layout/tables/`.

use crate::clock::Clock;
use crate::text::names;

/// The kind of value that a field holds. It decides how a value is checked and stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Free text, which is stored as it was typed.
    Text,
    /// A code, which is stored in upper case.
    Code,
    /// A code in which a single digit gets a leading zero, so that `1` is stored as `01`.
    NumberedCode,
    /// An ID. It is stored in upper case, and the word `NULL` counts as no value.
    Identifier,
    /// A whole number, which is padded with leading zeros.
    Number,
    /// An amount in cents, which is stored as ten digits.
    Money,
    /// A date, which is stored as `YYYYMMDD`. Zeros mean that there is no date.
    Date,
    /// A PIN. It is encrypted in the database, and no message quotes it.
    Secret,
}

impl Kind {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Money | Self::Date)
    }
}

/// The rule for how a feed may change a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The field identifies the row that a section is about.
    Key,
    /// An empty value in the feed clears the stored value.
    Clear,
    /// An empty value in the feed leaves the stored value as it is.
    Keep,
    /// The feed can set the field only when the row is inserted.
    Once,
    /// The feed can never set the field.
    System,
}

/// The value that a field has in a new row, unless the feed gives one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Initial {
    Blank,
    Text(&'static str),
    Today,
    Now,
}

/// One field of one table.
#[derive(Debug)]
pub struct Field {
    pub table: &'static str,
    pub index: usize,
    /// The name without the table, such as `birth-date`.
    pub name: &'static str,
    /// The name with the table, such as `z303-birth-date`.
    pub label: &'static str,
    pub kind: Kind,
    /// The greatest length of a value, in bytes of UTF-8.
    pub width: usize,
    pub rule: Rule,
    pub initial: Initial,
}

impl Field {
    /// Returns the value that means "nothing": zeros for a numeric field, and otherwise an empty
    /// text.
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

    /// Returns true if the field records when its row last changed.
    #[inline]
    pub fn is_stamp(&self) -> bool {
        matches!((self.initial, self.name), (Initial::Now, _) | (Initial::Today, "update-date"))
    }

    /// Returns the name of the database column, such as `z303_birth_date`.
    pub fn column(&self) -> String {
        self.label.replace('-', "_")
    }

    /// Returns true if `name` names this field, with or without the table's name in front.
    pub fn is_named(&self, name: &str) -> bool {
        names::same(name, self.label) || names::same(name, self.name)
    }

    /// Returns the value as output may show it. A PIN is replaced with asterisks.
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

/// A table, with its fields in Aleph's order.
#[derive(Debug)]
pub struct Table {
    pub name: &'static str,
    pub fields: &'static [&'static Field],
    /// The fields of the primary key. The first one names the row's owner, such as the patron.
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

/// A set of fields that all belong to one table.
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

    /// Returns the fields that are in both sets.
    pub fn shared_with(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<'a> FromIterator<&'a Field> for FieldSet {
    fn from_iter<I: IntoIterator<Item = &'a Field>>(fields: I) -> Self {
        Self(fields.into_iter().fold(0, |set, field| set | 1 << field.index))
    }
}
