//! This module makes sure that the `-wal` and `-shm` files beside a database belong to it.
//!
//! SQLite finds them by name alone. After a database has been moved, removed or replaced, it would
//! apply the old file's log to the new file. Every connection locks both the database and its
//! `-shm` file, so the locks show whether the two belong together.

use super::access::{is_writable, side_files};
use super::header::Header;
use super::{DbError, LOCK_WAIT};
use crate::files;
use crate::output::{unused_name, with_suffix};
use std::fs::{self, File, OpenOptions};
use std::path::Path;
use std::time::{Duration, Instant};

/// Makes it safe to open the database. It waits for a server to notice that its file was replaced,
/// and moves away a log that belongs to another file.
pub fn check_ownership(path: &Path) -> Result<(), DbError> {
    let started = Instant::now();
    // If this process has the database open, it was checked then. Opening it again would drop the
    // process's locks.
    while !files::is_in_use(path) && !try_to_check(path)? {
        if started.elapsed() > LOCK_WAIT {
            return Err(DbError::OpenUnderAnotherName);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

fn try_to_check(path: &Path) -> Result<bool, DbError> {
    let [wal, shm] = side_files(path);
    let has_side_files = wal.exists() || shm.exists();
    if !has_side_files && !has_several_names(path) {
        return Ok(true);
    }
    // While this lock is held, no other process can start to use the database.
    let database = Probe::of(path);
    let header = database.file().and_then(Header::of);
    let is_logged = wal.metadata().is_ok_and(|log| log.len() > 0);
    let has_stray_log = is_logged && !header.as_ref().is_some_and(Header::expects_log);
    match database {
        Probe::Unknown => return Ok(true),
        Probe::Busy(_) if !has_side_files => {
            return Ok(!header.is_some_and(|header| header.expects_log()));
        }
        Probe::Busy(_) => return Ok(!has_stray_log),
        Probe::Absent | Probe::Free(_) => {}
    }
    if matches!(Probe::of(&shm), Probe::Busy(_)) {
        return Ok(false);
    }
    let is_foreign = header.is_some_and(|header| !header.is_ours());
    if has_stray_log && !is_foreign {
        fs::rename(&wal, unused_name(&with_suffix(&wal, ".stray"))).map_err(DbError::Io)?;
    } else if is_logged {
        return Ok(true);
    }
    // The files are empty. If another user's reader left them, they would keep this user from
    // writing.
    for file in [wal, shm].iter().filter(|file| !is_writable(file)) {
        let _ = fs::remove_file(file);
    }
    Ok(true)
}

/// The result of trying to lock a file.
enum Probe {
    Absent,
    /// This user may not write to the file, or its file system has no locks.
    Unknown,
    /// Another process has a lock on the file.
    Busy(File),
    /// No other process has a lock, and none can take one until this value is dropped.
    Free(File),
}

impl Probe {
    fn of(path: &Path) -> Self {
        match OpenOptions::new().read(true).write(true).open(path) {
            Ok(file) => Self::locking(file),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Self::Absent,
            Err(_) => Self::Unknown,
        }
    }

    #[cfg(unix)]
    fn locking(file: File) -> Self {
        use rustix::fs::{FlockOperation, fcntl_lock};
        use rustix::io::Errno;
        match fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => Self::Free(file),
            Err(Errno::AGAIN | Errno::ACCESS) => Self::Busy(file),
            Err(_) => Self::Unknown,
        }
    }

    #[cfg(not(unix))]
    fn locking(_: File) -> Self {
        Self::Unknown
    }

    fn file(&self) -> Option<&File> {
        match self {
            Self::Busy(file) | Self::Free(file) => Some(file),
            Self::Absent | Self::Unknown => None,
        }
    }
}

/// Returns true if the file has several hard links. SQLite would keep a separate log for each name.
#[cfg(unix)]
fn has_several_names(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| std::os::unix::fs::MetadataExt::nlink(&file) > 1)
}

#[cfg(not(unix))]
fn has_several_names(_: &Path) -> bool {
    false
}
