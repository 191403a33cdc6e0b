//! A sliding window of decoded text.

use super::encoding::{self, Charset};
use super::gzip::Gunzip;
use super::{InputError, Problem, limit};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use std::io::{self, BufRead, Cursor, Read};

const GZIP: [u8; 2] = [0x1f, 0x8b];
const CHUNK: usize = 256 << 10;

/// A file as UTF-8 with `\n` line endings. Readers look at [`rest`](Self::rest), ask it to
/// [`grow`](Self::grow) until it holds a whole record, and [`consume`](Self::consume) that.
pub struct Text {
    name: String,
    bytes: Box<dyn Read + Send>,
    gzip: bool,
    /// Read but not yet decoded.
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

/// A line that is not blank.
pub struct Line<'a> {
    pub number: u64,
    /// Without its line ending. Only its start, if it is `too_long`.
    pub text: &'a str,
    pub too_long: bool,
    /// False for a last line with no line ending.
    pub terminated: bool,
}

/// What a file holds, once it is unpacked.
pub enum Content {
    Text(Box<Text>),
    /// A workbook or another archive, as its bytes.
    Binary(Box<dyn Read + Send>),
}

impl Content {
    pub(super) fn new(
        name: String,
        bytes: Box<dyn Read + Send>,
        charset: Option<Charset>,
    ) -> Result<Self, InputError> {
        let mut text = Text {
            name,
            bytes,
            gzip: false,
            raw: Vec::new(),
            decoder: UTF_8.new_decoder(),
            check_declaration: false,
            or_latin1: false,
            has_fallen_back: false,
            window: String::new(),
            start: 0,
            line: 1,
            after_cr: false,
            ended: false,
        };
        text.read(CHUNK)?;
        if text.raw.starts_with(&GZIP) {
            let head = Cursor::new(std::mem::take(&mut text.raw));
            text.bytes = Box::new(Gunzip::new(head.chain(text.bytes)));
            text.gzip = true;
            text.read(CHUNK)?;
        }
        if text.raw.starts_with(b"PK\x03\x04") || text.raw.starts_with(b"\xd0\xcf\x11\xe0") {
            return Ok(Self::Binary(Box::new(text.into_undecoded())));
        }
        let detected = encoding::detect(&text.raw, charset).map_err(|p| text.error(p))?;
        text.decoder = detected.encoding.new_decoder_with_bom_removal();
        text.check_declaration = detected.only_declared;
        Ok(Self::Text(text.into()))
    }

    pub(super) fn into_text(self, name: String) -> Result<Text, InputError> {
        let what = "it is a workbook or a zip archive. Save or unpack it as a text file";
        match self {
            Self::Text(text) => Ok(*text),
            Self::Binary(_) => Err(InputError { name, problem: Problem::Content(what.to_owned()) }),
        }
    }
}

impl Text {
    pub fn in_memory(
        name: &str,
        bytes: impl AsRef<[u8]> + Send + 'static,
        charset: Option<Charset>,
    ) -> Result<Self, InputError> {
        if bytes.as_ref().starts_with(&GZIP) {
            return Err(InputError {
                name: name.to_owned(),
                problem: Problem::Content("it is compressed. Send it as text".to_owned()),
            });
        }
        Content::new(name.to_owned(), Box::new(Cursor::new(bytes)), charset)?
            .into_text(name.to_owned())
    }

    /// Reads bytes that are not UTF-8 as Latin-1.
    pub fn or_latin1(mut self) -> Self {
        self.or_latin1 = self.encoding() == UTF_8;
        self.check_declaration = false;
        self
    }

    /// Whether any of the text so far was read as Latin-1 for want of being UTF-8.
    pub fn has_fallen_back(&self) -> bool {
        self.has_fallen_back
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn encoding(&self) -> &'static Encoding {
        self.decoder.encoding()
    }

    pub fn rest(&self) -> &str {
        &self.window[self.start..]
    }

