//! This module fills the window of a [`Text`]. It decodes bytes to UTF-8, and turns `\r\n` and `\r`
//! into `\n`.

use super::{Text, count_lines};
use crate::input::{InputError, Problem, encoding};
use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use std::io::Read;

impl Text {
    /// Makes the text read any byte that is not valid UTF-8 as Latin-1.
    pub fn or_latin1(mut self) -> Self {
        self.or_latin1 = self.encoding() == UTF_8;
        self.check_declaration = false;
        self
    }

    /// Returns true if any byte so far was not valid UTF-8 and was read as Latin-1.
    pub fn has_fallen_back(&self) -> bool {
        self.has_fallen_back
    }

    pub fn encoding(&self) -> &'static Encoding {
        self.decoder.encoding()
    }

    /// Reads `bytes` bytes, and then the rest of the last character. Each chunk is checked
    /// separately for valid UTF-8, so it must not end inside a character.
    pub(super) fn read(&mut self, bytes: usize) -> Result<(), InputError> {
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

    /// Decodes `raw` into the window. An error is returned as a function, which the caller runs
    /// once the line endings are unified and the line number is known.
    pub(super) fn decode(&mut self) -> Result<(), fn(&Self) -> Problem> {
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
                // A closing Ctrl-Z leaves one extra byte in a UTF-16 file, so that byte is ignored.
                // The reader of the format notices if the file was really cut off.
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

    pub(super) fn unify_line_endings(&mut self, from: usize) {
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
