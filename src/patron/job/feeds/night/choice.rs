//! This module chooses which of a source's files a night loads.

use crate::input::{Digest, Found, Stamp};
use crate::patron::job::feeds::load::ChosenFile;
use crate::stored::source::FileRecord;
use std::collections::HashMap;

/// Returns the files to load, in order. If each file lists everyone (`is_complete`), only the
/// newest is loaded.
pub fn new_files(
    mut found: Vec<Found>,
    known: &[FileRecord],
    is_complete: bool,
) -> Vec<ChosenFile> {
    let known: HashMap<_, _> = known.iter().map(|file| (&file.stamp, &file.loaded)).collect();
    let is_new = |file: &Found| !known.contains_key(&file.stamp);
    if !is_complete {
        return found.into_iter().filter(is_new).map(|file| nightly(file, Vec::new())).collect();
    }
    // A loaded file counts with the time that was stored for it, so that one dated in the future
    // does not stay the newest for ever.
    found.sort_by_key(|file| match known.get(&file.stamp) {
        Some(Some(loaded)) => loaded.modified,
        Some(None) => 0,
        None => file.stamp.modified,
    });
    let newest = found.pop().filter(is_new);
    let passed_over = found.into_iter().filter(is_new).map(|file| file.stamp).collect();
    newest.map(|file| nightly(file, passed_over)).into_iter().collect()
}

pub fn nightly(file: Found, passed_over: Vec<Stamp>) -> ChosenFile {
    ChosenFile { file, digest: Digest::default(), passed_over, approved: None }
}
