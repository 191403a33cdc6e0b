//! The file beside the database that keeps two nights apart. It also holds the failures that the
//! database itself could not take, as when it is locked.

use crate::db::DbError;
use crate::error::Error;
use crate::files::copy_rights;
use crate::output::{create_private, resolve, with_suffix};
use crate::patron::store::sources::Attempt;
use crate::text::escape::json;
use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub const LOCK_SUFFIX: &str = ".night";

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
            Err(TryLockError::WouldBlock) => Err(Error::refused(format!(
                "{}: another night is running, so this one did nothing. Wait until it has ended",
                db.display()
            ))),
            Err(TryLockError::Error(error)) => Err(DbError::Io(error).into()),
        }
    }

    /// The night has said it too, so it is no error if the disk is full.
    pub fn note(&self, source: &str, failure: Option<Attempt>) {
        let mut failures = read(&self.path);
        if failures.remove(source).is_some() || failure.is_some() {
            failures.extend(failure.map(|failure| (source.to_owned(), failure)));
            let _ = fs::write(&self.path, json(&failures));
        }
    }

    pub fn failures(db: &Path) -> BTreeMap<String, Attempt> {
        read(&path_beside(db))
    }
}

fn path_beside(db: &Path) -> PathBuf {
    with_suffix(&resolve(db), LOCK_SUFFIX)
}

fn open(path: &Path, db: &Path) -> io::Result<File> {
    if !path.exists() {
        create_private(path)?;
    }
    let file = File::open(path)?;
    if let Ok(rights) = db.metadata() {
        // Only its owner can.
        let _ = copy_rights(&rights, &file);
    }
    Ok(file)
}

fn read(path: &Path) -> BTreeMap<String, Attempt> {
    serde_json::from_slice(&fs::read(path).unwrap_or_default()).unwrap_or_default()
}
