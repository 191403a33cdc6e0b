//! This module finds feed files whose names change from night to night, with a pattern such as
//! `in/students-*.csv`.

use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use jiff::civil::Date;
use regex::Regex;

use super::{InputError, Problem};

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
    /// Returns the date in the file's name, as in `students-2026-09-01.csv`, and the digits after it,
    /// which may be a time.
    pub fn date_in_name(&self) -> Option<(Date, String)> {
        static DATE: LazyLock<Option<Regex>> = LazyLock::new(|| {
            let year_first = r"((?:19|20)[0-9]{2})[-_.]?([0-9]{2})[-_.]?([0-9]{2})";
            let day_first = r"([0-9]{2})\.([0-9]{2})\.((?:19|20)[0-9]{2})";
            Regex::new(&format!("(?:^|[^0-9])(?:{year_first}|{day_first})")).ok()
        });
        DATE.as_ref()?.captures_iter(&self.name).find_map(|found| {
            let (_, [first, month, last]) = found.extract();
            let (year, day) = if first.len() == 4 { (first, last) } else { (last, first) };
            let date =
                Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()?;
            let digits: String =
                self.name[found.get_match().end()..].matches(char::is_numeric).collect();
            Some((date, if digits.len() < 4 { String::new() } else { digits }))
        })
    }

    /// Returns the number of hours between two files. The dates in their names count, if both have
    /// one, because copying a file changes its time.
    pub fn hours_from(&self, other: &Self) -> u64 {
        match self.date_in_name().zip(other.date_in_name()) {
            Some(((own, _), (theirs, _))) => own.duration_since(theirs).as_hours().unsigned_abs(),
            None => self.modified.abs_diff(other.modified) / 3_600_000_000_000,
        }
    }

    pub fn is_of_same_night(&self, other: &Self) -> bool {
        self.hours_from(other) < 12
    }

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

/// Sorts files, oldest first. If all their names have dates, those give the order.
pub fn sort_by_age(files: &mut [Found]) {
    files.sort_by(|a, b| a.stamp.cmp(&b.stamp));
    if files.iter().all(|file| file.stamp.date_in_name().is_some()) {
        files.sort_by_cached_key(|file| file.stamp.date_in_name());
    }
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
        let mut files = Vec::new();
        // The glob crate's own option for hidden files panics at a name that is not UTF-8.
        for path in glob::glob(glob.as_str()).into_iter().flatten() {
            let path = path.map_err(|error| failed(&self.path, error.into()))?;
            if path.is_file() && hidden_names(&path) <= hidden_names(&self.path) {
                files.push(found(path)?);
            }
        }
        sort_by_age(&mut files);
        Ok(files)
    }
}

/// Counts the names in a path that a wildcard must not match. A file that is still being transferred
/// often has a hidden name, and Excel keeps a file that starts with `~$` beside an open workbook.
fn hidden_names(path: &Path) -> usize {
    let is_hidden = |name: &[u8]| name.starts_with(b".") || name.starts_with(b"~$");
    path.components()
        .filter(
            |part| matches!(part, Component::Normal(name) if is_hidden(name.as_encoded_bytes())),
        )
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dates_in_names() {
        for (name, expected) in [
            ("students-2026-09-01.csv", "2026-09-01 "),
            ("STU20260901_0230.txt", "2026-09-01 0230"),
            ("20260901023000.xml", "2026-09-01 023000"),
            ("Studierende 01.09.2026 v2.xlsx", "2026-09-01 "),
            ("students-7.csv", ""),
            ("batch-120260901.csv", ""),
            ("2026-2027.csv", ""),
        ] {
            let found = Stamp { name: name.to_owned(), ..Stamp::default() }.date_in_name();
            assert_eq!(
                found.map(|(date, time)| format!("{date} {time}")).unwrap_or_default(),
                expected
            );
        }
    }
}
