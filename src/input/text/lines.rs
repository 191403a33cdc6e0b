//! This module reads a [`Text`] line by line.

use super::{Text, is_padding};
use crate::input::{InputError, Problem, limit};

/// One line of a text. Blank lines are never returned.
pub struct Line<'a> {
    pub number: u64,
    /// The line without its line ending. It is empty if the line is `too_long`.
    pub text: &'a str,
    pub too_long: bool,
    /// This is false for a last line that has no line ending.
    pub terminated: bool,
}

impl Text {
    /// Returns the next line that is not blank. A line that is longer than a record may be is
    /// skipped, and returned as `too_long`.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, InputError> {
        loop {
            let number = self.line;
            let newline = self.rest().find('\n');
            let length = newline.unwrap_or(self.rest().len());
            if length > limit::RECORD_BYTES {
                self.skip_line()?;
                return Ok(Some(Line { number, text: "", too_long: true, terminated: true }));
            }
            if newline.is_none() && self.grow()? {
                continue;
            }
            let start = self.start;
            let terminated = newline.is_some();
            self.start += length + usize::from(terminated);
            self.line += u64::from(terminated);
            if !self.window[start..start + length].chars().all(is_padding) {
                let text = self.window[start..start + length].trim_matches(['\x1a', '\u{feff}']);
                return Ok(Some(Line { number, text, too_long: false, terminated }));
            }
            if !terminated {
                return Ok(None);
            }
        }
    }

    /// Calls `parse` for each line of a small file. If `parse` fails, its message is returned with
    /// the line number.
    pub fn for_each_line(
        self,
        mut parse: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<(), InputError> {
        self.for_each_numbered_line(|_, line| parse(line))
    }

    pub fn for_each_numbered_line(
        mut self,
        mut parse: impl FnMut(u64, &str) -> Result<(), String>,
    ) -> Result<(), InputError> {
        while let Some(line) = self.next_line()? {
            let parsed = if line.too_long {
                Err("the line is over 4 MiB".into())
            } else {
                parse(line.number, line.text)
            };
            if let Err(what) = parsed {
                let line = line.number;
                return Err(self.error(Problem::Line { line, what }));
            }
        }
        Ok(())
    }

    /// Skips the rest of the current line, however long it is.
    pub(in crate::input) fn skip_line(&mut self) -> Result<(), InputError> {
        loop {
            let end = self.rest().find('\n');
            self.consume(end.unwrap_or(self.rest().len()));
            if end.is_some() || !self.grow()? {
                return Ok(());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::text::{CHUNK, Content};
    use std::io::Cursor;

    fn lines(bytes: Vec<u8>) -> Result<Vec<(u64, String)>, InputError> {
        let mut text =
            Content::new("t".into(), Box::new(Cursor::new(bytes)), None)?.into_text("t".into())?;
        let mut lines = Vec::new();
        while let Some(line) = text.next_line()? {
            lines.push((line.number, line.text.to_owned()));
        }
        Ok(lines)
    }

    #[test]
    fn any_line_ending_counts_once() {
        let expected = [(1, "a".into()), (2, "b".into()), (4, "c".into())];
        assert_eq!(lines(b"a\r\nb\r\rc\n\x1a".to_vec()).unwrap(), expected);
    }

    #[test]
    fn chunks_may_split_a_line_ending_or_a_character() {
        for tail in ["\r\nz", "é\nz"] {
            let file = "a".repeat(CHUNK - 1) + tail;
            assert_eq!(lines(file.into_bytes()).unwrap()[1], (2, "z".into()));
        }
    }

    #[test]
    fn a_bad_byte_is_reported_with_its_line() {
        let error = lines(b"a\rb\r\xe9t\r".to_vec()).unwrap_err();
        assert!(matches!(error.problem, Problem::Undecodable { line: 3, .. }), "{error}");
    }
}
