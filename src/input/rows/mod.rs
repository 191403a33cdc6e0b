//! Rows under a header, however they were saved.

mod cell;
mod delimited;
mod entries;
mod fixed;
mod furniture;
mod habits;
mod header;
mod json;
mod ldif;
mod nested;
pub mod number;
mod split;
mod workbook;

pub use cell::{Cell, Numbers};
pub use header::{Header, Score, is_year, may_be_heading, variable};
pub use ldif::ALL;
pub use nested::Node;

pub use workbook::every_cell;

use super::form::{is_json, is_ldif};
use super::{Content, InputError, Problem, Source, Text};
use crate::text::Value;
use delimited::Delimited;
use entries::Keyed;
use std::ops::Range;

/// What is known of a sheet beforehand. By default, all is worked out from the file.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// Of a workbook.
    pub sheet: Option<String>,
    pub delimiter: Option<char>,
    /// Whether a quote is a character like any other.
    pub has_no_quoting: bool,
    /// The headings of a file that has none.
    pub columns: Option<Vec<Value>>,
    /// Whether lines of one cell at the end of the file are a trailer, whatever they say.
    pub has_free_trailer: bool,
    /// Whether every visible sheet that has the columns is read.
    pub all_sheets: bool,
    /// The columns of a text that has them at fixed places, in characters from zero.
    pub fixed: Vec<(Value, Range<usize>)>,
    /// Whether JSON and LDIF are taken.
    pub takes_entries: bool,
    /// The keys or attributes that are to be their columns. With none, the first entries' are.
    pub names: Vec<Value>,
    /// The attributes of which every value is wanted.
    pub listed: Vec<Value>,
    /// The dotted path of JSON's list.
    pub records: Option<String>,
}

/// Why a row's cells cannot be trusted to stand under their headings.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Flaw {
    UnclosedQuote,
    TooManyCells,
    /// It is a piece of a row that has a line break in a cell.
    Split,
}

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SheetRow {
    pub line: u64,
    /// Its sheet's name, where several are read.
    pub sheet: Option<Value>,
    /// There may be fewer than there are headings.
    pub cells: Vec<Cell>,
    pub flaw: Option<Flaw>,
    /// Whether an empty row, a rule or a header stands right above it, as at the top of a page.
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

/// What a reader gives. It cannot end without saying whether that was all.
pub enum Next {
    Row(SheetRow),
    End(Ending),
}

/// How a file ended. One that is certainly cut off is an error instead.
pub enum Ending {
    /// Its form shows that it is all there.
    Whole,
    /// It is text, whose last line has its ending.
    LineEnded,
    /// This last row has no line ending, and so may have been cut.
    LineOpen(SheetRow),
    /// These other sheets of the workbook have the same columns.
    Unread(Vec<String>),
}

trait Reader: Send {
    fn next(&mut self) -> Result<Next, InputError>;

    fn names_met(&self) -> Vec<Value> {
        Vec::new()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Text,
    /// Each cell has a place of its own, so that none can shift another.
    Grid,
    /// JSON or LDIF, with the path of JSON's list if that is known.
    Entries(Option<String>),
}

pub struct Sheet {
    pub header: Header,
    pub form: Form,
    /// Known once [`next_row`](Self::next_row) has given the last.
    pub unread_sheets: Vec<String>,
    name: String,
    reader: Box<dyn Reader>,
}

pub enum Opened {
    Sheet(Box<Sheet>),
    /// A text with no header, still unread.
    Other(Box<Text>),
}

impl Sheet {
    pub fn open(source: &Source, dialect: &Dialect, score: Score) -> Result<Opened, InputError> {
        Self::of(source, source.open_any()?, dialect, score)
    }

    pub fn of(
        source: &Source,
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
        let (name, unread_sheets) = (source.name(), Vec::new());
        Ok(Opened::Sheet(Self { header, form, unread_sheets, name, reader }.into()))
    }

    /// The next row that holds anything.
    pub fn advance(&mut self) -> Result<Next, InputError> {
        self.reader.next()
    }

    /// The same for a caller who has no earlier file to go by, and so trusts an open last line.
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

    /// The keys or attributes that its entries have had so far.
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
