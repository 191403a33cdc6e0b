//! This module decodes a file piece by piece, so that a file of any size needs little memory. The
//! decoded text that has not been consumed yet is called the window.

mod bytes;
mod content;
mod decode;
mod lines;

use std::io::Read;

pub use content::Content;
use encoding_rs::Decoder;
pub use lines::Line;

use super::{InputError, Problem, limit};

const CHUNK: usize = 256 << 10;

/// A file that is read as UTF-8 with `\n` line endings.
///
/// A reader looks at [`rest`](Self::rest), calls [`grow`](Self::grow) until that holds a whole
/// record, and then calls [`consume`](Self::consume) to move past the record.
pub struct Text {
    name: String,
    bytes: Box<dyn Read + Send>,
    gzip: bool,
    /// True if the file comes from a zip whose manifest says that it lists only changes.
    pub(in crate::input) is_delta: bool,
    /// The bytes that have been read and not yet decoded.
    raw: Vec<u8>,
    decoder: Decoder,
    check_declaration: bool,
    or_latin1: bool,
    has_fallen_back: bool,
    window: String,
    start: usize,
    line: u64,
    after_cr: bool,
    ended: bool,
}

impl Text {
    pub fn rest(&self) -> &str {
        &self.window[self.start..]
    }

    /// Returns the number of the line on which [`rest`](Self::rest) starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn consume(&mut self, bytes: usize) {
        self.line += count_lines(&self.rest()[..bytes]);
        self.start += bytes;
    }

    /// Adds more of the file to [`rest`](Self::rest). Returns false at the end of the file.
    ///
    /// The window doubles each time. A reader can therefore parse a long record again from its
    /// start after each call, and still take linear time.
    pub fn grow(&mut self) -> Result<bool, InputError> {
        self.window.drain(..self.start);
        self.start = 0;
        let known = self.window.len();
        while self.window.len() == known && !self.ended {
            if self.raw.is_empty() {
                self.read(known.max(CHUNK))?;
            }
            self.ended = self.raw.is_empty();
            let decoded = self.decode();
            self.unify_line_endings(known);
            decoded.map_err(|problem| self.error(problem(self)))?;
        }
        Ok(self.window.len() > known)
    }

    /// Skips blank lines, and returns the start of what follows without consuming it. The result is
    /// the rest of the file, or at least enough for the longest line of any format.
    pub fn peek(&mut self) -> Result<&str, InputError> {
        loop {
            let rest = self.rest();
            let content = rest.trim_start_matches(is_padding).len();
            let blank = &rest[..rest.len() - content];
            let whole_lines = blank.rfind('\n').map_or(0, |at| at + 1);
            self.consume(if blank.len() > limit::VALUE_BYTES { blank.len() } else { whole_lines });
            if content > limit::VALUE_BYTES || !self.grow()? {
                return Ok(self.rest().trim_matches(is_padding));
            }
        }
    }

    pub fn error(&self, problem: Problem) -> InputError {
        InputError { name: self.name.clone(), problem }
    }
}

/// Returns true for white space, and for the characters that editors and transfers leave around a
/// file's content.
pub(in crate::input) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\x1a' | '\u{feff}' | '\0')
}

pub(super) fn count_lines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}
