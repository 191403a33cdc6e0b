//! This module reads a table as a header and rows of cells. The file may be delimited or
//! fixed-width text, a workbook, JSON or LDIF.
//!
//! [`Sheet::open`] works out the format and finds the header. The caller then takes one row at a
//! time, each marked as data or not, and at the end learns whether the file was complete.
//!
//! Every reader of tables uses this module, so each of these questions has one answer:
//!
//! | question | where it is answered |
//! |---|---|
//! | Is this row data? | `known_lines.rs` and `guess.rs` |
//! | Has a spreadsheet damaged this ID? | `number.rs` |
//! | Is the file complete, and is its encoding right? | `sheet.rs`, with `paging.rs` for JSON |
//! | Does this cell mean yes or no? | `yes_no.rs` |

mod cell;
mod delimited;
mod entries;
mod finding;
mod fixed;
mod guess;
mod header;
mod json;
mod kind;
mod known_lines;
mod ldif;
mod nested;
pub mod number;
mod paging;
mod row_shape;
mod sheet;
mod split;
mod traits;
mod workbook;
pub mod yes_no;

use std::ops::Range;

pub use cell::{Cell, Numbers};
pub use entries::OTHER_KEYS;
pub use finding::{Finding, Partial};
pub use header::{Header, Score, is_year, may_be_heading, variable};
pub use kind::{NotData, RowKind};
pub use ldif::ALL;
pub use nested::Node;
pub use sheet::{Opened, Sheet};
pub use traits::KeyColumns;
pub use workbook::every_cell;

use super::InputError;
use crate::text::Value;

/// The facts about a table that the user has stated. Whatever is not stated is worked out from the
/// file.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// The name of the sheet to read, if the file is a workbook.
    pub sheet: Option<String>,
    pub delimiter: Option<char>,
    /// If this is true, a quotation mark is an ordinary character.
    pub has_no_quoting: bool,
    /// The headings to use, if the file has no header row.
    pub columns: Option<Vec<Value>>,

    /// If this is true, every visible sheet that has the columns is read.
    pub all_sheets: bool,
    /// The heading and position of each column of a fixed-width text. Positions count characters
    /// from zero.
    pub fixed: Vec<(Value, Range<usize>)>,
    /// If this is true, the file may be JSON or LDIF.
    pub takes_entries: bool,
    /// The JSON keys or LDIF attributes to use as columns. If this is empty, the keys of the first
    /// entries are used.
    pub names: Vec<Value>,
    /// The LDIF attributes for which every value is wanted, and not only the first.
    pub listed: Vec<Value>,
    /// The path of the list of records in a JSON file, such as `data.users`.
    pub records: Option<String>,
}

/// The reason why a row's cells may not be under the right headings.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum RowFault {
    UnclosedQuote,
    TooManyCells,
    /// A line break in an unquoted cell has split the row, and this is one of the pieces.
    Split,
    ValueTooLong,
    /// The rows of one person, or the joined rows for one, are together over the limit of a record.
    TooManyRows,
}

/// One row of a table.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SheetRow {
    pub line: u64,
    /// The row's position among the rows that may be data, counted from one.
    pub number: u64,
    pub kind: RowKind,
    /// The name of the row's sheet, if several sheets are read.
    pub sheet: Option<Value>,
    /// The cells of the row. There may be fewer cells than headings.
    pub cells: Vec<Cell>,
    pub flaw: Option<RowFault>,
    /// True if an empty row, a line of dashes or a repeated header is right above this row, as at
    /// the top of a page.
    pub follows_break: bool,
}

impl SheetRow {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", Cell::text)
    }

    pub fn bytes(&self) -> usize {
        self.cells.iter().map(|cell| cell.text().len() + 1).sum()
    }
}

/// The next row of a table or, after the last row, the way in which the file ended.
pub enum Next {
    Row(SheetRow),
    End(Ending),
}

/// The way in which a file ended. A file that is certainly cut off gives an error instead.
pub enum Ending {
    /// The format shows that the file is complete, as the closing bracket of JSON does.
    Whole,
    /// The file is text, and its last line has a line ending.
    LineEnded,
    /// The file is text, and this last row has no line ending. It may have been cut short.
    LineOpen(SheetRow),
}

/// A reader of the rows of one file format.
trait Reader: Send {
    fn next(&mut self) -> Result<Next, InputError>;

    fn names_met(&self) -> Vec<Value> {
        Vec::new()
    }

    /// Returns true if the last row has no line ending, and lacks cells or a closing quote.
    fn is_cut_short(&self) -> bool {
        false
    }

    fn findings(&self) -> Vec<Finding> {
        Vec::new()
    }
}

/// The kind of file that a table came from.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Text,
    /// A workbook. Each cell has its own position, so one cell cannot shift the others.
    Grid,
    /// JSON or LDIF. For JSON, this holds the path of the list of records, if that is known.
    Entries(Option<String>),
}

fn is_blank(cell: &impl AsRef<str>) -> bool {
    cell.as_ref().trim().is_empty()
}
