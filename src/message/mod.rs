//! This module provides the text of reports. The code names a message and gives its values, and the
//! words are in the tables under `messages/`. A site can replace them with its own table.

mod numbers;
mod of_tables;
mod table;
mod tally;
mod template;

pub use of_tables::{PassedOver, RowCounts, finding};
pub use table::Messages;
pub use tally::Tally;
pub use template::Template;

use crate::input::rows::{Cell, RowFault};
use crate::input::xml::XmlFault;
use crate::text::Value;

/// The number of a message in the built-in table. `numbers.rs` has a constant for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(u16);

impl MessageId {
    /// The messages of Aleph's whose text is only partly public. A site's own text for them will be
    /// longer than file20's.
    pub const PARTLY_KNOWN: [Self; 2] = [Self::MATCH_FOUND, Self::ID_NOT_GENERATED];

    /// The warnings that say that a run did not do everything that it should, such as expiring
    /// missing patrons.
    pub const LEFT_UNDONE: [Self; 16] = [
        Self::PART_MISSING,
        Self::EXPIRY_SKIPPED_PART,
        Self::PART_NEXT_PAGE,
        Self::PART_BELOW_TOTAL,
        Self::PART_ERROR_PAGE,
        Self::PART_DELTA,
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

    pub fn number(self) -> u16 {
        self.0
    }
}

/// A message, with the values for its placeholders `$1`, `$2` and so on.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub msg: MessageId,
    pub values: Vec<Value>,
}

impl Message {
    /// Creates a message. This function is not generic, because hundreds of copies of it would slow
    /// the build.
    #[inline(never)]
    pub fn new(msg: MessageId, values: &[&dyn std::fmt::Display]) -> Self {
        Self {
            msg,
            values: values.iter().map(|value| compact_str::format_compact!("{value}")).collect(),
        }
    }

    /// Attaches the number of the input line that the message is about.
    pub fn at(self, line: u64) -> LocatedMessage {
        LocatedMessage { line, message: self }
    }
}

/// A message about one line of the input.
#[derive(Clone, Debug, PartialEq)]
pub struct LocatedMessage {
    pub line: u64,
    pub message: Message,
}

/// Creates a [`Message`] from a message's name and any values that can be displayed, as in
/// `message!(NOT_A_DATE, field, value)`.
macro_rules! message {
    ($msg:ident $(, $value:expr)* $(,)?) => {
        $crate::message::Message::new($crate::message::MessageId::$msg, &[$(&$value),*])
    };
}
pub(crate) use message;

/// Returns the message for a record whose XML is broken inside the element `name`.
pub fn broken_xml(fault: XmlFault, name: &str) -> Message {
    match fault {
        XmlFault::Markup => message!(BROKEN_XML, name),
        XmlFault::Entity => message!(UNKNOWN_ENTITY, name),
        XmlFault::TooDeep => message!(TOO_DEEP, name),
        XmlFault::ValueTooLong => message!(VALUE_OVER_LIMIT, name),
        XmlFault::RecordTooLong => message!(RECORD_TOO_LONG),
    }
}

/// Returns the message for a row that does not fit a header with this many `columns`.
pub fn faulty_row(flaw: RowFault, columns: usize) -> Message {
    match flaw {
        RowFault::UnclosedQuote => message!(UNCLOSED_QUOTE),
        RowFault::ValueTooLong => message!(CELL_OVER_LIMIT),
        RowFault::TooManyRows => message!(ROWS_OVER_LIMIT),
        RowFault::Split => message!(SPLIT_ROW),
        RowFault::TooManyCells => message!(TOO_MANY_CELLS, columns),
    }
}

/// Returns the message for a cell whose formula failed or has no result. Returns `None` for any
/// other cell.
pub fn failed_cell(cell: &Cell, heading: &str) -> Option<Message> {
    match cell {
        Cell::Error(error) => Some(message!(ERROR_CELL, error.trim(), heading)),
        Cell::Uncalculated => Some(message!(UNCALCULATED_CELL, "", heading)),
        _ => None,
    }
}
