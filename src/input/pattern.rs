//! This module finds feed files whose names change from night to night, with a pattern such as
//! `in/students-*.csv`.

use super::{InputError, Problem};
use std::io;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

/// The modification time, name and size of a file. They show whether a file has changed without
/// reading it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp {
    /// The modification time, in nanoseconds since 1970.
    pub modified: u64,
    pub name: String,
    pub size: u64,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let found = path.metadata()?;
        let since = found.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
        Ok(Self {
            modified: since.as_nanos().try_into().unwrap_or(u64::MAX),
            name: path.file_name().unwrap_or_default().display().to_string(),
            size: found.len(),
        })
    }
}

/// A file that matches a pattern.
#[derive(Clone, Debug)]
pub struct Found {
    pub path: PathBuf,
    pub stamp: Stamp,
}

/// A path in which `*`, `?` and `[0-9]` mean what they mean in a shell.
#[derive(Clone, Debug)]
pub struct Pattern {
    path: PathBuf,
    /// This is `None` if the path names one file and has no wildcards.
    glob: Option<glob::Pattern>,
}

const WILD: [char; 3] = ['*', '?', '['];

impl Pattern {
    /// Creates a pattern that is relative to `folder`. Wildcard characters in the name of `folder`
    /// itself are taken literally.
    pub fn new(folder: &Path, text: &str) -> Result<Self, String> {
        let path = folder.join(text);
        if !text.contains(WILD) || path.is_file() {
            return Ok(Self { path, glob: None });
        }
        let whole = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(text);
        let glob = glob::Pattern::new(&whole.to_string_lossy())
            .map_err(|error| format!("{text:?} is no pattern: {}", error.msg))?;
        Ok(Self { path, glob: Some(glob) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the files that match, oldest first. It is an error if the folder is missing, or if a
    /// path without wildcards names a missing file.
    pub fn matches(&self) -> Result<Vec<Found>, InputError> {
        let failed = |path: &Path, error| InputError {
            name: path.display().to_string(),
            problem: Problem::Io(error),
        };
        let found = |path: PathBuf| match Stamp::of(&path) {
            Ok(stamp) => Ok(Found { path, stamp }),
            Err(error) => Err(failed(&path, error)),
        };
        let Some(glob) = &self.glob else { return Ok(vec![found(self.path.clone())?]) };
        let is_plain = |folder: &&Path| !folder.to_string_lossy().contains(WILD);
        if let Some(folder) = self.path.ancestors().find(is_plain) {
            Path::new(".").join(folder).read_dir().map_err(|error| failed(folder, error))?;
        }
        // A wildcard does not match a hidden file, because a file that is still being transferred
        // often has a hidden name.
        let options =
            glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let mut files = Vec::new();
        for path in glob::glob_with(glob.as_str(), options).into_iter().flatten() {
            let path = path.map_err(|error| failed(&self.path, error.into()))?;
            if path.is_file() {
                files.push(found(path)?);
            }
        }
        files.sort_by(|a, b| a.stamp.cmp(&b.stamp));
        Ok(files)
    }
}
