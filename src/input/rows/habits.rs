//! How a text's rows usually look, and so which of them do not fit.

use super::furniture::furniture;
use super::split::{Split, Splitter};
use super::{Header, is_blank};
use crate::text::Value;

/// Into how many lines a row may have been broken.
const MOST_PIECES: usize = 12;

pub struct Habits {
    /// The cells of a whole row. They are more than the headings if every row ends in empty ones.
    pub width: usize,
    /// Whether the writer does not leave out empty cells at the end, so that a short row is a fault.
    writes_every_cell: bool,
}

/// The rows that `text` starts with, each with whether an empty line stands above it.
fn rows<'a>(
    mut text: &'a str,
    splitter: &'a Splitter,
    columns: usize,
) -> impl Iterator<Item = (Split, bool)> {
    std::iter::from_fn(move || {
        let row = text.trim_start_matches(['\n', '\x1a']);
        let (split, follows_gap) = (splitter.split(row, columns), row.len() < text.len());
        text = &row[split.length..];
        (split.length > 0).then_some((split, follows_gap))
    })
}

fn is_data(cells: &[Value], header: &Header) -> bool {
    !cells.iter().all(is_blank) && !header.is_repeated_by(cells) && furniture(cells, 0).is_none()
}

/// What kinds of character a row starts with.
fn shape(cells: &[Value]) -> [bool; 3] {
    let first = cells.first().map_or("", |cell| cell.trim());
    [char::is_numeric, char::is_alphabetic, char::is_whitespace].map(|kind| first.contains(kind))
}

impl Habits {
    /// `sample` is the text under the header, as far as it has been read.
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
            writes_every_cell: 5 * long.clone().count() > 4 * rows.len()
                || rows
                    .iter()
                    .any(|row| row.cells.len() > 1 && row.cells.last().is_some_and(is_blank)),
        }
    }

    /// How many of the lines in `after` are the rest of the row that has `cells`. If that `is_piece`
    /// of the row before, it may as well be the start of the next, where it looks like one.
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
        let mut following = rows(after, splitter, header.cells.len()).take(MOST_PIECES);
        let (mut count, mut pieces, mut has_other_shape) = (cells.len(), 0, false);
        while let Some((piece, follows_gap)) = following.next()
            && piece.flaw.is_none()
            && is_data(&piece.cells, header)
        {
            (count, pieces) = (count + piece.cells.len() - 1, pieces + 1);
            has_other_shape |= shape(&piece.cells) != shape(cells);
            if count < self.width {
                continue;
            }
            // With a break in the first or last cell, one piece looks like a whole row. A line of
            // one cell that ends a page is rather a footer.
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
