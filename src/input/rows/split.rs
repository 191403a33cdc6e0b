//! This module splits one row of delimited text into its cells. It accepts the quoting mistakes
//! that real exports contain, so that a stray quotation mark spoils only one row.

use super::RowFault;
use crate::input::fixed::Padding;
use crate::input::limit;
use crate::text::Value;

/// The way in which the writer of a file uses quotation marks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quotes {
    /// A quotation mark is an ordinary character.
    Never,
    /// Quotation marks count only around a cell that needs them. This suits tab-separated files,
    /// where most writers quote nothing.
    IfNeeded,
    /// Quotation marks around a cell are always removed, as in CSV.
    Always,
}

/// The rules for splitting the rows of one file.
#[derive(Clone, Debug)]
pub struct Splitter {
    pub delimiter: char,
    pub quotes: Quotes,
    /// True if a blank follows each delimiter, as in `a, b, c`. That blank is not part of the cell.
    pub is_spaced: bool,
    /// The widths of the columns, if a line of dashes below the header shows them.
    pub widths: Vec<usize>,
}

/// One row that has been split into cells.
pub struct Split {
    pub cells: Vec<Value>,
    /// The number of bytes that the row takes, including its line ending.
    pub length: usize,
    pub flaw: Option<RowFault>,
}

/// The meaning of a quotation mark at the start of a cell.
enum Opening<'a> {
    /// The cell is quoted. This holds the text inside the quotation marks, and the text after the
    /// cell.
    Quoted(&'a str, &'a str),
    /// The cell continues after the closing quotation mark, as in `"Signed" copy`.
    Partial(&'a str),
    Unclosed,
}

impl Splitter {
    /// Splits the first row of `text`. A quotation mark that is never closed spoils only its own
    /// line.
    pub fn split(&self, text: &str, columns: usize) -> Split {
        let window = &text[..text.floor_char_boundary(limit::VALUE_BYTES)];
        let line = window.split_inclusive('\n').next().unwrap_or_default();
        if let Some(cells) = self.by_widths(line.trim_end_matches('\n')) {
            return Split { cells, length: line.len(), flaw: None };
        }
        let is_whole = |split: &Split| {
            let is_ended = window[..split.length].ends_with('\n') || split.length == text.len();
            // If a row takes several lines and has the wrong number of cells, a stray quotation
            // mark has joined them.
            is_ended && (split.length == line.len() || split.cells.len() == columns)
        };
        self.by_delimiter(window, self.quotes, columns).filter(is_whole).unwrap_or_else(|| {
            let literal = self.by_delimiter(line, Quotes::Never, columns);
            let is_sound = self.quotes != Quotes::Always && literal.as_ref().is_some_and(is_whole);
            let cells = literal.map(|split| split.cells).unwrap_or_default();
            Split {
                cells,
                length: line.len(),
                flaw: (!is_sound).then_some(RowFault::UnclosedQuote),
            }
        })
    }

    /// Splits a header row. A heading may take several lines, and the right number of cells is not
    /// known yet.
    pub fn split_heading(&self, text: &str) -> Split {
        let window = &text[..text.floor_char_boundary(limit::VALUE_BYTES)];
        let columns = self.by_delimiter(window, self.quotes, 0).map_or(0, |row| row.cells.len());
        self.split(text, columns)
    }

    fn by_delimiter(&self, text: &str, quotes: Quotes, columns: usize) -> Option<Split> {
        let mut cells = Vec::with_capacity(columns);
        let mut rest = text;
        let mut is_doubtful = false;
        loop {
            let opening = rest.trim_start_matches(' ').strip_prefix('"');
            let opening = opening.filter(|_| quotes != Quotes::Never).map(|open| self.close(open));
            match opening {
                Some(Opening::Quoted(inside, after)) if self.is_meant(inside) => {
                    cells.push(inside.replace("\"\"", "\"").into());
                    rest = after;
                }
                Some(Opening::Unclosed) if quotes == Quotes::Always => return None,
                other => {
                    is_doubtful |= matches!(other, Some(Opening::Partial(inside)) if inside.contains(self.delimiter));
                    let end = rest.find([self.delimiter, '\n']).unwrap_or(rest.len());
                    cells.push(rest[..end].into());
                    rest = &rest[end..];
                }
            }
            match rest.strip_prefix(self.delimiter) {
                Some(next) => {
                    rest = next.strip_prefix(' ').filter(|_| self.is_spaced).unwrap_or(next);
                }
                None => break,
            }
        }
        let length = text.len() - rest.len() + usize::from(rest.starts_with('\n'));
        (!is_doubtful || cells.len() == columns).then_some(Split { cells, length, flaw: None })
    }

