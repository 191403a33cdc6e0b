//! This module resolves paths, and creates files and folders that only their owner can read.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Syncs the folder of `path`, so that a new name survives a power failure. It is not an error if
/// the folder cannot be listed, or is on a network disk that cannot sync it.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// Returns `path` and each path that it leads to through symbolic links, with their folders
/// resolved.
fn hops(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |path: &PathBuf| Some(folder_of(path).join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(33).map(|path| {
        match (folder_of(&path).canonicalize(), path.file_name()) {
            (Ok(folder), Some(name)) => folder.join(name),
            _ => path,
        }
    })
}

/// Returns the path that `path` leads to through any links, whether or not a file exists there.
pub fn resolve(path: &Path) -> PathBuf {
    hops(path).last().unwrap_or_else(|| path.to_owned())
}

/// Returns true for a path such as `/dev/fd/3`, which names a file that a process has open. That
/// file may be a log, and must not be replaced.
pub(super) fn is_descriptor(path: &Path) -> bool {
    hops(path).any(|hop| {
        folder_of(&hop).ends_with("fd") && (hop.starts_with("/proc") || hop.starts_with("/dev"))
    })
}

/// Fails if a file could not be created at `path`. It creates nothing.
pub fn could_create(path: &Path) -> io::Result<()> {
    if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    tempfile::tempfile_in(folder_of(&resolve(path))).map(drop)
}

/// Creates an empty file that only its owner can open. An existing file is given those permissions.
pub fn create_private(path: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // An existing file is not opened, because closing it could drop a lock on it.
    if !path.exists() {
        let file = options.append(true).create(true).open(path)?;
        super::give_to_owner(&file, folder_of(path));
    }
    #[cfg(unix)]
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    Ok(())
}

/// Creates a temporary folder that only its owner can enter.
pub fn private_folder() -> io::Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.tempdir()
}

/// Returns the first of `name`, `name-2`, `name-3` and so on that does not exist.
pub fn unused_name(name: &Path) -> PathBuf {
    let numbered = (2..u32::MAX).map(|number| with_suffix(name, &format!("-{number}")));
    let mut names = [name.to_owned()].into_iter().chain(numbered);
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// Appends a suffix to a path. For example, `patrons.db` and `.key` give `patrons.db.key`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(unix)]
pub(super) fn make_private(file: &File) -> io::Result<()> {
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
}

/// On other systems, a new file gets the access rules of its folder.
#[cfg(not(unix))]
pub(super) fn make_private(_: &File) -> io::Result<()> {
    Ok(())
}

pub fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
}
