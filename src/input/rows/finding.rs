//! This module defines what a reader can notice about a whole table, apart from its rows.

use crate::text::Value;

/// Something that the user should know about a table that was read to its end.
#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    /// These other sheets of a workbook have the same columns, and were not read.
    UnreadSheets(Vec<String>),
    Partial(Partial),
    /// An LDAP server sent only some of this attribute's values, first in the entry on this line.
    CutList(Value, u64),
    /// The file was to be read in this encoding, but text from this line on is in UTF-8.
    Utf8(&'static str, u64),
}

/// A sign in a file that it holds only a part of the feed.
#[derive(Clone, Debug, PartialEq)]
pub enum Partial {
    /// The last page of a JSON reply points to another one, under this key.
    NextPage(Value),
    BelowTotal {
        records: u64,
        total: u64,
    },
    /// The page of a JSON reply that starts on this line is an error.
    ErrorPage(u64),
    /// The manifest of a OneRoster zip says that the file lists only changes.
    Delta,
}
