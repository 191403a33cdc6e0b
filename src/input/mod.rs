//! This module turns files into text, so that no reader has to deal with compression, encodings or
//! line endings.
//!
//! An [`InputFile`] opens as a [`Text`], which is always UTF-8 with `\n` line endings. `xml` reads
//! records from a text, and `rows` reads tables from a text or a workbook.

mod archive;
mod encoding;
pub mod fixed;
mod form;
mod gzip;
mod pattern;
pub mod rows;
mod settling;
mod text;
pub mod xml;

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub use archive::names_in;
pub use encoding::Charset;
pub use form::{is_json, is_ldif, other_form};
pub use pattern::{Found, Pattern, Stamp, sort_by_age};
pub use settling::wait_until_written;
pub use text::{Content, Line, Text};
use xxhash_rust::xxh3::Xxh3;

/// These limits keep the use of memory bounded, whatever a file contains.
pub mod limit {
    pub const VALUE_BYTES: usize = 64 << 10;
    pub const RECORD_BYTES: usize = 4 << 20;
    pub const SECTIONS: usize = 1000;
    pub const DEPTH: usize = 32;
}

/// The error for a file that cannot be read to its end.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct InputError {
    pub name: String,
    pub problem: Problem,
}

/// The reason why a file cannot be read. Each text also says what to do about it.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("cannot read it: {0}. Check the path and its permissions")]
    Io(io::Error),
    #[error("the compressed data is damaged or cut off ({0}). Fetch the file again")]
    Gzip(io::Error),
    #[error("the file is empty, so it was probably cut off in transfer. Fetch it again")]
    Empty,
    #[error("the file is cut off: it ends on line {line}, inside {inside}. Fetch it again")]
    CutOff { line: u64, inside: String },
    #[error(
        "line {line} is not valid {encoding}. Name the file's encoding with --encoding, \
         for example --encoding windows-1252"
    )]
    Undecodable { line: u64, encoding: &'static str },
    #[error(
        "it declares {0} but its bytes read as UTF-8. Say which is right with \
         --encoding utf-8 or --encoding {0}"
    )]
    Misdeclared(&'static str),
    #[error(
        "its encoding, {0}, is not supported. Save it as UTF-8, or name another with --encoding"
    )]
    UnknownEncoding(String),
    #[error("line {line}: {what}")]
    Line { line: u64, what: String },
    #[error("{0}")]
    Content(String),
}

/// A shared count of the bytes that have been read from disk, for the progress bar.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// A running hash of the bytes that have been read from a file.
#[derive(Clone, Default)]
pub struct Digest(Arc<Mutex<Xxh3>>);

impl Digest {
    pub fn hex(&self) -> String {
        format!("{:032x}", self.0.lock().unwrap_or_else(PoisonError::into_inner).digest128())
    }
}

/// A reader that adds each byte that it reads to a file's progress count and hash.
struct Counted<R>(R, InputFile);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.progress.0.fetch_add(count as u64, Ordering::Relaxed);
        if let Some(Digest(hash)) = &self.1.digest {
            hash.lock().unwrap_or_else(PoisonError::into_inner).update(&buffer[..count]);
        }
        Ok(count)
    }
}

/// A file to read, with the encoding that the user named for it. The path `-` means standard input.
#[derive(Clone)]
pub struct InputFile {
    pub path: PathBuf,
    pub charset: Option<Charset>,
    pub progress: Progress,
    pub digest: Option<Digest>,
}

impl InputFile {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), charset: None, progress: Progress::default(), digest: None }
    }

    /// Creates the files of one command. They share one count of the bytes read, for the progress
    /// bar.
    pub fn all(paths: &[PathBuf], charset: Option<Charset>) -> Vec<Self> {
        let progress = Progress::default();
        let file = |path: &PathBuf| Self { charset, progress: progress.clone(), ..Self::new(path) };
        paths.iter().map(file).collect()
    }

    /// Returns a copy whose reading adds nothing to the progress count or the hash. Use it to look
    /// at a file before it is loaded.
    pub fn apart(&self) -> Self {
        Self { progress: Progress::default(), digest: None, ..self.clone() }
    }

    pub fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    /// Returns true if the file can be read only once, as a pipe can.
    pub fn is_stream(&self) -> bool {
        self.is_stdin() || self.path.metadata().is_ok_and(|m| !m.is_file() && !m.is_dir())
    }

    pub fn name(&self) -> String {
        if self.is_stdin() { "standard input".to_owned() } else { self.path.display().to_string() }
    }

    /// Opens the file as text. A byte that is not valid in the file's encoding is an error, because
    /// the text will be stored.
    pub fn open(&self) -> Result<Text, InputError> {
        self.open_any()?.into_text(self.name())
    }

    pub fn open_any(&self) -> Result<Content, InputError> {
        self.open_member(None)
    }

    /// Opens the file as text or as a workbook. If it is a zip archive of several files, `member`
    /// names the one to read.
    pub fn open_member(&self, member: Option<&str>) -> Result<Content, InputError> {
        let bytes: Box<dyn Read + Send> = if self.is_stdin() {
            Box::new(io::stdin())
        } else {
            Box::new(crate::files::open(&self.path).map_err(|e| self.error(Problem::Io(e)))?)
        };
        let mut bytes = match Content::new(
            self.name(),
            Box::new(Counted(bytes, self.clone())),
            self.charset,
        )? {
            Content::Binary(bytes) => bytes,
            text => return Ok(text),
        };
        let mut start = [0; 2];
        bytes.read_exact(&mut start).map_err(|error| self.error(Problem::Io(error)))?;
        let bytes = io::Cursor::new(start).chain(bytes);
        if start != *b"PK" {
            return Ok(Content::Binary(Box::new(bytes)));
        }
        match archive::unpack(bytes, member).map_err(|problem| self.error(problem))? {
            archive::Unpacked::Workbook(bytes) => Ok(Content::Binary(bytes)),
            archive::Unpacked::Member { bytes, is_delta } => {
                let mut content = Content::new(self.name(), bytes, self.charset)?;
                if let Content::Text(text) = &mut content {
                    text.is_delta = is_delta;
                }
                Ok(content)
            }
        }
    }

    /// Opens one of Aleph's own tables or reports. They are in UTF-8 or Latin-1 and do not say
    /// which, so a byte that is not valid UTF-8 is read as Latin-1.
    pub fn open_lenient(&self) -> Result<Text, InputError> {
        self.open().map(Text::or_latin1)
    }

    /// Checks that the file can be opened. A command calls this before it creates a database or a
    /// report.
    pub fn probe(&self) -> Result<(), InputError> {
        if self.is_stream() { Ok(()) } else { self.apart().open_any().map(drop) }
    }

    /// Reads all of a small file, such as a settings file or a mapping.
    pub fn read_small(&self) -> Result<String, InputError> {
        let mut text = self.open_lenient()?;
        while text.grow()? {
            if text.rest().len() > limit::RECORD_BYTES {
                return Err(self.error(Problem::Content(
                    "it is over 4 MiB. Check that it is the right file".to_owned(),
                )));
            }
        }
        Ok(text.rest().trim_end_matches('\x1a').to_owned())
    }

    pub fn error(&self, problem: Problem) -> InputError {
        InputError { name: self.name(), problem }
    }
}
