//! Rows under a header, however they were saved.

mod delimited;
mod furniture;
pub mod number;
mod split;

use super::{InputError, Problem, Source, Text};
use crate::text::Value;
use delimited::Delimited;

/// How many rows of titles may stand above the header.
const MOST_TITLE_ROWS: usize = 50;

/// What is known of a sheet beforehand. By default, all is worked out from the file.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    pub delimiter: Option<char>,
    /// Whether a quote is a character like any other.
    pub has_no_quoting: bool,
    /// The headings of a file that has none.
    pub columns: Option<Vec<Value>>,
    /// Whether lines of one cell at the end of the file are a trailer, whatever they say.
    pub has_free_trailer: bool,
}

/// Why a row's cells cannot be trusted to stand under their headings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    UnclosedQuote,
    TooManyCells,
}

#[derive(Clone, Debug, Default)]
pub struct SheetRow {
    pub line: u64,
    /// With their padding. There may be fewer than there are headings.
    pub cells: Vec<Value>,
    pub flaw: Option<Flaw>,
}

impl SheetRow {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", Value::as_str)
    }

    pub fn bytes(&self) -> usize {
        self.cells.iter().map(|cell| cell.len() + 1).sum()
    }
}

/// Says how much a row looks like the header; zero for not at all. The first of the best is taken.
pub type Score<'a> = &'a dyn Fn(&[Value]) -> usize;

pub struct Sheet {
    /// Its cells are trimmed.
    pub header: SheetRow,
    name: String,
    rows: Delimited,
}

pub enum Opened {
    Sheet(Box<Sheet>),
    /// A text with no header, still unread.
    Other(Box<Text>),
}

impl Sheet {
    pub fn open(source: &Source, dialect: &Dialect, score: Score) -> Result<Opened, InputError> {
        Self::in_text(source.open()?, dialect, score)
    }

    pub fn in_text(mut text: Text, dialect: &Dialect, score: Score) -> Result<Opened, InputError> {
        text.peek()?;
        let Some((header, splitter)) = delimited::take_header(&mut text, dialect, score) else {
            return Ok(Opened::Other(text.into()));
        };
        let name = text.name().to_owned();
        let rows = Delimited::new(text, splitter, &header, dialect);
        Ok(Opened::Sheet(Self { header, name, rows }.into()))
    }

    /// The next row that holds anything.
    pub fn next_row(&mut self) -> Result<Option<SheetRow>, InputError> {
        let mut row = self.rows.next_row()?;
        if let Some(row) = &mut row
            && !row.cells.iter().skip(self.header.cells.len()).all(is_blank)
        {
            row.flaw.get_or_insert(Flaw::TooManyCells);
        }
        Ok(row)
    }

    pub fn error_at(&self, line: u64, what: String) -> InputError {
        InputError { name: self.name.clone(), problem: Problem::Line { line, what } }
    }
}

fn is_blank(cell: &Value) -> bool {
    cell.trim().is_empty()
}

fn trimmed(cells: &[Value]) -> Vec<Value> {
    cells.iter().map(|cell| cell.trim().into()).collect()
}
