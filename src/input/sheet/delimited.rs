//! Delimited text, read as a stream.

use super::furniture::{Furniture, furniture, rule};
use super::split::{Quotes, Split, Splitter};
use super::{Dialect, MOST_TITLE_ROWS, Score, SheetRow, is_blank, trimmed};
use crate::input::text::count_lines;
use crate::input::{InputError, Problem, Text, limit};
use crate::text::Value;
use std::cmp::Reverse;

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

/// The ways in which the row at the start of `text` may be split, the likeliest first.
fn splitters(text: &str, dialect: &Dialect) -> Vec<Splitter> {
    let mut lines = text.lines();
    let (line, next) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    let splitter = |delimiter, widths| {
        let quotes = match delimiter {
            _ if dialect.has_no_quoting => Quotes::Never,
            '\t' if !line.trim_start().starts_with('"') => Quotes::IfNeeded,
            _ => Quotes::Always,
        };
        Splitter { delimiter, quotes, widths }
    };
    let mut delimiters = dialect.delimiter.map_or(DELIMITERS.to_vec(), |named| vec![named]);
    delimiters.sort_by_cached_key(|&delimiter| Reverse(line.matches(delimiter).count()));
    let ruled = rule(next).map(|(widths, gap)| splitter(gap, widths));
    ruled.into_iter().chain(delimiters.into_iter().map(|one| splitter(one, Vec::new()))).collect()
}

/// Finds the header, and moves `text` past it.
pub fn take_header(
    text: &mut Text,
    dialect: &Dialect,
    score: Score,
) -> Option<(SheetRow, Splitter)> {
    let rest = text.rest();
    if let Some(columns) = &dialect.columns {
        let distance = |splitter: &Splitter| {
            splitter.split(rest, columns.len()).cells.len().abs_diff(columns.len())
        };
        let splitter = splitters(rest, dialect).into_iter().min_by_key(distance)?;
        return Some((SheetRow { cells: columns.clone(), ..SheetRow::default() }, splitter));
    }
    let line_starts = rest.match_indices('\n').map(|(at, _)| at + 1);
    let starts = [0].into_iter().chain(line_starts).take(MOST_TITLE_ROWS);
    let candidates = starts.flat_map(|start| {
        splitters(&rest[start..], dialect).into_iter().filter_map(move |splitter| {
            let split = splitter.split_heading(&rest[start..]);
            let cells = trimmed(&split.cells);
            let is_prompt = cells.first().is_some_and(|first| first.starts_with("SQL>"));
            let points = score(&cells);
            (points > 0 && !is_prompt).then(|| (points, start, Split { cells, ..split }, splitter))
        })
    });
    let (_, start, split, splitter) = candidates.min_by_key(|(points, ..)| Reverse(*points))?;
    let line = text.line() + count_lines(&rest[..start]);
    text.consume(start + split.length);
    Some((SheetRow { line, cells: split.cells, ..SheetRow::default() }, splitter))
}

pub struct Delimited {
    text: Text,
    splitter: Splitter,
    headings: Vec<Value>,
    has_free_trailer: bool,
    /// Since the last count.
    rows: u64,
}

impl Delimited {
    pub fn new(text: Text, splitter: Splitter, header: &SheetRow, dialect: &Dialect) -> Self {
        let (headings, has_free_trailer) = (header.cells.clone(), dialect.has_free_trailer);
        Self { text, splitter, headings, has_free_trailer, rows: 0 }
    }

    pub fn next_row(&mut self) -> Result<Option<SheetRow>, InputError> {
        loop {
            while self.text.rest().len() <= limit::VALUE_BYTES && self.text.grow()? {}
            let (rest, line) = (self.text.rest(), self.text.line());
            let blank =
                rest.len() - rest.trim_start_matches(['\n', '\x0c', '\x1a', '\u{feff}']).len();
            if rest.is_empty() {
                return Ok(None);
            } else if blank > 0 {
                self.text.consume(blank);
                continue;
            }
            let Split { mut cells, length, flaw } = self.splitter.split(rest, self.headings.len());
            let is_ended = rest[..length].ends_with('\n');
            let is_last = length == rest.len();
            if let Some(last) = cells.last_mut().filter(|_| is_last && !is_ended) {
                last.truncate(last.trim_end_matches('\x1a').len());
            }
            // In columns of fixed width, a trailer is cut wherever they fall.
            let whole =
                [Value::from(if self.splitter.delimiter == ' ' { &rest[..length] } else { "" })];
            let found = furniture(&whole, self.rows).or_else(|| furniture(&cells, self.rows));
            let is_trailer = self.is_trailer(&cells, rest);
            if is_ended || is_last {
                self.text.consume(length);
            } else {
                self.text.skip_line()?;
            }
            match found {
                Some(Furniture::Count(count)) => self.check_count(count, line)?,
                Some(Furniture::Other) => {}
                None if is_trailer || cells.iter().all(is_blank) || self.is_header(&cells) => {}
                None if is_last && !is_ended && (flaw.is_some() || self.is_short(&cells)) => {
                    return Err(self
                        .text
                        .error(Problem::CutOff { line, inside: "a row".to_owned() }));
                }
                None => {
                    self.rows += 1;
                    return Ok(Some(SheetRow { line, cells, flaw, typed: Vec::new() }));
                }
            }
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
        self.headings.iter().skip(cells.len()).any(|heading| !heading.is_empty())
    }

    /// Pages, and files that were joined, repeat the header.
    fn is_header(&self, cells: &[Value]) -> bool {
        cells.iter().map(|cell| cell.trim()).eq(self.headings.iter().map(Value::as_str))
    }

    /// Whether `rest`, whose first row has `cells`, is only a few closing lines of words.
    fn is_trailer(&self, cells: &[Value], rest: &str) -> bool {
        if !self.has_free_trailer || self.headings.len() < 2 || rest.len() > 2000 {
            return false;
        }
        let is_lone = |line| self.splitter.split(line, 0).cells.iter().skip(1).all(is_blank);
        let first = cells.first().map_or("", |cell| cell.trim());
        // A key has at most two parts, or else padding.
        let is_prose = first.split(' ').count() > 2 && !first.contains("  ");
        (is_prose || first.contains(": ") || first.parse() == Ok(self.rows))
            && rest.lines().all(is_lone)
    }
}
