//! This module reads a text whose columns are at fixed positions that the mapping states.

use std::ops::Range;

use itertools::Itertools;

use super::known_lines::known_line;
use super::{Cell, Ending, Header, Next, Reader, RowKind, SheetRow};
use crate::input::{InputError, Problem, Text};
use crate::text::Value;

/// A reader of the rows of a fixed-width text.
pub struct Fixed {
    text: Text,
    /// The position of each column, counted from zero.
    places: Vec<Range<usize>>,
    /// The usual length of a line, if the writer padded its columns by counting bytes.
    bytes_of_a_line: Option<usize>,
    /// The length of the lines so far, or `None` if they differ in length.
    width: Option<usize>,
    rows: u64,
    last_line: u64,
    is_cut_short: bool,
}

/// Returns the length in bytes that nearly all lines have, unless they simply have the same number
/// of characters and of accents.
fn usual_bytes(sample: &str) -> Option<usize> {
    let is_row = |line: &&str| !line.trim().is_empty() && known_line(&[line]).is_none();
    let lines = sample.lines().filter(is_row).take(1000).collect_vec();
    let (bytes, count) = lines
        .iter()
        .map(|line| line.len())
        .counts()
        .into_iter()
        .max_by_key(|&(bytes, count)| (count, bytes))?;
    let usual = || lines.iter().filter(|line| line.len() == bytes);
    let is_proof = usual().any(|line| line.is_ascii())
        || !usual().map(|line| line.chars().count()).all_equal();
    let has_rival = lines.iter().any(|line| !line.is_ascii() && line.chars().count() == bytes);
    (4 * count >= 3 * lines.len() && is_proof && !has_rival).then_some(bytes)
}

impl Fixed {
    pub fn new(text: Text, columns: &[(Value, Range<usize>)]) -> (Header, Self) {
        let (headings, places): (Vec<_>, _) = columns.iter().cloned().unzip();
        let bytes_of_a_line = usual_bytes(text.rest());
        let fixed = Self {
            text,
            places,
            bytes_of_a_line,
            width: None,
            rows: 0,
            last_line: 0,
            is_cut_short: false,
        };
        (Header::new(0, &headings), fixed)
    }
}

impl Reader for Fixed {
    fn next(&mut self) -> Result<Next, InputError> {
        let Some(line) = self.text.next_line()? else { return Ok(Next::End(Ending::LineEnded)) };
        let number = line.number;
        if line.too_long {
            let what = "the line is over 4 MiB. Check that it is the right file".to_owned();
            return Err(self.text.error(Problem::Line { line: number, what }));
        }
        let text = line.text.trim_start_matches('\x0c');
        // This has the offset of each position in the line, and then that of the line's end.
        let offsets = if self.bytes_of_a_line == Some(text.len()) {
            (0..=text.len()).map(|at| text.floor_char_boundary(at)).collect_vec()
        } else {
            text.char_indices().map(|(at, _)| at).chain([text.len()]).collect_vec()
        };
        let length = offsets.len() - 1;
        let cell = |place: &Range<usize>| {
            let [start, end] =
                [place.start, place.end].map(|position| offsets[position.min(length)]);
            Cell::from(Value::from(&text[start..end]))
        };
        let row = SheetRow {
            line: number,
            kind: known_line(&[text]).map_or(RowKind::Data, RowKind::NotData),
            cells: self.places.iter().map(cell).collect(),
            follows_break: number > self.last_line + 1,
            ..SheetRow::default()
        };
        self.last_line = number;
        if row.kind == RowKind::Data {
            self.is_cut_short = self.rows > 1 && self.width.is_some_and(|width| length < width);
            let has_usual_width = self.rows == 0 || self.width == Some(length);
            self.width = has_usual_width.then_some(length);
            self.rows += 1;
        }
        Ok(if line.terminated { Next::Row(row) } else { Next::End(Ending::LineOpen(row)) })
    }

    fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }
}
