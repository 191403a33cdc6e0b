//! Putting a backup back.

use super::rekey::move_pins;
use crate::clock::Clock;
use crate::db::{Db, DbError, Header};
use crate::error::{Error, KeyProblem};
use crate::files::FileId;
use crate::output::{resolve, unused_name, with_suffix};
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, key, restoring, targets};
use rusqlite::Connection;
use std::path::{Path, PathBuf};

pub struct Restore<'a> {
    pub backup: &'a Path,
    pub db: &'a Path,
    pub key_file: &'a Path,
    pub clock: &'a Clock,
    pub is_dry: bool,
}

pub struct Restored {
    pub patrons: u64,
    pub last_run: u64,
    pub replaced: Replaced,
    /// Where the replaced state is kept.
    pub kept_as: PathBuf,
}

pub enum Replaced {
    Nothing,
    Unreadable,
    /// With its runs that the backup lacks.
    Database(Vec<Run>),
}

pub fn restore(job: &Restore) -> Result<Restored, Error> {
    let copy = job.checked_copy()?;
    let (patrons, last_run) = {
        let view = copy.read()?;
        (store::count(&view)?, journal::last_run(&view)?)
    };
    let moment = job.clock.now().strftime(".before-restore-%Y%m%d-%H%M%S").to_string();
    let kept_as = unused_name(&with_suffix(&resolve(job.db), &moment));
    let is_foreign = Header::at(job.db).is_some_and(|header| !header.is_ours()) || job.db.is_dir();
    let replaced = match job.in_place(&copy, &kept_as) {
        Ok(replaced) => replaced,
        Err(Error::Db(DbError::Missing)) => job.as_a_file(&copy, &kept_as, Replaced::Nothing)?,
        Err(Error::Db(DbError::Foreign | DbError::Damaged(_))) if !is_foreign => {
            job.as_a_file(&copy, &kept_as, Replaced::Unreadable)?
        }
        Err(error) => return Err(error),
    };
    Ok(Restored { patrons, last_run, replaced, kept_as })
}

impl Restore<'_> {
    /// The backup as it is to be stored: sound, up to date, and sealed with the present key.
    fn checked_copy(&self) -> Result<Db, Error> {
        let refuse = |why: &str| {
            Error::refused(format!("{}: {why}. Nothing was changed", self.backup.display()))
        };
        if FileId::of(self.backup).is_some_and(|backup| backup.is_at(self.db)) {
            return Err(refuse("it is the database itself. Name a backup"));
        }
        let opened = Db::open(self.backup).and_then(|backup| backup.checked_copy());
        let copy = opened.map_err(|error| match error {
            DbError::Missing => refuse("there is no such backup, or it is empty. Check the path"),
            DbError::Foreign => refuse("it is not a file20 database. Name a backup"),
            DbError::Damaged(why) => refuse(&format!("it is damaged ({why}). Take another backup")),
            other => refuse(&other.to_string()),
        })?;
        let transaction = copy.write()?;
        match key::for_reading(self.key_file, &transaction) {
            Ok(_) => {}
            Err(error @ Error::Key { problem: KeyProblem::Earlier(_), .. }) => {
                let earlier = key::earlier(self.key_file, &transaction)?;
                let (Some(earlier), Some(present)) = (earlier, key::sealer_in(self.key_file)?)
                else {
                    return Err(error);
                };
                move_pins(&transaction, Some(&earlier), &present)?;
            }
            Err(Error::Key { problem: KeyProblem::Wrong | KeyProblem::Missing, path }) => {
                return Err(refuse(&format!(
                    "the key {} is missing, or is not the one that its PINs are sealed with. Name \
                     the right one with --key-file. If that is lost, drop the PINs of a copy of \
                     the backup with file20 key reset, and restore the copy",
                    path.display()
                )));
            }
            Err(error) => return Err(error),
        }
        transaction.commit()?;
        Ok(copy)
    }

    /// Replaces the content under SQLite's locks, so that whoever has the database open follows.
    fn in_place(&self, copy: &Db, kept_as: &Path) -> Result<Replaced, Error> {
        let mut db = Db::open(self.db)?;
        if self.is_dry {
            let state = db.write()?;
            return carry_forward(&state, copy);
        }
        let mut replaced = Replaced::Unreadable;
        db.replace_with(copy, |state| {
            replaced = carry_forward(&*state.read()?, copy)?;
            Ok::<(), Error>(state.back_up(kept_as)?)
        })?;
        db.empty_log();
        Ok(replaced)
    }

    fn as_a_file(&self, copy: &Db, kept_as: &Path, replaced: Replaced) -> Result<Replaced, Error> {
        if !self.is_dry {
            let transaction = copy.write()?;
            targets::carry_forward(None, &transaction)?;
            transaction.commit()?;
            copy.install(self.db, kept_as)?;
        }
        Ok(replaced)
    }
}

fn carry_forward(replaced: &Connection, copy: &Db) -> Result<Replaced, Error> {
    let transaction = copy.write()?;
    let (kept, mut lost) = (journal::runs(&transaction)?, journal::runs(replaced)?);
    let is_kept = |run: &Run| {
        let found = kept.binary_search_by_key(&run.id, |kept| kept.id);
        found.is_ok_and(|index| kept[index].started == run.started)
    };
    lost.retain(|run| !is_kept(run));
    let has_lost =
        !lost.is_empty() || journal::last_run(replaced)? != journal::last_run(&transaction)?;
    restoring::carry_forward(replaced, &transaction, has_lost)?;
    targets::carry_forward(Some(replaced), &transaction)?;
    transaction.commit()?;
    Ok(Replaced::Database(lost))
}
