//! This module keeps two nights from running at once, by locking a file beside the database. That
//! file also records a failure when the database cannot, for example because it is locked.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::alert::Subject;
use crate::db::{DbError, NIGHT_SUFFIX, UnreadableValue};
use crate::error::Error;
use crate::files::copy_rights;
use crate::output::{create_private, resolve, with_suffix};
use crate::stored::night::UnstoredFailures;
use crate::stored::source::{Attempt, AttemptResult};
use crate::stored::target::Failure;
use crate::text::escape::json;

/// The lock of a running night. It is released when it is dropped.
pub struct Lock {
    path: PathBuf,
    _held: File,
}

impl Lock {
    pub fn take(db: &Path) -> Result<Self, Error> {
        let path = path_beside(db);
        let file = open(&path, db).map_err(DbError::Io)?;
        match file.try_lock() {
            Ok(()) => Ok(Self { path, _held: file }),
            Err(TryLockError::WouldBlock) => Err(Error::refused(
                format!("{}: another night is running, so this one did nothing", db.display()),
                "Wait until it has ended",
            )),
            Err(TryLockError::Error(error)) => Err(DbError::Io(error).into()),
        }
    }

    /// Records a failure in the file. With `None`, it removes the subject's earlier failure.
    pub fn record_failure(&self, subject: &Subject, failure: Option<Failure>) {
        // A full disk can leave the file incomplete. The night is about to find out how each source
        // stands, so it replaces a file that it cannot read.
        let stored = read(&self.path);
        let must_write = stored.is_err() || failure.is_some();
        let mut failures = stored.unwrap_or_default();
        let had_failed = match subject {
            Subject::Source(name) => {
                let attempt = failure.map(|Failure { at, reason }| Attempt {
                    at,
                    result: AttemptResult::Failed(reason),
                });
                set(&mut failures.sources, name, attempt)
            }
            Subject::Target(name) => set(&mut failures.targets, name, failure),
            Subject::Database => std::mem::replace(&mut failures.night, failure).is_some(),
        };
        if must_write || had_failed {
            // The night also prints the failure, so it is not lost if this write fails.
            let _ = fs::write(&self.path, json(&failures));
        }
    }

    /// The failures that the last night could not store in the database.
    pub fn failures(db: &Path) -> Result<UnstoredFailures, UnreadableValue> {
        read(&path_beside(db))
    }
}

/// Returns the files that show that there once was a database at `db`.
pub fn traces_of_database(db: &Path, key_file: &Path) -> Vec<PathBuf> {
    [key_file.to_owned(), path_beside(db)].into_iter().filter(|file| file.exists()).collect()
}

fn path_beside(db: &Path) -> PathBuf {
    with_suffix(&resolve(db), NIGHT_SUFFIX)
}

fn open(path: &Path, db: &Path) -> io::Result<File> {
    if !path.exists() {
        create_private(path)?;
    }
    let file = File::open(path)?;
    if let Ok(rights) = db.metadata() {
        // This fails unless this user owns the file, which is harmless.
        let _ = copy_rights(&rights, &file);
    }
    Ok(file)
}

fn read(path: &Path) -> Result<UnstoredFailures, UnreadableValue> {
    let bytes = fs::read(path).unwrap_or_default();
    if bytes.is_empty() {
        return Ok(UnstoredFailures::default());
    }
    UnstoredFailures::decode(&bytes)
        .map_err(|error| UnreadableValue::new(&path.display().to_string(), "the last night", error))
}

/// Sets or removes one entry, and returns true if there was one before.
fn set<T>(map: &mut BTreeMap<String, T>, name: &str, value: Option<T>) -> bool {
    match value {
        Some(value) => map.insert(name.to_owned(), value).is_some(),
        None => map.remove(name).is_some(),
    }
}
