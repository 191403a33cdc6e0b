//! Where a path leads, and making files and folders there.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a new name last through a power failure. A folder that we may write to but not list
/// cannot be synced, nor can one on some network disks.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// `path`, and each path that it leads to as a link, with their folders resolved.
fn hops(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |path: &PathBuf| Some(folder_of(path).join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(33).map(|path| {
        match (folder_of(&path).canonicalize(), path.file_name()) {
            (Ok(folder), Some(name)) => folder.join(name),
            _ => path,
        }
    })
}

/// Where `path` really leads, whether or not a file is there yet.
pub fn resolve(path: &Path) -> PathBuf {
    hops(path).last().unwrap_or_else(|| path.to_owned())
}

/// Whether `path` is a name for a file that a process has open. That may be a log, and is never
/// ours to replace.
pub(super) fn is_descriptor(path: &Path) -> bool {
    hops(path).any(|hop| {
        folder_of(&hop).ends_with("fd") && (hop.starts_with("/proc") || hop.starts_with("/dev"))
    })
}

/// Fails as creating `path` would, and creates nothing.
pub fn could_create(path: &Path) -> io::Result<()> {
    if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    tempfile::tempfile_in(folder_of(&resolve(path))).map(drop)
}

/// Creates an empty file that nobody else could ever open, or makes an existing one private.
pub fn create_private(path: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // One that exists is not opened, as that could drop a lock on it.
    if !path.exists() {
        options.append(true).create(true).open(path)?;
    }
    #[cfg(unix)]
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    Ok(())
}

/// A temporary folder that nobody else can enter.
pub fn private_folder() -> io::Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.tempdir()
}

/// The first of `name`, `name-2`, `name-3` and so on that nothing has.
pub fn unused_name(name: &Path) -> PathBuf {
    let numbered = (2..u32::MAX).map(|number| with_suffix(name, &format!("-{number}")));
    let mut names = [name.to_owned()].into_iter().chain(numbered);
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// `patrons.db` and `.key` give `patrons.db.key`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(unix)]
pub(super) fn make_private(file: &File) -> io::Result<()> {
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
}

/// Elsewhere a new file takes its folder's access rules.
#[cfg(not(unix))]
pub(super) fn make_private(_: &File) -> io::Result<()> {
    Ok(())
}

pub fn is_zip(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
}
