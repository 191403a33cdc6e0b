//! Report text. The code names a message and its values; the words are in `messages/`.

mod numbers;
mod table;
mod tally;
mod template;

pub use table::Messages;
pub use tally::Tally;
pub use template::Template;

use crate::input::rows::{Cell, Flaw};
use crate::input::xml::Breakage;
use crate::text::Value;

/// A message, by its number in the built-in table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Msg(u16);

impl Msg {
    /// Aleph's messages of which only some words are public, so that a site's text will be longer.
    pub const PARTLY_KNOWN: [Self; 2] = [Self::MATCH_FOUND, Self::ID_NOT_GENERATED];

    /// The warnings that a run has not done all that its feed asked for.
    pub const LEFT_UNDONE: [Self; 10] = [
        Self::EXPIRY_SKIPPED_EMPTY,
        Self::EXPIRY_SKIPPED_REJECTS,
        Self::EXPIRY_SKIPPED_PARTIAL,
        Self::EXPIRY_SKIPPED_EMPTY_FILE,
        Self::EXPIRY_SKIPPED_DEBRIS,
        Self::EXPIRY_SKIPPED_CUT,
        Self::EXPIRY_SKIPPED_NAMELESS,
        Self::EXPIRY_SKIPPED_SHEET,
        Self::SHEET_UNREAD,
        Self::LAST_ROW_LEFT_OUT,
    ];
}

/// A message with the values for its `$1`, `$2` and so on.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub msg: Msg,
    pub values: Vec<Value>,
}

impl Note {
    /// It is not generic, since hundreds of copies would slow the build.
    #[inline(never)]
    pub fn new(msg: Msg, values: &[&dyn std::fmt::Display]) -> Self {
        Self {
            msg,
            values: values.iter().map(|value| compact_str::format_compact!("{value}")).collect(),
        }
    }

    /// The note as it applies to a line of the input.
    pub fn at(self, line: u64) -> Remark {
        Remark { line, note: self }
    }
}

/// A note about a line of the input.
#[derive(Clone, Debug, PartialEq)]
pub struct Remark {
    pub line: u64,
    pub note: Note,
}

/// `note!(NOT_A_DATE, field, value)` makes a [`Note`] of anything that can be displayed.
macro_rules! note {
    ($msg:ident $(, $value:expr)* $(,)?) => {
        $crate::message::Note::new($crate::message::Msg::$msg, &[$(&$value),*])
    };
}
pub(crate) use note;

/// The detail for a record that broke inside the element `name`.
pub fn broken_xml(breakage: Breakage, name: &str) -> Note {
    match breakage {
        Breakage::Markup => note!(BROKEN_XML, name),
        Breakage::Entity => note!(UNKNOWN_ENTITY, name),
        Breakage::TooDeep => note!(TOO_DEEP, name),
        Breakage::ValueTooLong => note!(VALUE_OVER_LIMIT, name),
        Breakage::RecordTooLong => note!(RECORD_TOO_LONG),
    }
}

/// The detail for a row that does not fit under a header of so many `columns`.
pub fn flawed_row(flaw: Flaw, columns: usize) -> Note {
    match flaw {
        Flaw::UnclosedQuote => note!(UNCLOSED_QUOTE),
        Flaw::Split => note!(SPLIT_ROW),
        Flaw::TooManyCells => note!(TOO_MANY_CELLS, columns),
    }
}

/// The detail for a cell whose formula has given nothing, in the column that has this `heading`.
pub fn failed_cell(cell: &Cell, heading: &str) -> Option<Note> {
    match cell {
        Cell::Error(error) => Some(note!(ERROR_CELL, error.trim(), heading)),
        Cell::Uncalculated => Some(note!(UNCALCULATED_CELL, "", heading)),
        _ => None,
    }
}
