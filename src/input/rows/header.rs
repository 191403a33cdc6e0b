//! This module judges which of the first rows of a table is the header. A header may take two rows,
//! as when `Name` is above `First` and `Last`.

use compact_str::format_compact;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::text::Value;

/// The greatest number of title rows that may be above the header.
pub const MAX_TITLE_ROWS: usize = 50;

/// A function that scores how much a row looks like the header, where zero means not at all. The
/// first row with the best score is chosen.
pub type Score<'a> = &'a dyn Fn(&[Value]) -> usize;

/// The headings of a table's columns.
#[derive(Clone, Debug, Default)]
pub struct Header {
    /// The number of the header's last line, or zero if the file has no header row.
    pub line: u64,
    /// The headings, trimmed.
    pub cells: Vec<Value>,
    /// The headings in the form that [`variable`] gives.
    variables: Vec<Value>,
    /// The one or two rows that the header was made from. A report may repeat them on each page.
    rows: Vec<Vec<Value>>,
}

/// The rating of a possible header. If two have the same score, the one whose upper row groups the
/// columns of its lower row is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HeaderRating {
    pub points: usize,
    has_groups: bool,
}

impl Header {
    pub fn new(line: u64, cells: &[impl AsRef<str>]) -> Self {
        let cells: Vec<Value> = cells.iter().map(|cell| cell.as_ref().trim().into()).collect();
        Self::of_rows(line, vec![cells.clone()], cells)
    }

    fn of_rows(line: u64, rows: Vec<Vec<Value>>, cells: Vec<Value>) -> Self {
        let variables = cells.iter().map(|cell| variable(cell)).collect();
        Self { line, cells, variables, rows }
    }

    /// Returns true if a row of a workbook is above the header.
    pub fn is_below(&self, line: u64) -> bool {
        line + self.rows.len() as u64 <= self.line
    }

    /// If `cells` are mostly these headings in another order or spelling, this returns the position
    /// of each heading among them.
    pub fn places_in(&self, cells: &[impl AsRef<str>]) -> Option<Vec<Option<usize>>> {
        let filled =
            || cells.iter().map(|cell| cell.as_ref().trim()).filter(|cell| !cell.is_empty());
        // Nearly every row of data is ruled out by these quick tests.
        let is_heading = |cell: &str| {
            !cell.starts_with(char::is_numeric)
                && may_be_heading(cell)
                && self.variables.contains(&variable(cell))
        };
        if !filled().take(2).any(is_heading) {
            return None;
        }
        let theirs: Vec<_> = cells.iter().map(|cell| variable(cell.as_ref())).collect();
        let place = |(column, own): (usize, &Value)| {
            if own.is_empty() {
                return Some(usize::MAX);
            }
            // If two columns have the same heading, they keep their order.
            let earlier = self.variables[..column].iter().filter(|other| *other == own).count();
            (0..theirs.len()).filter(|&place| theirs[place] == *own).nth(earlier)
        };
        let places: Vec<_> = self.variables.iter().enumerate().map(place).collect();
        let found = places.iter().flatten().filter(|&&place| place != usize::MAX).count();
        (found > 1 && 2 * found > filled().count()).then_some(places)
    }

    pub fn is_repeated_by(&self, cells: &[impl AsRef<str>]) -> bool {
        self.rows.iter().any(|row| {
            let own = |column: usize| row.get(column).map_or("", Value::as_str);
            let theirs = |column: usize| cells.get(column).map_or("", |cell| cell.as_ref().trim());
            (0..row.len().max(cells.len()))
                .all(|column| own(column).eq_ignore_ascii_case(theirs(column)))
        })
    }

    /// Rates this row as a header of one row. Returns `None` if it cannot be the header.
    pub fn alone(self, score: Score) -> Option<(HeaderRating, Self)> {
        self.rated(false, score)
    }

    /// Rates this row and the one `above` it as a header of two rows, and returns the best way to
    /// combine them.
    pub fn best_with(&self, above: &Self, score: Score) -> Option<(HeaderRating, Self)> {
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
            Self::of_rows(self.line, rows, cells).rated(has_groups, score)
        });
        readings.min_by_key(|(rating, _)| std::cmp::Reverse(*rating))
    }

    fn rated(self, has_groups: bool, score: Score) -> Option<(HeaderRating, Self)> {
        let points = score(&self.cells);
        (points > 0).then_some((HeaderRating { points, has_groups }, self))
    }

    /// Takes the column names from the lower row. A name that occurs twice gets its group's name in
    /// front, as in `Home Phone` and `Work Phone`.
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

/// Returns the name by which a mapping refers to a column. For example, `Student ID` becomes
/// `student_id`.
pub fn variable(heading: &str) -> Value {
    let lower: String = heading.to_lowercase().nfc().collect();
    let words = lower.split(|c: char| !c.is_alphanumeric() && !is_combining_mark(c));
    itertools::join(words.filter(|word| !word.is_empty()), "_").into()
}

/// Returns true if a cell could be a heading. A cell with an `@` or with three digits, apart from a
/// year, is more likely to be a person's data.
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
