//! This module recognises the totals and closing lines at the end of an exported table, such as
//! `Total: 250` or `END OF REPORT`.

use crate::input::rows::SheetRow;
use crate::layout::Table;
use crate::layout::oracle::Column;
use crate::layout::tables::z303;
use crate::text::is_digits;

const WORDS: [&str; 14] = [
    "total", "totals", "sum", "count", "grand", "end", "eof", "trailer", "summe", "gesamt",
    "anzahl", "ende", "totaal", "fin",
];
/// The greatest number of closing lines. A longer run of unusual rows is taken to be data.
const MAX_LINES: usize = 4;

/// Holds back each row that looks like a closing line. If an ordinary row follows, the held rows
/// were data after all.
pub struct Closing {
    /// The column that starts with the patron's ID, and whether the rest of the key follows in the
    /// same column.
    owner: (usize, bool),
    is_of_people: bool,
    width: usize,
    rows: u64,
    /// True if any data row so far has had fewer cells than the header.
    any_short: bool,
    any_without_digit: bool,
    held: Vec<SheetRow>,
}

impl Closing {
    pub fn new(table: &Table, columns: &[Option<Column>]) -> Self {
        let fields =
            || columns.iter().map(|column| column.as_ref().map_or(&[][..], Column::fields));
        let owner = fields().enumerate().find(|(_, fields)| fields.first() == table.key.first());
        Self {
            owner: owner.map_or((0, false), |(column, fields)| (column, fields.len() > 1)),
            is_of_people: *table == z303::TABLE,
            width: fields().rposition(|fields| !fields.is_empty()).map_or(0, |last| last + 1),
            rows: 0,
            any_short: false,
            any_without_digit: false,
            held: Vec::new(),
        }
    }

    /// Adds a row, and returns the rows that are now known to be data.
    pub fn add(&mut self, row: SheetRow) -> Vec<SheetRow> {
        let is_closing = self.is_closing(&row);
        self.held.push(row);
        if is_closing && self.held.len() <= MAX_LINES {
            return Vec::new();
        }
        for row in &self.held {
            self.rows += 1;
            self.any_short |= row.cells.len() < self.width;
            self.any_without_digit |= !row.cell(self.owner.0).contains(char::is_numeric);
        }
        std::mem::take(&mut self.held)
    }

    /// Returns the numbers of the lines that were skipped as closing lines.
    pub fn finish(self) -> impl Iterator<Item = u64> {
        self.held.into_iter().map(|row| row.line)
    }

    fn is_closing(&self, row: &SheetRow) -> bool {
        let key = row.cell(self.owner.0).trim();
        let filled =
            || row.cells.iter().map(|cell| cell.text().trim()).filter(|text| !text.is_empty());
        let is_count = |text: &str| text.parse() == Ok(self.rows) && self.rows > 0;
        let is_label = |text: &str| {
            let mut words = text.split([' ', ':', '=', '*']).filter(|word| !word.is_empty());
            words
                .next()
                .is_some_and(|first| WORDS.iter().any(|word| word.eq_ignore_ascii_case(first)))
        };
        let others = || filled().filter(|text| *text != key);
        let has_only_numbers =
            !others().any(|text| text.contains(char::is_alphabetic) && !is_label(text));
        let is_short = row.cells.len() < self.width && !self.any_short && self.rows > 0;
        let is_odd = !key.contains(char::is_numeric) && !self.any_without_digit && self.rows > 0;
        let is_prose = key.contains(':') || (key.contains(' ') && !self.owner.1);

        if is_short && (2 * row.cells.len() <= self.width || is_count(key)) {
            true
        } else if key.is_empty() {
            is_short
                || filled().any(is_label)
                || (has_only_numbers && (self.is_of_people || filled().any(is_count)))
        } else if is_label(key) {
            has_only_numbers || is_short
        } else if is_odd || is_prose {
            is_short || (has_only_numbers && (self.is_of_people || others().any(is_count)))
        } else {
            // A spreadsheet may have put a count of the IDs at the foot of their column.
            is_digits(key)
                && has_only_numbers
                && (others().any(is_label) || (is_count(key) && (is_short || self.is_of_people)))
        }
    }
}
