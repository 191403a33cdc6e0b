//! Files that arrive under changing names.

use super::{InputError, Problem};
use crate::order::Order;
use serde::{Deserialize, Serialize};
use std::io;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

/// What tells one version of a file from the next, without reading it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Stamp {
    /// In nanoseconds since 1970.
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Found {
    pub path: PathBuf,
    pub stamp: Stamp,
}

/// A path in which `*`, `?` and `[0-9]` stand for what they do in a shell.
#[derive(Clone, Debug)]
pub struct Pattern {
    path: PathBuf,
    /// `None` for the name of one file.
    glob: Option<glob::Pattern>,
}

const WILD: [char; 3] = ['*', '?', '['];

impl Pattern {
    /// The `folder` that it starts from is taken as it is spelt.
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

    /// The files that match, oldest first. A missing folder is an error, as is one named file.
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
        // A transfer in progress often has a hidden name.
        let options =
            glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let mut files = Vec::new();
        for path in glob::glob_with(glob.as_str(), options).into_iter().flatten() {
            let path = path.map_err(|error| failed(&self.path, error.into()))?;
            if path.is_file() {
                files.push(found(path)?);
            }
        }
        files.order_by(|a, b| a.stamp.cmp(&b.stamp));
        Ok(files)
    }
}
