//! Keeps an output from overwriting a file that the command depends on.

use super::terminal;
use crate::cli::Result;
use crate::error::Error;
use crate::output::{Output, resolve, with_suffix};
use std::io::Read;
use std::path::{Path, PathBuf};

/// Each reserved path, with what it is.
pub struct Paths(Vec<(PathBuf, &'static str)>);

impl Paths {
    pub fn of_database(db: &Path) -> Self {
        Self(
            ["", "-wal", "-shm", "-journal"]
                .map(|suffix| (with_suffix(&resolve(db), suffix), "the database"))
                .into(),
        )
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
            self.reserved_as(path).or_else(|| is_database(path).then_some("a database"))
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
        let is_other = path.metadata().is_ok_and(|found| !found.is_file() || found.len() > 0)
            && !is_database(path);
        let is_in_use = with_suffix(&resolve(path), "-wal").exists();
        let what = (self.reserved_as(path))
            .or((is_other || path == Path::new("-")).then_some("not an earlier backup"))
            .or(is_in_use.then_some("a database in use"));
        what.map_or(Ok(()), |what| Err(taken(path, what)))
    }

    fn reserved_as(&self, path: &Path) -> Option<&'static str> {
        let resolved = resolve(path);
        // Only files can be compared by opening them: a pipe would block.
        let is_same = |other: &Path| match path.metadata() {
            Ok(found) => {
                found.is_file()
                    && other.is_file()
                    && same_file::is_same_file(path, other).unwrap_or(false)
            }
            Err(_) => resolved == other,
        };
        self.0.iter().find(|(other, _)| is_same(other)).map(|(_, what)| *what)
    }
}

fn taken(path: &Path, what: &str) -> Error {
    Error::refused(format!("cannot write to {}: it is {what}. Name another file", path.display()))
}

fn is_database(path: &Path) -> bool {
    let mut header = [0; 16];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok()
        && header == *b"SQLite format 3\0"
}
