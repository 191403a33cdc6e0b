//! Rows under a header, however they were saved.

mod delimited;
mod furniture;
pub mod number;
mod split;
mod workbook;

use super::{Content, InputError, Problem, Source, Text};
use crate::text::Value;
use delimited::Delimited;
use workbook::Workbook;

/// How many rows of titles may stand above the header.
const MOST_TITLE_ROWS: usize = 50;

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
}

/// Why a row's cells cannot be trusted to stand under their headings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    UnclosedQuote,
    TooManyCells,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Typed {
    /// Its text is that of ISO 8601.
    Date,
    /// A number of more digits than a spreadsheet keeps.
    Rounded,
}

#[derive(Clone, Debug, Default)]
pub struct SheetRow {
    pub line: u64,
    /// With their padding. There may be fewer than there are headings.
    pub cells: Vec<Value>,
    pub flaw: Option<Flaw>,
    /// The columns in which a workbook has more than text.
    pub typed: Vec<(usize, Typed)>,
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
    rows: Rows,
}

enum Rows {
    Delimited(Box<Delimited>),
    Workbook(workbook::Rows),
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
        match content {
            Content::Text(text) => Self::in_text(*text, dialect, score),
            Content::Binary(bytes) => {
                let started = Workbook::open(bytes).and_then(|book| book.start(dialect, score));
                let (header, rows) = started.map_err(|problem| source.error(problem))?;
                Ok(Opened::Sheet(
                    Self { header, name: source.name(), rows: Rows::Workbook(rows) }.into(),
                ))
            }
        }
    }

    fn in_text(mut text: Text, dialect: &Dialect, score: Score) -> Result<Opened, InputError> {
        text.peek()?;
        let Some((header, splitter)) = delimited::take_header(&mut text, dialect, score) else {
            return Ok(Opened::Other(text.into()));
        };
        let name = text.name().to_owned();
        let rows = Rows::Delimited(Delimited::new(text, splitter, &header, dialect).into());
        Ok(Opened::Sheet(Self { header, name, rows }.into()))
    }

    /// The next row that holds anything.
    pub fn next_row(&mut self) -> Result<Option<SheetRow>, InputError> {
        let mut row = match &mut self.rows {
            Rows::Delimited(rows) => rows.next_row()?,
            Rows::Workbook(rows) => rows
                .next_row()
                .map_err(|problem| InputError { name: self.name.clone(), problem })?,
        };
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
