//! Finding the header among the first rows. It may take two.

use crate::text::Value;
use compact_str::format_compact;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// How many rows of titles may stand above the header.
pub const MOST_TITLE_ROWS: usize = 50;

/// Says how much a row looks like the header; zero for not at all. The first of the best is taken.
pub type Score<'a> = &'a dyn Fn(&[Value]) -> usize;

#[derive(Clone, Debug, Default)]
pub struct Header {
    /// Its last line; zero if the file has none.
    pub line: u64,
    /// They are trimmed.
    pub cells: Vec<Value>,
    /// The rows that it was made of, which each page may repeat.
    rows: Vec<Vec<Value>>,
}

/// How good a header is. Of two that score alike, the one whose shape shows two rows is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Merit {
    pub points: usize,
    has_groups: bool,
}

impl Header {
    pub fn new(line: u64, cells: &[impl AsRef<str>]) -> Self {
        let cells: Vec<Value> = cells.iter().map(|cell| cell.as_ref().trim().into()).collect();
        Self { line, rows: vec![cells.clone()], cells }
    }

    pub fn is_repeated_by(&self, cells: &[impl AsRef<str>]) -> bool {
        self.rows.iter().any(|row| {
            let own = |column: usize| row.get(column).map_or("", Value::as_str);
            let theirs = |column: usize| cells.get(column).map_or("", |cell| cell.as_ref().trim());
            (0..row.len().max(cells.len())).all(|column| own(column) == theirs(column))
        })
    }

    /// This row as the whole header, if it can be that.
    pub fn alone(self, score: Score) -> Option<(Merit, Self)> {
        self.rated(false, score)
    }

    /// The best reading of this row and the one `above` it as one header.
    pub fn best_with(&self, above: &Self, score: Score) -> Option<(Merit, Self)> {
        let is_words = |row: &Self| row.filled().all(|cell| may_be_heading(cell));
        let is_possible = above.filled().count() > 1 && self.filled().count() > 0;
        if !(is_possible && is_words(above) && is_words(self)) {
            return None;
        }
        let width = above.cells.len().max(self.cells.len());
        let pairs = || (0..width).map(|column| (above.at(column), self.at(column)));
        let has_groups = pairs().any(|(top, low)| top.is_empty() && !low.is_empty())
            && pairs().any(|(top, low)| !top.is_empty() && low.is_empty());
        let joined = pairs().map(|(top, low)| format!("{top} {low}").trim().into()).collect();
        let readings = [self.under_groups(pairs()), joined].into_iter().filter_map(|cells| {
            let rows = vec![above.cells.clone(), self.cells.clone()];
            Self { line: self.line, cells, rows }.rated(has_groups, score)
        });
        readings.min_by_key(|(merit, _)| std::cmp::Reverse(*merit))
    }

    fn rated(self, has_groups: bool, score: Score) -> Option<(Merit, Self)> {
        let points = score(&self.cells);
        (points > 0).then_some((Merit { points, has_groups }, self))
    }

    /// The lower row names the columns. One that it names twice has its group's name in front.
    fn under_groups<'a>(&self, pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<Value> {
        let mut group = "";
        let name = |(top, low): (&'a str, &'a str)| {
            if !top.is_empty() {
                group = top;
            }
            match self.filled().filter(|other| *other == low).count() {
                0 => top.into(),
                1 => low.into(),
                _ => format_compact!("{group} {low}"),
            }
        };
        pairs.map(name).collect()
    }

    fn at(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", Value::as_str)
    }

    fn filled(&self) -> impl Iterator<Item = &Value> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }
}

/// The name by which a column goes: its heading in lower case, with `_` between its words.
pub fn variable(heading: &str) -> Value {
    let lower: String = heading.to_lowercase().nfc().collect();
    let words = lower.split(|c: char| !c.is_alphanumeric() && !is_combining_mark(c));
    itertools::join(words.filter(|word| !word.is_empty()), "_").into()
}

/// Whether a cell is a heading rather than someone's data, as far as that shows.
pub fn may_be_heading(cell: &str) -> bool {
    let numbers = || cell.split(|c: char| !c.is_ascii_digit());
    let digits: usize = numbers().filter(|number| !is_year(number)).map(str::len).sum();
    cell.len() < 100
        && cell.chars().filter(|c| c.is_alphabetic()).count() > usize::from(numbers().any(is_year))
        && digits < 3
        && !cell.contains('@')
}

pub fn is_year(text: &str) -> bool {
    text.len() == 4 && text.parse().is_ok_and(|year: u16| (1990..2100).contains(&year))
}
