//! This module works out how the current user can open a database.
//!
//! SQLite keeps a `-wal` and a `-shm` file beside a database, and the first program to open it
//! creates them. If a user who cannot write to the database created them, its owner would be locked
//! out.

use super::DbError;
use crate::output::{folder_of, resolve, with_suffix};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The way in which the database is opened.
pub enum Access {
    Write,
    /// A user who can write has the database open. This process reads through their log, or waits
    /// for their lock.
    ReadBesideWriter,
    /// This user may write to the database, but not to another user's log files, and so can only
    /// read.
    ReadOnlyLog,
    /// Nobody has the database open, so it is read without a lock. This holds its modification
    /// time, which must not change meanwhile.
    ReadWithoutLock(Option<SystemTime>),
    /// The database was copied together with its log. Reading the log needs write access, so a
    /// temporary copy is read.
    ReadCopy,
}

impl Access {
    pub fn to(path: &Path) -> Result<Self, DbError> {
        let [wal, shm] = side_files(path);
        let is_open = wal.exists() && shm.exists();
        let is_logged = wal.metadata().is_ok_and(|log| log.len() > 0);
        let is_shut_out = is_writable(path) && !(is_writable(&wal) && is_writable(&shm));
        if is_shut_out && !(is_readable(&wal) && is_readable(&shm)) {
            return Err(DbError::LogOfAnotherUser);
        }
        Ok(if is_shut_out {
            Self::ReadOnlyLog
        } else if is_writable(path) && (is_open || is_writable(folder_of(&resolve(path)))) {
            Self::Write
        } else if is_open || with_suffix(&resolve(path), "-journal").exists() {
            Self::ReadBesideWriter
        } else if is_logged {
            Self::ReadCopy
        } else {
            Self::ReadWithoutLock(modified(path))
        })
    }
}

/// The suffixes of the files that SQLite keeps beside a database.
pub const SIDE_FILES: [&str; 3] = ["-wal", "-shm", "-journal"];

/// The suffix of the file that a running night locks.
pub const NIGHT_SUFFIX: &str = ".night";

pub fn side_files(path: &Path) -> [PathBuf; 2] {
    ["-wal", "-shm"].map(|suffix| with_suffix(&resolve(path), suffix))
}

pub fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

/// Returns true if this user may write to the file. It does not open the file, because closing it
/// again would drop this process's locks on it.
#[cfg(unix)]
pub fn is_writable(path: &Path) -> bool {
    is_allowed(path, rustix::fs::Access::WRITE_OK)
}

#[cfg(unix)]
fn is_readable(path: &Path) -> bool {
    is_allowed(path, rustix::fs::Access::READ_OK)
}

#[cfg(unix)]
fn is_allowed(path: &Path, access: rustix::fs::Access) -> bool {
    use rustix::fs::{AtFlags, CWD, accessat};
    use rustix::io::Errno;
    let answer = accessat(CWD, path, access, AtFlags::EACCESS);
    !matches!(answer, Err(Errno::ACCESS | Errno::PERM | Errno::ROFS))
}

#[cfg(not(unix))]
fn is_readable(_: &Path) -> bool {
    true
}

#[cfg(not(unix))]
pub fn is_writable(path: &Path) -> bool {
    !path.metadata().is_ok_and(|file| file.is_file() && file.permissions().readonly())
}

/// Returns the URI that opens `path` with one of SQLite's options.
pub fn uri(path: &Path, option: &str) -> String {
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let escaped: String = bytes
        .map(|&byte| if byte == b'/' { "/".to_owned() } else { format!("%{byte:02x}") })
        .collect();
    format!("file:{escaped}?{option}")
}