    /// The line on which [`rest`](Self::rest) starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn consume(&mut self, bytes: usize) {
        self.line += count_lines(&self.rest()[..bytes]);
        self.start += bytes;
    }

    /// Adds to [`rest`](Self::rest); false at the end of the file. The window doubles, so that
    /// parsing a long record afresh after each call still takes linear time.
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

    /// Drops blank lines, and gives the start of what follows: all of it, or at least a line as
    /// long as any format's.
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

    /// The next line that is not blank. One over the record limit is skipped to its end.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, InputError> {
        loop {
            let (number, newline) = (self.line, self.rest().find('\n'));
            let length = newline.unwrap_or(self.rest().len());
            if length > limit::RECORD_BYTES {
                self.skip_line()?;
                return Ok(Some(Line { number, text: "", too_long: true, terminated: true }));
            }
            if newline.is_none() && self.grow()? {
                continue;
            }
            let (start, terminated) = (self.start, newline.is_some());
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

    /// Hands each line of a small table to `parse`, whose complaint ends the reading.
    pub fn for_each_line(
        mut self,
        mut parse: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<(), InputError> {
        while let Some(line) = self.next_line()? {
            let parsed =
                if line.too_long { Err("the line is over 4 MiB".into()) } else { parse(line.text) };
            if let Err(what) = parsed {
                let line = line.number;
                return Err(self.error(Problem::Line { line, what }));
            }
        }
        Ok(())
    }

    /// The start of a file that has not been read yet, as it is.
    pub fn first_bytes(&self) -> &[u8] {
        &self.raw
    }

    /// All of such a file, as it is.
    pub fn into_undecoded(self) -> impl Read + Send {
        Cursor::new(self.raw).chain(self.bytes)
    }

    /// The rest of the text, for a parser that pulls bytes.
    pub fn into_bytes(self) -> Bytes {
        Bytes { text: self, taken: 0, error: None }
    }

    pub fn error(&self, problem: Problem) -> InputError {
        InputError { name: self.name.clone(), problem }
    }

    /// Drops the rest of the line, however long it is.
    pub(super) fn skip_line(&mut self) -> Result<(), InputError> {
        loop {
            let end = self.rest().find('\n');
            self.consume(end.unwrap_or(self.rest().len()));
            if end.is_some() || !self.grow()? {
                return Ok(());
            }
        }
    }

    /// Reads `bytes` and the rest of their last character, since what is or is not UTF-8 is judged
    /// a chunk at a time.
    fn read(&mut self, bytes: usize) -> Result<(), InputError> {
        self.raw.reserve(bytes + 4);
        self.read_exactly(bytes)?;
        while self.raw.len() < 2 * bytes
            && encoding::ends_inside_a_character(&self.raw)
            && self.read_exactly(1)? > 0
        {}
        Ok(())
    }

    fn read_exactly(&mut self, bytes: usize) -> Result<usize, InputError> {
        let read = self.bytes.by_ref().take(bytes as u64).read_to_end(&mut self.raw);
        read.map_err(|e| self.error(if self.gzip { Problem::Gzip(e) } else { Problem::Io(e) }))
    }

    /// Moves `raw` into the window. A problem is worded later, once the lines can be counted.
    fn decode(&mut self) -> Result<(), fn(&Self) -> Problem> {
        if self.check_declaration && !self.raw.is_ascii() {
            self.check_declaration = false;
            if encoding::reads_as_utf8(&self.raw) {
                return Err(|text| Problem::Misdeclared(text.encoding().name()));
            }
        }
        let mut done = 0;
        loop {
            let raw = &self.raw[done..];
            self.window.reserve(raw.len() + 16);
            let (result, read) = self.decoder.decode_to_string_without_replacement(
                raw,
                &mut self.window,
                self.ended,
            );
            done += read;
            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(bad, after) if self.or_latin1 => {
                    self.has_fallen_back = true;
                    let end = done.saturating_sub(after.into());
                    let bad = &self.raw[end.saturating_sub(bad.into())..end];
                    self.window.push_str(&WINDOWS_1252.decode_without_bom_handling(bad).0);
                    if self.ended {
                        break;
                    }
                }
                // Half a UTF-16 unit is what a closing Ctrl-Z looks like; a cut shows otherwise.
                DecoderResult::Malformed(1, _) if self.ended && self.is_utf16() => break,
                DecoderResult::Malformed(..) if self.ended => {
                    return Err(|text| Problem::CutOff {
                        line: text.last_line(),
                        inside: "a character (or --encoding is needed)".to_owned(),
                    });
                }
                DecoderResult::Malformed(..) => {
                    return Err(|text| Problem::Undecodable {
                        line: text.last_line(),
                        encoding: text.encoding().name(),
                    });
                }
            }
        }
        self.raw.clear();
        Ok(())
    }

    fn is_utf16(&self) -> bool {
        self.encoding().output_encoding() != self.encoding()
    }

    fn last_line(&self) -> u64 {
        self.line + count_lines(self.rest())
    }

    fn unify_line_endings(&mut self, from: usize) {
        let fresh = &self.window[from..];
        if fresh.is_empty() || !(self.after_cr || memchr::memchr(b'\r', fresh.as_bytes()).is_some())
        {
            return;
        }
        let fresh = self.window.split_off(from);
        for (index, piece) in fresh.split('\r').enumerate() {
            if index > 0 {
                self.window.push('\n');
            }
            let follows_cr = index > 0 || self.after_cr;
            self.window.push_str(piece.strip_prefix('\n').filter(|_| follows_cr).unwrap_or(piece));
        }
        self.after_cr = fresh.ends_with('\r');
    }
}

/// A [`Text`] as a byte stream. A problem looks like the end, until [`finish`](Self::finish).
pub struct Bytes {
    text: Text,
    taken: usize,
    error: Option<InputError>,
}

impl Bytes {
    pub fn finish(mut self) -> Result<Text, InputError> {
        self.text.consume(self.text.rest().floor_char_boundary(self.taken));
        self.error.map_or(Ok(self.text), Err)
    }
}

impl BufRead for Bytes {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken == self.text.rest().len() && self.error.is_none() {
            self.text.consume(std::mem::take(&mut self.taken));
            self.error = self.text.grow().err();
        }
        Ok(&self.text.rest().as_bytes()[self.taken..])
    }

    fn consume(&mut self, bytes: usize) {
        self.taken += bytes;
    }
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.taken += count;
        Ok(count)
    }
}

/// Blanks, and what editors and transfers leave around a file's content.
pub(super) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\x1a' | '\u{feff}' | '\0')
}

pub(super) fn count_lines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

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
