//! Keeps an output from overwriting a file that the command depends on.

use super::terminal;
use crate::cli::Result;
use crate::db::{Header, SIDE_FILES};
use crate::error::Error;
use crate::files::FileId;
use crate::output::{Output, resolve, with_suffix};
use std::path::{Path, PathBuf};

/// Each reserved path, with what it is.
pub struct Paths(Vec<(PathBuf, &'static str)>);

impl Paths {
    pub fn of_database(db: &Path) -> Self {
        let files =
            [""].into_iter().chain(SIDE_FILES).chain([crate::patron::job::night::LOCK_SUFFIX]);
        Self(files.map(|suffix| (with_suffix(&resolve(db), suffix), "the database")).collect())
    }

    pub fn reserve(&mut self, path: &Path, what: &'static str) {
        self.0.push((
            resolve(if path == Path::new("-") { Path::new("/dev/stdin") } else { path }),
            what,
        ));
    }

    /// Opens an output, which is standard output for `-`, and reserves its path.
    pub fn output(&mut self, path: &Path) -> Result<Output<'static>> {
        if path == Path::new("-") {
            return terminal::stdout();
        }
        if let Some(what) =
            self.reserved_as(path).or_else(|| Header::at(path).map(|_| "a database"))
        {
            return Err(taken(path, what));
        }
        if let Some(stream) = terminal::stream_behind(path) {
            return Ok(Output::stream(path.display().to_string(), stream)?);
        }
        self.reserve(path, "another output of this command");
        Ok(Output::file(path)?)
    }

    /// A backup may take the place of an earlier one, and of nothing else.
    pub fn check_backup(&self, path: &Path) -> Result<()> {
        if let Some(what) = self.reserved_as(path) {
            return Err(taken(path, what));
        }
        let is_other = path.metadata().is_ok_and(|found| !found.is_file() || found.len() > 0)
            && !Header::at(path).is_some_and(|header| header.is_ours());
        if is_other || path == Path::new("-") {
            return Err(taken(path, "not an earlier backup"));
        }
        // SQLite would lay any of these over the new file.
        if SIDE_FILES.iter().any(|suffix| with_suffix(&resolve(path), suffix).exists()) {
            return Err(taken(path, "a database in use"));
        }
        Ok(())
    }

    fn reserved_as(&self, path: &Path) -> Option<&'static str> {
        let (resolved, id) = (resolve(path), FileId::of(path));
        let is_same = |other: &Path| match &id {
            Some(id) => path.is_file() && id.is_at(other),
            None => resolved == other,
        };
        self.0.iter().find(|(other, _)| is_same(other)).map(|(_, what)| *what)
    }
}

fn taken(path: &Path, what: &str) -> Error {
    Error::refused(format!("cannot write to {}: it is {what}. Name another file", path.display()))
}
