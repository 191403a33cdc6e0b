//! This module reads delimited text, such as CSV, one row at a time. It works out the delimiter and
//! the header, and notices the rows that do not fit them.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::header::MAX_TITLE_ROWS;
use super::known_lines::{kind_of, known_line, rule};
use super::row_shape::RowShape;
use super::split::{Quotes, Split, Splitter};
use super::{
    Dialect, Ending, Header, Next, NotData, Reader, RowFault, RowKind, Score, SheetRow, is_blank,
};
use crate::input::text::count_lines;
use crate::input::{InputError, Text, limit};
use crate::text::Value;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

/// Returns the ways in which the first row of `text` might be split, the likeliest first.
fn splitters(text: &str, dialect: &Dialect) -> Vec<Splitter> {
    let mut lines = text.lines();
    let line = lines.next().unwrap_or_default();
    let next = lines.next().unwrap_or_default();
    let splitter = |delimiter, widths| {
        let quotes = if dialect.has_no_quoting {
            Quotes::Never
        } else if delimiter == '\t' && !line.trim_start().starts_with('"') {
            Quotes::IfNeeded
        } else {
            Quotes::Always
        };
        let mut after = line.split(delimiter).skip(1).filter(|heading| !heading.is_empty());
        let is_spaced = delimiter != ' '
            && after.clone().count() > 0
            && after.all(|heading| heading.starts_with(' '));
        Splitter { delimiter, quotes, is_spaced, widths }
    };
    let mut delimiters = dialect.delimiter.map_or(DELIMITERS.to_vec(), |named| vec![named]);
    delimiters.sort_by_key(|&delimiter| Reverse(line.matches(delimiter).count()));
    let ruled = rule(next).map(|(widths, gap)| splitter(gap, widths));
    ruled.into_iter().chain(delimiters.into_iter().map(|one| splitter(one, Vec::new()))).collect()
}

/// What the start of a delimited text has shown.
pub struct Start {
    pub header: Header,
    splitter: Splitter,
    titles: VecDeque<SheetRow>,
}

/// Chooses the delimiter of a text that has no header. It is the one that gives the first lines the
/// right number of cells. If several do, as in `1001|Li, Ada`, the likelier reading wins.
fn splitter_for(text: &str, columns: usize, dialect: &Dialect) -> Option<Splitter> {
    let oddness = |splitter: &Splitter| {
        let first = splitter.split(text, columns).cells;
        let misfits = text
            .lines()
            .take(20)
            .filter(|line| splitter.split(line, columns).cells.len() > columns);
        let has_other_delimiter =
            first.first().is_some_and(|cell| cell.replace(", ", "").contains(DELIMITERS));
        (first.len().abs_diff(columns), misfits.count(), has_other_delimiter, splitter.is_spaced)
    };
    splitters(text, dialect).into_iter().min_by_key(oddness)
}

/// Finds the header and the way to split rows, and moves `text` past the header.
pub fn take_header(text: &mut Text, dialect: &Dialect, score: Score) -> Option<Start> {
    let rest = text.rest();
    if let Some(columns) = &dialect.columns {
        let splitter = splitter_for(rest, columns.len(), dialect)?;
        return Some(Start { header: Header::new(0, columns), splitter, titles: VecDeque::new() });
    }
    let line_starts = rest.match_indices('\n').map(|(at, _)| at + 1);
    let starts = [0].into_iter().chain(line_starts).take(MAX_TITLE_ROWS);
    let mut candidates = Vec::new();
    for start in starts {
        let line = text.line() + count_lines(&rest[..start]);
        for splitter in splitters(&rest[start..], dialect) {
            let first = splitter.split_heading(&rest[start..]);
            let upper = Header::new(line, &first.cells);
            let below = start + first.length;
            if upper.cells.first().is_some_and(|first| first.starts_with("SQL>")) {
                continue;
            }
            let second = splitter.split_heading(&rest[below..]);
            let lower = Header::new(line + count_lines(&rest[start..below]), &second.cells);
            let readings = [
                (upper.clone().alone(score), below),
                (lower.best_with(&upper, score), below + second.length),
            ];
            for (reading, end) in readings {
                candidates.extend(
                    reading.map(|(rating, header)| (rating, header, start..end, splitter.clone())),
                );
            }
        }
    }
    let (_, header, place, splitter) =
        candidates.into_iter().min_by_key(|(rating, ..)| Reverse(*rating))?;
    let mut titles = VecDeque::new();
    for (line, title) in (text.line()..).zip(rest[..place.start].lines()) {
        let cells = splitter.split(title, header.cells.len()).cells;
        if !cells.iter().all(is_blank) {
            let cells = cells.into_iter().map(Into::into).collect();
            titles.push_back(SheetRow {
                line,
                cells,
                kind: RowKind::NotData(NotData::Title),
                ..SheetRow::default()
            });
        }
    }
    text.consume(place.end);
    Some(Start { header, splitter, titles })
}

