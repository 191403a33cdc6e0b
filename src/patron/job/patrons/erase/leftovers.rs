//! This module looks for patrons' data that file20 itself has left outside the database.

use crate::db::Header;
use crate::files::{FileId, is_locked};
use crate::output::{TEMPORARY_PREFIX, folder_of, resolve};
use itertools::Itertools;
use std::path::{Path, PathBuf};

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Removes the temporary files that a killed process has left beside the database or in one of
/// `folders`. A process that is still running keeps its files locked.
pub(super) fn remove_temporary_files(db: &Path, folders: &[PathBuf]) {
    let db = resolve(db);
    for folder in folders.iter().map(PathBuf::as_path).chain([folder_of(&db)]) {
        for file in files_in(folder).filter(|file| name_of(file).starts_with(TEMPORARY_PREFIX)) {
            if !is_locked(&file) {
                // If this fails, `other_copies` names the file.
                let _ = std::fs::remove_file(file);
            }
        }
    }
}

/// Returns the files beside the database that may still hold erased patrons: backups, the databases
/// that a restore replaced, and copies of deliveries.
pub fn other_copies(db: &Path) -> Vec<PathBuf> {
    let db = resolve(db);
    let own_name = name_of(&db);
    let is_copy = |file: &PathBuf| {
        let name = name_of(file);
        let suffix = name.strip_prefix(&own_name).unwrap_or_default();
        let is_left_by_file20 = suffix.starts_with(".before-restore-")
            || suffix.starts_with(".delivery.")
            || name.starts_with(TEMPORARY_PREFIX);
        // Opening the database's own files a second time would release SQLite's locks on them.
        let is_own = FileId::of(file).is_some_and(|id| id.is_at(&db)) || suffix.starts_with('-');
        is_left_by_file20
            || (!is_own
                && file.is_file()
                && Header::at(file).is_some_and(|header| header.is_ours()))
    };
    files_in(folder_of(&db)).filter(is_copy).sorted().collect()
}
