//! What this user may do to a database's files.
//!
//! SQLite keeps a `-wal` and a `-shm` file beside a database, and whoever comes first creates them.
//! Those of a user who cannot write to the database would lock its owner out.

use crate::output::{folder_of, resolve, with_suffix};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub enum Access {
    Write,
    /// Someone who can write has it open, and we read through their log, or wait for their lock.
    ReadBesideWriter,
    /// Nobody has it open. We read the file alone, which is sound while it stays as it is.
    ReadAtRest(Option<SystemTime>),
    /// It was copied with its log, which cannot be read without writing beside it.
    ReadCopy,
}

impl Access {
    pub fn to(path: &Path) -> Self {
        let [wal, shm] = side_files(path);
        let is_open = wal.exists() && shm.exists();
        let is_logged = wal.metadata().is_ok_and(|log| log.len() > 0);
        if is_writable(path) && is_writable(folder_of(&resolve(path))) {
            // Another user's reader may have left these. With an empty log they hold nothing.
            for file in [wal, shm].iter().filter(|file| !is_logged && !is_writable(file)) {
                let _ = fs::remove_file(file);
            }
            Self::Write
        } else if is_open && is_writable(path) {
            Self::Write
        } else if is_open || with_suffix(&resolve(path), "-journal").exists() {
            Self::ReadBesideWriter
        } else if is_logged {
            Self::ReadCopy
        } else {
            Self::ReadAtRest(modified(path))
        }
    }
}

pub fn side_files(path: &Path) -> [PathBuf; 2] {
    ["-wal", "-shm"].map(|suffix| with_suffix(&resolve(path), suffix))
}

pub fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

/// Opening the file to find out would drop the locks that this process holds on it.
#[cfg(unix)]
fn is_writable(path: &Path) -> bool {
    use rustix::fs::{Access, AtFlags, CWD, accessat};
    use rustix::io::Errno;
    let answer = accessat(CWD, path, Access::WRITE_OK, AtFlags::EACCESS);
    !matches!(answer, Err(Errno::ACCESS | Errno::PERM | Errno::ROFS))
}

#[cfg(not(unix))]
fn is_writable(path: &Path) -> bool {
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
