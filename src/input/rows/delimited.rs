//! This module reads delimited text, such as CSV, one row at a time. It works out the delimiter and
//! the header, and skips the lines around the data that a query tool adds.

use super::header::MAX_TITLE_ROWS;
use super::non_data::{NonDataLine, non_data_line, rule};
use super::row_shape::RowShape;
use super::split::{Quotes, Split, Splitter};
use super::{Dialect, Ending, Header, Next, Reader, RowFault, Score, SheetRow, is_blank};
use crate::input::text::count_lines;
use crate::input::{InputError, Problem, Text, limit};
use crate::text::Value;
use std::cmp::Reverse;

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

/// Finds the header and the way to split rows, and moves `text` past the header.
pub fn take_header(text: &mut Text, dialect: &Dialect, score: Score) -> Option<(Header, Splitter)> {
    let rest = text.rest();
    if let Some(columns) = &dialect.columns {
        let distance = |splitter: &Splitter| {
            splitter.split(rest, columns.len()).cells.len().abs_diff(columns.len())
        };
        let splitter = splitters(rest, dialect).into_iter().min_by_key(distance)?;
        return Some((Header::new(0, columns), splitter));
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
                    reading.map(|(rating, header)| (rating, header, end, splitter.clone())),
                );
            }
        }
    }
    let (_, header, end, splitter) =
        candidates.into_iter().min_by_key(|(rating, ..)| Reverse(*rating))?;
    text.consume(end);
    Some((header, splitter))
}

/// A reader of the rows below the header of a delimited text.
pub struct Delimited {
    text: Text,
    splitter: Splitter,
    header: Header,
    row_shape: RowShape,
    has_free_trailer: bool,
    /// The number of rows since the last line that stated a count, such as `12 rows selected`.
    rows: u64,
    /// The number of following lines that are pieces of the row that was just read.
    pieces: usize,
}

impl Reader for Delimited {
    fn next(&mut self) -> Result<Next, InputError> {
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
            let found =
                non_data_line(&whole, self.rows).or_else(|| non_data_line(&cells, self.rows));
            let is_data = found.is_none()
                && !(self.is_trailer(&cells, rest)
                    || cells.iter().all(is_blank)
                    || self.header.is_repeated_by(&cells));
            if is_data && is_open && self.pieces == 0 && (flaw.is_some() || self.is_short(&cells)) {
                return Err(self.text.error(Problem::CutOff { line, inside: "a row".to_owned() }));
            }
            if is_ended || is_open {
                self.text.consume(length);
            } else {
                self.text.skip_line()?;
            }
            if let Some(NonDataLine::Count(count)) = found {
                self.check_count(count, line)?;
            }
            if is_data {
                self.rows += 1;
                let flaw = flaw.or_else(|| self.misfit(&cells));
                let cells = cells.into_iter().map(Into::into).collect();
                let row = SheetRow { line, sheet: None, cells, flaw, follows_break };
                return Ok(if is_open { Next::End(Ending::LineOpen(row)) } else { Next::Row(row) });
            }
            follows_break = true;
        }
    }
}

/// Reads ahead until the text holds at least the longest row that is allowed.
fn fill(text: &mut Text) -> Result<(), InputError> {
    while text.rest().len() <= 2 * limit::VALUE_BYTES && text.grow()? {}
    Ok(())
}

impl Delimited {
    pub fn new(
        mut text: Text,
        splitter: Splitter,
        header: Header,
        dialect: &Dialect,
    ) -> Result<Self, InputError> {
        fill(&mut text)?;
        let row_shape = RowShape::of(text.rest(), &splitter, &header);
        let has_free_trailer = dialect.has_free_trailer;
        Ok(Self { text, splitter, header, row_shape, has_free_trailer, rows: 0, pieces: 0 })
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

    fn check_count(&mut self, count: u64, line: u64) -> Result<(), InputError> {
        let rows = std::mem::take(&mut self.rows);
        if count <= rows {
            return Ok(());
        }
        let what = format!("it counts {count} rows, and the file has {rows}. Export them again");
        Err(self.text.error(Problem::Line { line, what }))
    }

    fn is_short(&self, cells: &[Value]) -> bool {
        self.header.cells.iter().skip(cells.len()).any(|heading| !heading.is_empty())
    }

    /// Returns true if all that is left of the file is a few closing lines of words, such as
    /// `End of report`. `cells` is the first row of `rest`.
    fn is_trailer(&self, cells: &[Value], rest: &str) -> bool {
        if !self.has_free_trailer || self.header.cells.len() < 2 || rest.len() > 2000 {
            return false;
        }
        let is_lone = |line| self.splitter.split(line, 0).cells.iter().skip(1).all(is_blank);
        let first = cells.first().map_or("", |cell| cell.trim());
        // A key that fills the first cell has at most two words, unless it is padded with several
        // blanks.
        let is_prose = first.split(' ').count() > 2 && !first.contains("  ");
        (is_prose || first.contains(": ") || first.parse() == Ok(self.rows))
            && rest.lines().all(is_lone)
    }
}
