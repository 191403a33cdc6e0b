//! Backups, and putting one back.

use super::access::{self, Access};
use super::{Db, DbError, connection, migrations, pairing, texts, version};
use crate::files::copy_rights;
use crate::output::{self, OutputError, folder_of, resolve, with_suffix};
use rusqlite::backup::{Backup, StepResult};
use rusqlite::{Connection, OpenFlags};
use std::fs;
use std::path::Path;
use tempfile::NamedTempFile;

/// Copies `pages` more, or all with -1. The first step takes the target's write lock.
fn step(backup: &Backup, pages: i32) -> Result<(), DbError> {
    match backup.step(pages)? {
        StepResult::Done | StepResult::More => Ok(()),
        _ => Err(DbError::Locked),
    }
}

fn failed_at(path: &Path) -> impl Fn(std::io::Error) -> DbError {
    move |source| DbError::Backup(OutputError { name: path.display().to_string(), source })
}

impl Db {
    /// Lets someone who cannot migrate an older file read it all the same.
    pub(super) fn migrate_a_copy(&mut self) -> Result<(), DbError> {
        let folder = output::private_folder().map_err(DbError::Io)?;
        let file = folder.path().join("copy");
        self.copy_to(&file)?;
        self.connection = connection(&file, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        self.copy = Some(folder);
        migrations::apply(&self.connection, version(&self.connection)?..migrations::LATEST)
    }

    /// Copies it as of one moment, to an empty file that then needs no log beside it.
    fn copy_to(&self, file: &Path) -> Result<(), DbError> {
        let mut target = Connection::open(file)?;
        step(&Backup::new(&self.connection, &mut target)?, -1)?;
        target.execute_batch("PRAGMA writable_schema = ON; PRAGMA journal_mode = DELETE")?;
        self.check_unchanged()
    }

    fn copy_beside(&self, path: &Path) -> Result<NamedTempFile, DbError> {
        let file = NamedTempFile::new_in(folder_of(path)).map_err(failed_at(path))?;
        self.copy_to(file.path())?;
        Ok(file)
    }

    /// Writes a backup that appears whole or not at all, and that only its owner can read.
    pub fn back_up(&self, path: &Path) -> Result<(), DbError> {
        let (failed, path) = (failed_at(path), resolve(path));
        self.copy_beside(&path)?.persist(&path).map_err(|error| failed(error.error))?;
        output::sync_folder_of(&path).map_err(failed)
    }

    fn nameless_copy(&self) -> Result<Self, DbError> {
        let mut copy = Self::scratch(&self.path)?;
        step(&Backup::new(&self.connection, &mut copy.connection)?, -1)?;
        self.check_unchanged()?;
        Ok(copy)
    }

    /// A copy that leaves no file, in which several dry runs can build on each other.
    pub fn rehearsal(path: &Path) -> Result<Self, DbError> {
        let mut copy = Self::open_or_scratch(path)?.nameless_copy()?;
        copy.is_rehearsal = true;
        Ok(copy)
    }

    /// A copy that leaves no file, checked page by page and brought up to date.
    pub fn checked_copy(&self) -> Result<Self, DbError> {
        let copy = self.nameless_copy()?;
        let verdict = texts(&copy.connection, "PRAGMA integrity_check(1)", [])?.concat();
        if verdict != "ok" {
            return Err(DbError::Damaged(crate::text::squeeze(&verdict)));
        }
        copy.write()?.commit()?;
        Ok(copy)
    }

    /// Gives the database the content of `copy`, as one transaction. `before` runs once the write
    /// lock is held, with the state that is about to go, and may still change `copy`.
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

    /// A database that has a log cannot change the size of its pages.
    fn take_page_size_of(&self, other: &Self) -> Result<(), DbError> {
        let size_of =
            |db: &Self| db.connection.pragma_query_value(None, "page_size", |row| row.get(0));
        let size: u32 = size_of(other)?;
        if size_of(self)? != size {
            self.connection.execute_batch(&format!("PRAGMA page_size = {size}; VACUUM"))?;
        }
        Ok(())
    }

    /// Puts this copy where there is no database that SQLite can write to. Whatever is there gets
    /// the name `aside`, with its log.
    pub fn install(&self, path: &Path, aside: &Path) -> Result<(), DbError> {
        let (failed, path) = (failed_at(path), resolve(path));
        if path.exists() && !matches!(Access::to(&path)?, Access::Write) {
            return Err(DbError::ReadOnly);
        }
        let file = self.copy_beside(&path)?;
        pairing::settle(&path)?;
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
