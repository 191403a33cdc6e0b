//! This module reads a table as a header and rows of cells. The file may be delimited or
//! fixed-width text, a workbook, JSON or LDIF.
//!
//! [`Sheet::open`] works out the format and finds the header. The caller then takes one row at a
//! time, and at the end learns whether the file was complete.

mod cell;
mod delimited;
mod entries;
mod fixed;
mod header;
mod json;
mod ldif;
mod nested;
mod non_data;
pub mod number;
mod row_shape;
mod split;
mod workbook;

pub use cell::{Cell, Numbers};
pub use header::{Header, Score, is_year, may_be_heading, variable};
pub use ldif::ALL;
pub use nested::Node;

pub use workbook::every_cell;

use super::form::{is_json, is_ldif};
use super::{Content, InputError, InputFile, Problem, Text};
use crate::text::Value;
use delimited::Delimited;
use entries::Keyed;
use std::ops::Range;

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
    /// If this is true, closing lines of a single cell are skipped, whatever they say.
    pub has_free_trailer: bool,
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
}

/// One row of a table.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SheetRow {
    pub line: u64,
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
    /// The file is a workbook. These other sheets have the same columns, and were not read.
    Unread(Vec<String>),
}

/// A reader of the rows of one file format.
trait Reader: Send {
    fn next(&mut self) -> Result<Next, InputError>;

    fn names_met(&self) -> Vec<Value> {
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

/// An open table, whose header has been found and whose rows are still to be read.
pub struct Sheet {
    pub header: Header,
    pub form: Form,
    /// The other sheets that have the same columns. This is filled in when
    /// [`next_row`](Self::next_row) reaches the end.
    pub unread_sheets: Vec<String>,
    name: String,
    reader: Box<dyn Reader>,
}

/// The result of opening a file as a table.
pub enum Opened {
    Sheet(Box<Sheet>),
    /// The file is text in which no header was found. None of it has been consumed.
    Other(Box<Text>),
}

impl Sheet {
    pub fn open(source: &InputFile, dialect: &Dialect, score: Score) -> Result<Opened, InputError> {
        Self::of(source, source.open_any()?, dialect, score)
    }

    pub fn of(
        source: &InputFile,
        content: Content,
        dialect: &Dialect,
        score: Score,
    ) -> Result<Opened, InputError> {
        let (header, form, reader): (_, _, Box<dyn Reader>) = match content {
            Content::Text(text) if !dialect.fixed.is_empty() => {
                let (header, rows) = fixed::Fixed::new(*text, &dialect.fixed);
                (header, Form::Text, Box::new(rows))
            }
            Content::Text(mut text) => 'text: {
                let head = text.peek()?;
                if dialect.takes_entries && is_json(head) {
                    let json = json::Json::open(*text, dialect, score)?;
                    let path = json.path.as_ref().map(|path| itertools::join(path, "."));
                    let (header, rows) = Keyed::new(json, &dialect.names)?;
                    break 'text (header, Form::Entries(path), Box::new(rows));
                } else if dialect.takes_entries && is_ldif(head) {
                    let (header, rows) =
                        Keyed::new(ldif::Ldif::new(*text, &dialect.listed), &dialect.names)?;
                    break 'text (header, Form::Entries(None), Box::new(rows));
                } else if let Some(what) = super::other_form(head) {
                    return Err(source.error(Problem::Content(what.to_owned())));
                }
                let Some((header, splitter)) = delimited::take_header(&mut text, dialect, score)
                else {
                    return Ok(Opened::Other(text));
                };
                (
                    header.clone(),
                    Form::Text,
                    Box::new(Delimited::new(*text, splitter, header, dialect)?),
                )
            }
            Content::Binary(bytes) => {
                let rows = workbook::Rows::open(source.name(), bytes, dialect, score);
                let rows = rows.map_err(|problem| source.error(problem))?;
                (rows.header.clone(), Form::Grid, Box::new(rows))
            }
        };
        let name = source.name();
        let unread_sheets = Vec::new();
        Ok(Opened::Sheet(Self { header, form, unread_sheets, name, reader }.into()))
    }

    /// Returns the next row that is not empty, or the way in which the file ended.
    pub fn advance(&mut self) -> Result<Next, InputError> {
        self.reader.next()
    }

    /// Returns the next row that is not empty, and trusts a last row that has no line ending. Use
    /// [`advance`](Self::advance) to judge such a row yourself.
    pub fn next_row(&mut self) -> Result<Option<SheetRow>, InputError> {
        Ok(match self.advance()? {
            Next::Row(row) | Next::End(Ending::LineOpen(row)) => Some(row),
            Next::End(Ending::Whole | Ending::LineEnded) => None,
            Next::End(Ending::Unread(sheets)) => {
                self.unread_sheets = sheets;
                None
            }
        })
    }

    /// Returns the JSON keys or LDIF attributes that the entries have had so far.
    pub fn names_met(&self) -> Vec<Value> {
        self.reader.names_met()
    }

    pub fn has_entries(&self) -> bool {
        matches!(self.form, Form::Entries(_))
    }

    pub fn error(&self, problem: Problem) -> InputError {
        InputError { name: self.name.clone(), problem }
    }

    pub fn error_at(&self, line: u64, what: String) -> InputError {
        self.error(Problem::Line { line, what })
    }
}

fn is_blank(cell: &impl AsRef<str>) -> bool {
    cell.as_ref().trim().is_empty()
}
