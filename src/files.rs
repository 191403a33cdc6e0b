//! This module identifies files without opening them.
//!
//! Closing any handle to a file drops every lock that the process has on it, including SQLite's. So
//! paths are compared by their metadata, and [`open`] refuses a database that this process has
//! open.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The identity of a file, which is the same for all its names.
#[derive(Clone, Debug, PartialEq)]
pub struct FileId(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] std::path::PathBuf);

impl FileId {
    #[cfg(unix)]
    pub fn of(path: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|found| Self((found.dev(), found.ino())))
    }

    #[cfg(not(unix))]
    pub fn of(path: &Path) -> Option<Self> {
        path.canonicalize().ok().map(Self)
    }

    pub fn is_at(&self, path: &Path) -> bool {
        Self::of(path).as_ref() == Some(self)
    }
}

/// A mark that this process holds locks on a file. It lasts until it is dropped.
pub struct InUse(FileId);

fn in_use() -> MutexGuard<'static, Vec<FileId>> {
    static IN_USE: Mutex<Vec<FileId>> = Mutex::new(Vec::new());
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl InUse {
    pub fn mark(path: &Path) -> Option<Self> {
        let id = FileId::of(path)?;
        in_use().push(id.clone());
        Some(Self(id))
    }

    pub fn is_at(&self, path: &Path) -> bool {
        self.0.is_at(path)
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        let mut files = in_use();
        if let Some(index) = files.iter().position(|id| *id == self.0) {
            files.swap_remove(index);
        }
    }
}

pub fn is_in_use(path: &Path) -> bool {
    FileId::of(path).is_some_and(|id| in_use().contains(&id))
}

/// Opens a file that the user has named, for reading. It fails if the file is a database that is in
/// use.
pub fn open(path: &Path) -> io::Result<File> {
    if is_in_use(path) {
        return Err(io::Error::other("it is the database"));
    }
    File::open(path)
}

/// A reader with its own position in a file, so that several readers can share one handle.
pub struct At<F>(pub F, pub u64);

impl<F: std::ops::Deref<Target = File>> io::Read for At<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(&*self.0, buffer, self.1)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_read(&*self.0, buffer, self.1)?;
        self.1 += count as u64;
        Ok(count)
    }
}

/// Copies one file's permissions to a file that will replace it. The owner and group are copied
/// too, if this user is allowed to.
pub fn copy_rights(from: &Metadata, to: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(to, None, Some(from.gid()));
        let _ = fchown(to, Some(from.uid()), None);
    }
    to.set_permissions(from.permissions())
}

/// Returns true if another program has locked the file for writing, with either `fcntl` or `flock`.
pub fn is_locked(path: &Path) -> bool {
    let Ok(file) = open(path) else { return false };
    #[cfg(unix)]
    if let Err(rustix::io::Errno::AGAIN | rustix::io::Errno::ACCESS) =
        rustix::fs::fcntl_lock(&file, rustix::fs::FlockOperation::NonBlockingLockShared)
    {
        return true;
    }
    matches!(file.try_lock_shared(), Err(std::fs::TryLockError::WouldBlock))
}
