//! This module makes copies of a database: backups, temporary copies, and the copy that restores a
//! backup.

use std::fs;
use std::path::Path;

use rusqlite::backup::{Backup, StepResult};
use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use super::access::{self, Access};
use super::{Db, DbError, connection, log_ownership, migrations, texts, version};
use crate::files::copy_rights;
use crate::output::{self, OutputError, folder_of, resolve, with_suffix};

/// Copies `pages` more pages, or all of them if it is -1. The first step takes the write lock of
/// the destination.
fn step(backup: &Backup, pages: i32) -> Result<(), DbError> {
    match backup.step(pages)? {
        StepResult::Done | StepResult::More => Ok(()),
        _ => Err(DbError::Locked),
    }
}

fn failed_at(path: &Path) -> impl Fn(std::io::Error) -> DbError {
    move |source| DbError::Backup(OutputError { name: path.display().to_string(), source })
}

/// Reads the whole database, and fails if any page or index is damaged.
pub fn check_integrity(connection: &Connection) -> Result<(), DbError> {
    let verdict = texts(connection, "PRAGMA integrity_check(1)", [])?.concat();
    if verdict == "ok" { Ok(()) } else { Err(DbError::Damaged(crate::text::squeeze(&verdict))) }
}

fn put_in_place(copy: NamedTempFile, path: &Path) -> Result<(), DbError> {
    let failed = failed_at(path);
    copy.persist(path).map_err(|error| failed(error.error))?;
    output::sync_folder_of(path).map_err(failed)
}

impl Db {
    /// Switches to a migrated temporary copy, so that a user who cannot write to an older database
    /// can still read it.
    pub(super) fn migrate_a_copy(&mut self) -> Result<(), DbError> {
        let folder = output::private_folder().map_err(DbError::Io)?;
        let file = folder.path().join("copy");
        self.copy_to(&file)?;
        self.connection = connection(&file, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        self.copy = Some(folder);
        migrations::apply(&self.connection, version(&self.connection)?..migrations::LATEST)
    }

    /// Copies the database, as it is at one moment, into an empty file. The copy needs no log
    /// beside it.
    fn copy_to(&self, file: &Path) -> Result<(), DbError> {
        let mut target = Connection::open(file)?;
        step(&Backup::new(&self.connection, &mut target)?, -1)?;
        target.execute_batch("PRAGMA writable_schema = ON; PRAGMA journal_mode = DELETE")?;
        self.check_unchanged()
    }

    fn copy_beside(&self, path: &Path) -> Result<NamedTempFile, DbError> {
        let file = output::temporary_file_in(folder_of(path)).map_err(failed_at(path))?;
        self.copy_to(file.path())?;
        Ok(file)
    }

    /// Writes a backup. It replaces an earlier file only when it is complete and has passed the
    /// check that a restore makes. Only its owner can read it.
    pub fn back_up(&self, path: &Path) -> Result<(), DbError> {
        let path = resolve(path);
        let copy = self.copy_beside(&path)?;
        check_integrity(&connection(copy.path(), OpenFlags::SQLITE_OPEN_READ_ONLY)?)?;
        put_in_place(copy, &path)
    }

    /// Keeps a copy of a database that is about to be replaced, even if it is damaged.
    pub fn set_aside(&self, path: &Path) -> Result<(), DbError> {
        let path = resolve(path);
        put_in_place(self.copy_beside(&path)?, &path)
    }

    pub(super) fn temporary_copy(&self) -> Result<Self, DbError> {
        let mut copy = Self::scratch(&self.path)?;
        step(&Backup::new(&self.connection, &mut copy.connection)?, -1)?;
        self.check_unchanged()?;
        Ok(copy)
    }

    /// Returns a temporary copy that has passed SQLite's integrity check and has been migrated.
    pub fn checked_copy(&self) -> Result<Self, DbError> {
        let copy = self.temporary_copy()?;
        check_integrity(&copy.connection)?;
        copy.write()?.commit()?;
        Ok(copy)
    }

    /// Replaces the content of the database with that of `copy`, in one transaction.
    ///
    /// `before` is called once the write lock is held. It receives the content that is about to be
    /// replaced, and may still change `copy`.
    pub fn replace_with<E: From<DbError>>(
        &mut self,
        copy: &Self,
        before: impl FnOnce(&Self) -> Result<(), E>,
    ) -> Result<(), E> {
        self.check_writable()?;
        self.use_log()?;
        self.read()?;
        copy.take_page_size_of(self)?;
        let replaced = Self::open(&self.path)?;
        let backup = Backup::new(&copy.connection, &mut self.connection).map_err(DbError::from)?;
        step(&backup, 0)?;
        before(&replaced)?;
        step(&backup, -1)?;
        drop(backup);
        Ok(self.check_in_place()?)
    }

    /// Gives this copy the page size of `other`, because a database that has a log cannot change
    /// its own.
    fn take_page_size_of(&self, other: &Self) -> Result<(), DbError> {
        let size_of =
            |db: &Self| db.connection.pragma_query_value(None, "page_size", |row| row.get(0));
        let size: u32 = size_of(other)?;
        if size_of(self)? != size {
            self.connection.execute_batch(&format!("PRAGMA page_size = {size}; VACUUM"))?;
        }
        Ok(())
    }

    /// Saves this copy at `path`, where the database is missing or too damaged to write to. Any
    /// file that is there is renamed to `aside`, together with its log.
    pub fn install(&self, path: &Path, aside: &Path) -> Result<(), DbError> {
        let failed = failed_at(path);
        let path = resolve(path);
        if path.exists() && !matches!(Access::to(&path)?, Access::Write) {
            return Err(DbError::ReadOnly);
        }
        let file = self.copy_beside(&path)?;
        log_ownership::check_ownership(&path)?;
        if let Ok(former) = path.metadata() {
            copy_rights(&former, file.as_file()).map_err(&failed)?;
            fs::hard_link(&path, aside).or_else(|_| fs::rename(&path, aside)).map_err(&failed)?;
        }
        for suffix in access::SIDE_FILES {
            if with_suffix(&path, suffix).exists() {
                fs::rename(with_suffix(&path, suffix), with_suffix(aside, suffix))
                    .map_err(&failed)?;
            }
        }
        file.persist(&path).map_err(|error| failed(error.error))?;
        output::sync_folder_of(&path).map_err(&failed)?;
        Self::open(&path)?.use_log()
    }
}
