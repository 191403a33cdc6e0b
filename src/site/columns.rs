//! This module splits the lines of an Aleph configuration table into columns.
//!
//! Such a table shows its column widths in a comment line called a ruler. For example, `!!!!!-!!-!`
//! describes columns of five, two and one characters, with a blank between them.

use crate::input::fixed::Padding;

/// The widths of a table's columns.
pub struct Ruler {
    widths: Vec<usize>,
}

impl Ruler {
    pub fn new(ruler: &str) -> Self {
        Self { widths: ruler.trim_end().split('-').map(str::len).collect() }
    }

    pub fn of(widths: &[usize]) -> Self {
        Self { widths: widths.to_vec() }
    }

    /// Returns true if `line` is a comment. If the comment is a ruler for this table, its widths
    /// are used from now on.
    pub fn absorbs(&mut self, line: &str) -> bool {
        let drawn = line.trim_end().trim_end_matches('>');
        if drawn.bytes().all(|b| matches!(b, b'!' | b'-')) {
            let other = Self::new(drawn);
            if other.widths.len() > 2 && other.widths[..2] == self.widths[..2] {
                *self = other;
            }
        }
        line.trim_start().starts_with('!')
    }

    /// Splits a line into trimmed columns, and accepts a long name that runs into the gap after its
    /// column.
    pub fn split_loosely<'a>(&self, line: &'a str) -> Vec<&'a str> {
        let exact = [Padding::Characters, Padding::Utf8Bytes]
            .into_iter()
            .find_map(|padding| self.split(line, padding));
        exact.unwrap_or_else(|| {
            let mut rest = line;
            self.widths
                .iter()
                .map(|width| {
                    Padding::Characters.take(&mut rest, width + 1).unwrap_or_default().trim()
                })
                .collect()
        })
    }

    /// Splits a line into trimmed columns. Returns `None` if there is text where the ruler has a
    /// gap.
    pub fn split<'a>(&self, mut line: &'a str, padding: Padding) -> Option<Vec<&'a str>> {
        let column = |&width| {
            let column = padding.take(&mut line, width)?;
            padding.take(&mut line, 1).filter(|gap| gap.trim().is_empty()).map(|_| column.trim())
        };
        self.widths.iter().map(column).collect()
    }
}
