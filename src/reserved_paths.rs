//! Keeps an output from overwriting a file that the command depends on.

use std::path::{Path, PathBuf};

use crate::db::{Header, NIGHT_SUFFIX, SIDE_FILES};
use crate::error::Error;
use crate::files::FileId;
use crate::input::InputFile;
use crate::output::{Output, resolve, standard_stream_at, with_suffix};

/// The paths that must not be overwritten, each with a description such as "the database".
#[derive(Clone)]
pub struct ReservedPaths(Vec<(PathBuf, &'static str)>);

impl ReservedPaths {
    pub fn of_database(db: &Path) -> Self {
        let files = [""].into_iter().chain(SIDE_FILES).chain([NIGHT_SUFFIX]);
        Self(files.map(|suffix| (with_suffix(&resolve(db), suffix), "the database")).collect())
    }

    pub fn reserve(&mut self, path: &Path, what: &'static str) {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        self.0.push((resolve(path), what));
    }

    pub fn reserve_inputs(&mut self, inputs: &[InputFile]) {
        for input in inputs {
            self.reserve(&input.path, "an input file");
        }
    }

    /// Opens an output, which is standard output for `-`, and reserves its path.
    pub fn output(&mut self, path: &Path) -> Result<Output<'static>, Error> {
        if path == Path::new("-") {
            return Ok(Output::stdout()?);
        }
        if let Some(what) =
            self.reserved_as(path).or_else(|| Header::at(path).map(|_| "a database"))
        {
            return Err(taken(path, what));
        }
        if let Some(stream) = standard_stream_at(path) {
            return Ok(Output::stream(path.display().to_string(), stream)?);
        }
        self.reserve(path, "another output of this command");
        Ok(Output::file(path)?)
    }

    /// Reserves a file that the command writes to, unless it has another purpose.
    pub fn claim(&mut self, path: &Path, what: &'static str) -> Result<(), Error> {
        if let Some(other) = self.reserved_as(path) {
            return Err(taken(path, other));
        }
        self.reserve(path, what);
        Ok(())
    }

    /// Fails unless `path` is free or holds an earlier backup. A backup must not replace any other
    /// file.
    pub fn check_backup(&self, path: &Path) -> Result<(), Error> {
        if let Some(what) = self.reserved_as(path) {
            return Err(taken(path, what));
        }
        let is_other = path.metadata().is_ok_and(|found| !found.is_file() || found.len() > 0)
            && !Header::at(path).is_some_and(|header| header.is_ours());
        if is_other || path == Path::new("-") {
            return Err(taken(path, "not an earlier backup"));
        }
        // SQLite would apply such a file to the new backup, and damage it.
        if SIDE_FILES.iter().any(|suffix| with_suffix(&resolve(path), suffix).exists()) {
            return Err(taken(path, "a database in use"));
        }
        Ok(())
    }

    pub fn reserved_as(&self, path: &Path) -> Option<&'static str> {
        let resolved = resolve(path);
        let id = FileId::of(path);
        let is_same = |other: &Path| match &id {
            Some(id) => path.is_file() && id.is_at(other),
            None => resolved == other,
        };
        self.0.iter().find(|(other, _)| is_same(other)).map(|(_, what)| *what)
    }
}

fn taken(path: &Path, what: &str) -> Error {
    Error::refused(format!("cannot write to {}: it is {what}", path.display()), "Name another file")
}
