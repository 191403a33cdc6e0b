//! This module learns the usual shape of the rows of a delimited text, in order to find rows that a
//! line break has split.
//!
//! For example, if rows usually have three cells, the lines `101,12 High` and `Street,Leeds` are
//! two pieces of one row.

use super::known_lines::kind_of;
use super::split::{Split, Splitter};
use super::{Header, RowKind, is_blank};
use crate::text::Value;

/// The greatest number of lines into which one row may have been split.
const MAX_PIECES: usize = 12;

/// The usual shape of the rows of one file.
pub struct RowShape {
    /// The number of cells in a complete row. It exceeds the number of headings if every row ends
    /// with empty cells.
    pub width: usize,
    /// True if the writer also writes the empty cells at the end of a row. A short row is then a
    /// fault.
    writes_every_cell: bool,
    has_full_row: bool,
}

/// Returns the rows at the start of `text`. Each comes with true if an empty line is above it.
fn rows<'a>(
    mut text: &'a str,
    splitter: &'a Splitter,
    columns: usize,
) -> impl Iterator<Item = (Split, bool)> {
    std::iter::from_fn(move || {
        let row = text.trim_start_matches(['\n', '\x1a']);
        let split = splitter.split(row, columns);
        let follows_gap = row.len() < text.len();
        text = &row[split.length..];
        (split.length > 0).then_some((split, follows_gap))
    })
}

fn is_data(cells: &[Value], header: &Header) -> bool {
    !cells.iter().all(is_blank) && kind_of(cells, header) == RowKind::Data
}

/// Returns whether the first cell contains digits, letters and blanks.
fn shape(cells: &[Value]) -> [bool; 3] {
    let first = cells.first().map_or("", |cell| cell.trim());
    [char::is_numeric, char::is_alphabetic, char::is_whitespace].map(|kind| first.contains(kind))
}

/// Returns true if two lines start with IDs of the same form, such as `1001` and `1002`.
fn start_alike(one: &[Value], other: &[Value]) -> bool {
    let length = |cells: &[Value]| cells.first().map_or(0, |cell| cell.trim().len());
    let [has_digits, _, has_blanks] = shape(one);
    has_digits && !has_blanks && shape(one) == shape(other) && length(one) == length(other)
}

impl RowShape {
    /// Learns the shape from `sample`, which is the text below the header as far as it has been
    /// read.
    pub fn of(sample: &str, splitter: &Splitter, header: &Header) -> Self {
        let columns = header.cells.len();
        let whole_lines = sample.rfind('\n').map_or(sample, |end| &sample[..=end]);
        let rows = rows(whole_lines, splitter, columns).map(|(row, _)| row);
        let rows: Vec<_> = rows
            .filter(|row| row.flaw.is_none() && is_data(&row.cells, header))
            .take(1000)
            .collect();
        let is_long = |row: &&Split| row.cells.len() >= columns;
        let surplus = |row: &Split| row.cells[columns..].iter().take_while(is_blank).count();
        let long = rows.iter().filter(is_long);
        Self {
            width: columns + long.clone().map(surplus).min().unwrap_or(0),
            has_full_row: long.clone().next().is_some(),
            writes_every_cell: 5 * long.clone().count() > 4 * rows.len()
                || rows
                    .iter()
                    .any(|row| row.cells.len() > 1 && row.cells.last().is_some_and(is_blank)),
        }
    }

    /// Returns how many lines of `after` are the rest of the row that has `cells`.
    ///
    /// `is_piece` says that this row is itself a piece of the previous one. It then starts a new
    /// split row only if the lines after it look like it.
    pub fn pieces_after(
        &self,
        cells: &[Value],
        after: &str,
        splitter: &Splitter,
        header: &Header,
        is_piece: bool,
    ) -> usize {
        let next_line = after.split('\n').next().unwrap_or_default();
        let is_full = cells.len() >= self.width;
        if self.width < 2
            || !splitter.widths.is_empty()
            || (is_full && next_line.contains(splitter.delimiter))
        {
            return 0;
        }
        let mut following = rows(after, splitter, header.cells.len()).take(MAX_PIECES);
        let mut count = cells.len();
        let mut pieces = 0;
        let mut has_other_shape = false;
        while let Some((piece, follows_gap)) = following.next()
            && piece.flaw.is_none()
            && is_data(&piece.cells, header)
            && (piece.cells.len() == 1
                || is_piece
                || !self.has_full_row
                || !start_alike(cells, &piece.cells))
        {
            count = count + piece.cells.len() - 1;
            pieces += 1;
            has_other_shape |= shape(&piece.cells) != shape(cells);
            if count < self.width {
                continue;
            }
            // If the line break is in the first or last cell, one of the pieces looks like a
            // complete row. A line of one cell at the end of a page is more likely to be a footer
            // than a piece.
            let has_whole_piece = is_full || piece.cells.len() == self.width;
            let is_plain = self.writes_every_cell && (!has_whole_piece || self.width > 2);
            let is_footer = is_full
                && (follows_gap
                    || !following.any(|(row, gap)| {
                        !gap && row.cells.len() > 1 && is_data(&row.cells, header)
                    }));
            let fits = if is_piece { !has_other_shape } else { has_other_shape || is_plain };
            let is_split = count == self.width && fits && !is_footer;
            return if is_split { pieces } else { 0 };
        }
        0
    }
}
