//! Files to text: gzip, encodings and line endings are settled here, for every reader.

mod archive;
mod encoding;
pub mod fixed;
mod form;
mod gzip;
mod pattern;
pub mod rows;
mod text;
pub mod xml;

pub use archive::names_in;
pub use encoding::Charset;
pub use form::{is_json, is_ldif, other_form};
pub use pattern::{Found, Pattern, Stamp};
pub use text::{Content, Line, Text};

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use xxhash_rust::xxh3::Xxh3;

/// The limits that keep memory bounded on any input.
pub mod limit {
    pub const VALUE_BYTES: usize = 64 << 10;
    pub const RECORD_BYTES: usize = 4 << 20;
    pub const SECTIONS: usize = 1000;
    pub const DEPTH: usize = 32;
}

/// A file that cannot be read to its end, with the reason.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct InputError {
    pub name: String,
    pub problem: Problem,
}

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

/// Counts the bytes taken from disk, for a progress bar.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// A hash of the bytes that have been read from a file.
#[derive(Clone, Default)]
pub struct Digest(Arc<Mutex<Xxh3>>);

impl Digest {
    pub fn hex(&self) -> String {
        format!("{:032x}", self.0.lock().unwrap_or_else(PoisonError::into_inner).digest128())
    }
}

struct Counted<R>(R, Source);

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

/// A file to read, or `-` for standard input.
#[derive(Clone)]
pub struct Source {
    pub path: PathBuf,
    pub charset: Option<Charset>,
    pub progress: Progress,
    pub digest: Option<Digest>,
}

impl Source {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), charset: None, progress: Progress::default(), digest: None }
    }

    /// The same file, for a look that does not count as progress.
    pub fn apart(&self) -> Self {
        Self { progress: Progress::default(), digest: None, ..self.clone() }
    }

    pub fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    /// Whether it can be read only once, as a pipe can.
    pub fn is_stream(&self) -> bool {
        self.is_stdin() || self.path.metadata().is_ok_and(|m| !m.is_file() && !m.is_dir())
    }

    pub fn name(&self) -> String {
        if self.is_stdin() { "standard input".to_owned() } else { self.path.display().to_string() }
    }

    /// Opens data that will be stored, where a byte that does not decode is an error.
    pub fn open(&self) -> Result<Text, InputError> {
        self.open_any()?.into_text(self.name())
    }

    pub fn open_any(&self) -> Result<Content, InputError> {
        self.open_member(None)
    }

    /// The same, and of a zip archive that has several files, this one.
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
            archive::Unpacked::Member(bytes) => Content::new(self.name(), bytes, self.charset),
        }
    }

    /// Opens one of Aleph's own tables or reports, which are UTF-8 or Latin-1 and do not say which.
    pub fn open_lenient(&self) -> Result<Text, InputError> {
        self.open().map(Text::or_latin1)
    }

    /// Finds a file that cannot be opened, before anything is created for it.
    pub fn probe(&self) -> Result<(), InputError> {
        if self.is_stream() { Ok(()) } else { self.apart().open_any().map(drop) }
    }

    /// The whole of a settings file.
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
