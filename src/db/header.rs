//! This module reads the header of an SQLite file, which shows whether it is a file20 database and
//! whether it uses a log.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The application ID of a file20 database, which is `PLIF` in ASCII.
pub const APPLICATION_ID: i32 = 0x504c_4946;

/// The first hundred bytes of an SQLite database.
pub struct Header([u8; 100]);

impl Header {
    /// Reads a file's header. Returns `None` if the file is not an SQLite database, or if this
    /// process has it open.
    pub fn at(path: &Path) -> Option<Self> {
        if !path.is_file() {
            return None;
        }
        Self::of(&crate::files::open(path).ok()?)
    }

    pub(super) fn of(file: &File) -> Option<Self> {
        let mut bytes = [0; 100];
        crate::files::At(file, 0).read_exact(&mut bytes).ok()?;
        bytes.starts_with(b"SQLite format 3\0").then_some(Self(bytes))
    }

    pub fn is_ours(&self) -> bool {
        self.0[68..72] == APPLICATION_ID.to_be_bytes()
    }

    /// Returns true if the database uses a log. A database in use does, and a backup does not.
    pub(super) fn expects_log(&self) -> bool {
        self.0[19] == 2
    }
}