/// A reader of the rows below the header of a delimited text.
pub struct Delimited {
    text: Text,
    splitter: Splitter,
    header: Header,
    row_shape: RowShape,
    titles: VecDeque<SheetRow>,
    is_cut_short: bool,
    /// The number of following lines that are pieces of the row that was just read.
    pieces: usize,
}

impl Reader for Delimited {
    fn next(&mut self) -> Result<Next, InputError> {
        if let Some(title) = self.titles.pop_front() {
            return Ok(Next::Row(title));
        }
        let mut follows_break = false;
        loop {
            fill(&mut self.text)?;
            let rest = self.text.rest();
            let line = self.text.line();
            let blank =
                rest.len() - rest.trim_start_matches(['\n', '\x0c', '\x1a', '\u{feff}']).len();
            if rest.is_empty() {
                return Ok(Next::End(Ending::LineEnded));
            } else if blank > 0 {
                follows_break = true;
                self.text.consume(blank);
                continue;
            }
            let Split { mut cells, length, flaw } =
                self.splitter.split(rest, self.header.cells.len());
            let is_ended = rest[..length].ends_with('\n');
            let is_open = length == rest.len() && !is_ended;
            if is_open && let Some(last) = cells.last_mut() {
                last.truncate(last.trim_end_matches('\x1a').len());
            }
            // If the columns have fixed widths, a closing line is cut into cells at arbitrary
            // places. The whole line is therefore checked too.
            let whole = [if self.splitter.delimiter == ' ' { &rest[..length] } else { "" }];
            let kind =
                known_line(&whole).map_or_else(|| kind_of(&cells, &self.header), RowKind::NotData);
            if is_ended || is_open {
                self.text.consume(length);
            } else {
                self.text.skip_line()?;
            }
            if cells.iter().all(is_blank) {
                follows_break = true;
                continue;
            }
            self.is_cut_short =
                is_open && self.pieces == 0 && (flaw.is_some() || self.is_short(&cells));
            let flaw =
                if kind == RowKind::Data { flaw.or_else(|| self.misfit(&cells)) } else { None };
            let cells = cells.into_iter().map(Into::into).collect();
            let row = SheetRow { line, kind, cells, flaw, follows_break, ..SheetRow::default() };
            return Ok(if is_open { Next::End(Ending::LineOpen(row)) } else { Next::Row(row) });
        }
    }

    fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}

/// Reads ahead until the text holds at least the longest row that is allowed.
fn fill(text: &mut Text) -> Result<(), InputError> {
    while text.rest().len() <= 2 * limit::VALUE_BYTES && text.grow()? {}
    Ok(())
}

impl Delimited {
    pub fn new(mut text: Text, start: Start) -> Result<Self, InputError> {
        let Start { header, splitter, titles } = start;
        fill(&mut text)?;
        let row_shape = RowShape::of(text.rest(), &splitter, &header);
        Ok(Self { text, splitter, header, row_shape, titles, is_cut_short: false, pieces: 0 })
    }

    /// Returns what is wrong with the row that was just consumed, if anything.
    fn misfit(&mut self, cells: &[Value]) -> Option<RowFault> {
        let is_piece = self.pieces > 0;
        let is_long = cells.len() > self.row_shape.width
            || !cells.iter().skip(self.header.cells.len()).all(is_blank);
        self.pieces =
            match self.pieces {
                0 | 1 if !is_long && (!is_piece || cells.len() == 1) => self
                    .row_shape
                    .pieces_after(cells, self.text.rest(), &self.splitter, &self.header, is_piece),
                pieces => pieces.saturating_sub(1),
            };
        if is_long {
            Some(RowFault::TooManyCells)
        } else {
            (is_piece || self.pieces > 0).then_some(RowFault::Split)
        }
    }

    fn is_short(&self, cells: &[Value]) -> bool {
        self.header.cells.iter().skip(cells.len()).any(|heading| !heading.is_empty())
    }
}
