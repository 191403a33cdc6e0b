//! This module chooses which of a source's files a night loads.

use std::collections::HashSet;

use itertools::Itertools;

use crate::input::{Found, InputError, Pattern, sort_by_age};
use crate::patron::job::feeds::load::ChosenFiles;
use crate::stored::source::FileRecord;

/// A part of a feed is old if it came this many hours before the newest part.
const HOURS_BETWEEN_PARTS: u64 = 36;

/// Returns all the files that match any of the patterns, oldest first.
pub fn all_files(patterns: &[Pattern]) -> Result<Vec<Found>, InputError> {
    let mut files = Vec::new();
    for pattern in patterns {
        files.extend(files_of(pattern, patterns)?);
    }
    sort_by_age(&mut files);
    Ok(files.into_iter().unique_by(|file| file.path.clone()).collect())
}

/// A feed in parts may lack one of them, even if its pattern names just one file.
fn files_of(pattern: &Pattern, all: &[Pattern]) -> Result<Vec<Found>, InputError> {
    if all.len() > 1 { Ok(pattern.matches().unwrap_or_default()) } else { pattern.matches() }
}

/// Returns the runs to make, in order. If each feed lists everyone (`is_complete`), there is one run
/// with the newest file of each pattern. Otherwise each new file is a run.
pub fn new_files(
    patterns: &[Pattern],
    known: &[FileRecord],
    is_complete: bool,
) -> Result<Vec<ChosenFiles>, InputError> {
    let known: HashSet<_> = known.iter().map(|file| &file.stamp).collect();
    let only_new = |mut files: Vec<Found>| {
        files.retain(|file| !known.contains(&file.stamp));
        sort_by_age(&mut files);
        files
    };
    if !is_complete {
        return Ok(only_new(all_files(patterns)?)
            .into_iter()
            .map(|file| ChosenFiles::new(vec![file]))
            .collect());
    }
    let mut chosen =
        ChosenFiles { is_in_parts: patterns.len() > 1, ..ChosenFiles::new(Vec::new()) };
    for pattern in patterns {
        let mut new = only_new(files_of(pattern, patterns)?);
        chosen.files.extend(
            new.pop().filter(|newest| chosen.files.iter().all(|file| file.path != newest.path)),
        );
        chosen.passed_over.extend(new.into_iter().map(|file| file.stamp));
    }
    if chosen.files.is_empty() {
        return Ok(Vec::new());
    }
    chosen.passed_over.retain(|stamp| chosen.files.iter().all(|file| file.stamp != *stamp));
    if chosen.is_in_parts {
        chosen.missing_part = missing_part(patterns, &chosen.files);
    }
    Ok(vec![chosen])
}

/// Returns the pattern of a part for which `files` has no file, or only an old one.
pub fn missing_part(patterns: &[Pattern], files: &[Found]) -> Option<String> {
    let mut by_age = files.to_vec();
    sort_by_age(&mut by_age);
    let newest = by_age.last()?;
    let is_current = |found: &Found| {
        files.iter().any(|file| file.path == found.path)
            && found.stamp.hours_from(&newest.stamp) < HOURS_BETWEEN_PARTS
    };
    let is_missing =
        |pattern: &&Pattern| !pattern.matches().unwrap_or_default().iter().any(is_current);
    patterns.iter().find(is_missing).map(|pattern| pattern.path().display().to_string())
}
