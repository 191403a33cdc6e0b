//! This module lets a parser that reads bytes, such as quick-xml, read from a [`Text`].

use super::Text;
use crate::input::InputError;
use std::io::{self, BufRead, Read};

impl Text {
    /// Returns the rest of the text as a stream of bytes.
    pub fn into_bytes(self) -> Bytes {
        Bytes { text: self, taken: 0, error: None }
    }
}

/// A [`Text`] as a stream of bytes. If reading fails, the stream appears to end, and
/// [`finish`](Self::finish) returns the error.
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