    /// Finds the closing quotation mark. `text` starts just after the opening one.
    fn close<'a>(&self, text: &'a str) -> Opening<'a> {
        let mut searched = 0;
        while let Some(at) = text[searched..].find('"').map(|at| at + searched) {
            let inside = &text[..at];
            let after = &text[at + 1..];
            if after.starts_with('"') {
                searched = at + 2;
                continue;
            }
            let after = after.trim_start_matches([' ', '\x1a']);
            return match after.chars().next() {
                None | Some('\n') => Opening::Quoted(inside, after),
                Some(next) if next == self.delimiter => Opening::Quoted(inside, after),
                _ if inside.contains('\n') => Opening::Unclosed,
                _ => Opening::Partial(inside),
            };
        }
        Opening::Unclosed
    }

    /// Returns true if the quotation marks around `inside` were added by the writer, and so are not
    /// part of the value.
    fn is_meant(&self, inside: &str) -> bool {
        let joins_two_rows = inside.contains('\n') && inside.contains(self.delimiter);
        self.quotes == Quotes::Always
            || (inside.contains(['"', ',', ';', '\n', self.delimiter]) && !joins_two_rows)
    }

    /// Splits a line at the widths of its columns. This is needed for sqlplus, which pads its
    /// columns and does not quote a value that contains the delimiter.
    fn by_widths(&self, line: &str) -> Option<Vec<Value>> {
        if self.widths.is_empty() {
            return None;
        }
        let line = if self.delimiter == '\t' { line.to_owned() } else { expand_tabs(line) };
        [Padding::Characters, Padding::Utf8Bytes].into_iter().find_map(|padding| {
            let mut rest = line.as_str();
            let mut cells = Vec::new();
            for &width in &self.widths {
                cells.push(padding.take(&mut rest, width)?.into());
                match rest.strip_prefix(self.delimiter) {
                    Some(next) => rest = next,
                    None => break,
                }
            }
            let is_complete = cells.len() == self.widths.len() || self.delimiter == ' ';
            (is_complete && rest.trim().is_empty()).then_some(cells)
        })
    }
}

/// Replaces each tab with blanks up to the next eighth column. sqlplus writes tabs in place of such
/// blanks.
fn expand_tabs(line: &str) -> String {
    let mut expanded = String::with_capacity(line.len());
    let mut width = 0;
    for c in line.chars() {
        let (shown, count) = if c == '\t' { (' ', 8 - width % 8) } else { (c, 1) };
        expanded.extend(std::iter::repeat_n(shown, count));
        width += count;
    }
    expanded
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(delimiter: char, quotes: Quotes, text: &str) -> String {
        let split =
            Splitter { is_spaced: false, delimiter, quotes, widths: Vec::new() }.split(text, 2);
        split.flaw.map_or(split.cells.join("|"), |flaw| format!("{flaw:?}"))
    }

    #[test]
    fn quotes_are_the_writers_only_around_a_whole_cell() {
        for (text, expected) in [
            ("\"a,b\" , \"c\"\"d\"\n", "a,b|c\"d"),
            ("\"a\nb\",c\nd,e\n", "a\nb|c"),
            ("\"Signed\" copy,5\" disk", "\"Signed\" copy|5\" disk"),
            ("\"a,b\nc,\"d\"\n", "UnclosedQuote"),
            ("\"a,\"b\"c\",d\n", "UnclosedQuote"),
        ] {
            assert_eq!(cells(',', Quotes::Always, text), expected);
        }
    }

    #[test]
    fn a_cell_between_tabs_keeps_quotes_that_it_did_not_need() {
        for (text, expected) in [
            ("\"Signed\"\t\"a, b\"\n", "\"Signed\"|a, b"),
            ("a\t\"open\nb\tclosed\"\n", "a|\"open"),
            ("a\t\"two\nlines\"\n", "a|two\nlines"),
        ] {
            assert_eq!(cells('\t', Quotes::IfNeeded, text), expected);
        }
    }
}
