//! This module opens a file. It unpacks gzip, and uses the first bytes to tell text from a workbook
//! and to find the encoding.

use std::io::{Cursor, Read};

use encoding_rs::UTF_8;

use super::{CHUNK, Text};
use crate::input::encoding::{self, Charset};
use crate::input::gzip::Gunzip;
use crate::input::{InputError, Problem};

const GZIP: [u8; 2] = [0x1f, 0x8b];

/// The content of a file, after any gzip compression has been removed.
pub enum Content {
    Text(Box<Text>),
    /// The bytes of a workbook or of another archive.
    Binary(Box<dyn Read + Send>),
}

impl Content {
    pub(in crate::input) fn new(
        name: String,
        bytes: Box<dyn Read + Send>,
        charset: Option<Charset>,
    ) -> Result<Self, InputError> {
        let mut text = Text {
            name,
            bytes,
            gzip: false,
            is_delta: false,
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

    pub(in crate::input) fn into_text(self, name: String) -> Result<Text, InputError> {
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

    /// Returns the first bytes of the file, undecoded. Call this before any text has been read.
    pub fn first_bytes(&self) -> &[u8] {
        &self.raw
    }

    /// Returns all the bytes of the file, undecoded. Call this before any text has been read.
    pub fn into_undecoded(self) -> impl Read + Send {
        Cursor::new(self.raw).chain(self.bytes)
    }
}
