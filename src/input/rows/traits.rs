//! This module describes a row by the few features that tell a person from a total or a footer.
//! `guess.rs` compares those features from row to row.

use std::ops::Range;

use super::known_lines::{PAGE_WORDS, ROW_WORDS, words};
use super::number::{guarded, plain_id};
use super::{SheetRow, is_year};
use crate::text::{Value, is_digits};

/// The columns by which a caller knows a row.
pub struct KeyColumns {
    pub id: Vec<usize>,
    /// The columns of the person's name. If there are none, any words outside the ID count as one.
    pub name: Vec<usize>,
    /// The columns of the table. In a workbook, the cells outside them are remarks.
    pub table: Range<usize>,
    /// Returns true for a text that is a usual heading, such as `Surname`.
    pub is_heading: fn(&str) -> bool,
}

impl KeyColumns {
    pub fn new(id: Vec<usize>, name: Vec<usize>) -> Self {
        Self { id, name, table: 0..usize::MAX, is_heading: |_| false }
    }

    pub(super) fn id_of(&self, row: &SheetRow) -> Value {
        let cells = self.id.iter().map(|&column| row.cell(column).trim());
        cells.map(|cell| plain_id(guarded(cell).unwrap_or(cell))).collect()
    }

    /// Returns the cells of the table that are not empty, each with its column.
    pub(super) fn filled<'r>(
        &self,
        row: &'r SheetRow,
    ) -> impl Iterator<Item = (usize, &'r str)> + Clone {
        let cells = row.cells.iter().map(|cell| cell.text().trim()).enumerate();
        cells.take(self.table.end).skip(self.table.start).filter(|(_, text)| !text.is_empty())
    }

    /// Returns the filled cells in which the row's name would be.
    pub(super) fn name_cells<'r>(&self, row: &'r SheetRow) -> impl Iterator<Item = &'r str> {
        let holds_name = |column: &usize| {
            if self.name.is_empty() {
                !self.id.contains(column)
            } else {
                self.name.contains(column)
            }
        };
        self.filled(row).filter(move |(column, _)| holds_name(column)).map(|(_, text)| text)
    }
}

/// The unusual features that one ID has, or that any of several IDs have had.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct IdTraits {
    pub is_empty: bool,
    pub has_no_digit: bool,
    /// The ID has several words, or is a date or a time, as in `Printed 3/4/2027`.
    pub is_prose: bool,
}

impl IdTraits {
    pub fn of(id: &str) -> Self {
        Self {
            is_empty: id.is_empty(),
            has_no_digit: !id.contains(char::is_numeric),
            is_prose: id.contains(|c: char| c.is_whitespace() || ":=(*".contains(c)) || is_date(id),
        }
    }

    /// Returns true if this ID has a feature that none of the `others` has had.
    pub fn stands_out_from(self, others: Self) -> bool {
        others.with(self) != others
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            is_empty: self.is_empty || other.is_empty,
            has_no_digit: self.has_no_digit || other.has_no_digit,
            is_prose: self.is_prose || other.is_prose,
        }
    }
}

fn is_date(text: &str) -> bool {
    let parts = || text.split(['-', '/', '.']);
    parts().count() == 3
        && parts().all(|part| is_year(part) || (is_digits(part) && part.len() <= 2))
}

/// The kind of value in a filled cell. The values of one column are usually of one or two kinds.
#[derive(Clone, Copy, PartialEq)]
pub enum CellKind {
    /// A value without letters, such as a number or a date.
    Figures,
    EmailAddress,
    LowerCase,
    OtherText,
}

impl CellKind {
    pub fn of(text: &str) -> Self {
        if !has_letters(text) {
            Self::Figures
        } else if text.contains('@') {
            Self::EmailAddress
        } else if text.contains(char::is_lowercase) && !text.contains(char::is_uppercase) {
            Self::LowerCase
        } else {
            Self::OtherText
        }
    }
}

pub fn has_letters(text: &str) -> bool {
    text.contains(char::is_alphabetic)
}

fn starts_with_one_of(text: &str, labels: &[&str]) -> bool {
    let first = text.split([' ', ':', '=', '*']).find(|word| !word.is_empty());
    first.is_some_and(|first| labels.iter().any(|label| label.eq_ignore_ascii_case(first)))
}

/// Returns true for a cell such as `Subtotal` or `Summe: 2`, which is nobody's name.
pub fn is_total_label(text: &str) -> bool {
    const TOTALS: [&str; 9] = [
        "total",
        "totals",
        "subtotal",
        "sub-total",
        "summe",
        "zwischensumme",
        "gesamt",
        "anzahl",
        "totaal",
    ];
    starts_with_one_of(text, &TOTALS) || text.to_ascii_lowercase().starts_with("grand total")
}

/// Returns true for a cell such as `END` or `Count`. A few of these words are also names.
pub fn is_closing_label(text: &str) -> bool {
    starts_with_one_of(text, &["sum", "count", "end", "eof", "trailer", "ende", "fin"])
        || is_total_label(text)
}

/// Returns the numbers that stand on their own in a cell, such as 12 in `Total: 12`.
pub fn numbers(text: &str) -> impl Iterator<Item = u64> {
    let parts =
        text.split([' ', ':', '=']).filter(|word| word.starts_with(|c: char| c.is_numeric()));
    parts.filter_map(|word| word.replace([',', '\''], "").parse().ok())
}

/// Returns true for a cell of the form `Page 1 of 3`, in any language.
pub fn is_page_number(text: &str) -> bool {
    match text.split_whitespace().collect::<Vec<_>>()[..] {
        [word, page, _, pages] => {
            let range = page.parse::<u32>().ok().zip(pages.parse::<u32>().ok());
            !is_digits(word) && range.is_some_and(|(page, pages)| page <= pages)
        }
        _ => false,
    }
}

pub fn names_a_page(text: &str) -> bool {
    is_page_number(text) && starts_with_one_of(text, &PAGE_WORDS)
}

/// Returns the number in a row such as `Total rows,12`, which has only such words and a number.
pub fn labelled_count(row: &SheetRow) -> Option<u64> {
    let filled = || row.cells.iter().map(|cell| cell.text().trim()).filter(|text| !text.is_empty());
    if !filled().next()?.starts_with(char::is_alphabetic) || filled().nth(2).is_some() {
        return None;
    }
    let line = itertools::join(filled(), " ").to_lowercase();
    let is_label =
        |word: &&str| ROW_WORDS.contains(word) || ["total", "count", "number", "of"].contains(word);
    match words(&line)[..] {
        [ref label @ .., count] if label.iter().all(is_label) => count.parse().ok(),
        _ => None,
    }
}
