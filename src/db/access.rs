//! What this user may do to a database's files.
//!
//! SQLite keeps a `-wal` and a `-shm` file beside a database, and whoever comes first creates them.
//! Those of a user who cannot write to the database would lock its owner out.

use super::DbError;
use crate::output::{folder_of, resolve, with_suffix};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub enum Access {
    Write,
    /// Someone who can write has it open, and we read through their log, or wait for their lock.
    ReadBesideWriter,
    /// The same, and we could write too if their log allowed it.
    ShutOutOfLog,
    /// Nobody has it open. We read the file alone, which is sound while it stays as it is.
    ReadAtRest(Option<SystemTime>),
    /// It was copied with its log, which cannot be read without writing beside it.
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
            Self::ShutOutOfLog
        } else if is_writable(path) && (is_open || is_writable(folder_of(&resolve(path)))) {
            Self::Write
        } else if is_open || with_suffix(&resolve(path), "-journal").exists() {
            Self::ReadBesideWriter
        } else if is_logged {
            Self::ReadCopy
        } else {
            Self::ReadAtRest(modified(path))
        })
    }
}

/// What SQLite adds to a database's name for the files that it keeps beside it.
pub const SIDE_FILES: [&str; 3] = ["-wal", "-shm", "-journal"];

pub fn side_files(path: &Path) -> [PathBuf; 2] {
    ["-wal", "-shm"].map(|suffix| with_suffix(&resolve(path), suffix))
}

pub fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

/// Opening the file to find out would drop the locks that this process holds on it.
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

/// The URI that opens `path` with one of SQLite's options.
pub fn uri(path: &Path, option: &str) -> String {
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let escaped: String = bytes
        .map(|&byte| if byte == b'/' { "/".to_owned() } else { format!("%{byte:02x}") })
        .collect();
    format!("file:{escaped}?{option}")
}
