//! This module does the work of `file20 restore`. It checks a backup, adjusts a copy of it so that
//! no ID or run number is given twice, and puts that copy in the database's place.

use std::path::{Path, PathBuf};

use jiff::civil::DateTime;
use rusqlite::Connection;

use super::rekey::move_pins;
use crate::clock::Clock;
use crate::db::{Db, DbError, Header};
use crate::error::{Error, KeyProblem};
use crate::files::FileId;
use crate::output::{resolve, unused_name, with_suffix};
use crate::patron::job::feeds::night::ResolvedSource;
use crate::patron::store::erased_list::{self, Listed};
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, erasure, key, restoring, targets};
use crate::run_mode::RunMode;
use crate::text::Value;

/// A request to put a backup in the database's place.
pub struct Restore<'a> {
    pub backup: &'a Path,
    pub db: &'a Path,
    pub key_file: &'a Path,
    pub clock: &'a Clock,
    pub mode: RunMode,
    pub sources: &'a [ResolvedSource],
}

/// The result of a restore. The counts are those of the backup.
pub struct Restored {
    pub patrons: u64,
    pub last_run: u64,
    pub replaced: Replaced,
    /// The file in which the replaced database is kept.
    pub kept_as: PathBuf,
    pub erasures: Erasures,
    /// The files that the next night will load, each with its source.
    pub files_due: Vec<(Value, PathBuf)>,
}

/// The erasures that were made after the backup.
#[derive(Default)]
pub struct Erasures {
    /// The number of people whom the restore has erased again.
    pub repeated: usize,
    /// Whether there may be others, whose erasure a person must repeat.
    pub are_incomplete: bool,
}

/// What was at the database's path before the restore.
pub enum Replaced {
    /// It was missing or could not be read. This holds the last system ID that is skipped, because
    /// it may have been given since the backup.
    Lost(Value),
    /// A readable database. This holds its runs that the backup does not have.
    Database(Vec<Run>),
}

pub fn restore(job: &Restore) -> Result<Restored, Error> {
    let copy = job.checked_copy()?;
    let erasures = job.erase_again(&copy)?;
    let (patrons, last_run) = {
        let view = copy.read()?;
        (store::count(&view)?, journal::last_run(&view)?)
    };
    let moment = job.clock.now().strftime(".before-restore-%Y%m%d-%H%M%S").to_string();
    let kept_as = unused_name(&with_suffix(&resolve(job.db), &moment));
    let is_foreign = Header::at(job.db).is_some_and(|header| !header.is_ours()) || job.db.is_dir();
    let replaced = match job.in_place(&copy, &kept_as) {
        Ok(replaced) => replaced,
        Err(Error::Db(DbError::Missing)) => job.as_a_file(&copy, &kept_as)?,
        Err(Error::Db(DbError::Foreign | DbError::Damaged(_))) if !is_foreign => {
            job.as_a_file(&copy, &kept_as)?
        }
        Err(error) => return Err(error),
    };
    let mut files_due = Vec::new();
    for source in job.sources {
        // A source whose folder cannot be read fails on the next night, which then says so.
        let due = source.new_files(&*copy.read()?).unwrap_or_default();
        files_due.extend(
            due.into_iter()
                .flat_map(|run| run.files)
                .map(|file| (source.schedule.name.clone(), file.path)),
        );
    }
    Ok(Restored { patrons, last_run, replaced, kept_as, erasures, files_due })
}

impl Restore<'_> {
    /// Returns a temporary copy of the backup that has been checked, migrated, and encrypted with
    /// the present key.
    fn checked_copy(&self) -> Result<Db, Error> {
        let refuse = |why: &str| {
            Error::refused(format!("{}: {why}", self.backup.display()), "Nothing was changed")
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
                let (Some(earlier), Some(present)) = (earlier, key::read_key_file(self.key_file)?)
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

    /// Erases from the copy everyone who was erased after the backup was made.
    fn erase_again(&self, copy: &Db) -> Result<Erasures, Error> {
        let read_present = || -> Result<_, DbError> {
            let db = Db::open(self.db)?;
            let view = db.read_without_migrating()?;
            Ok((erased_list::entries(&view)?, journal::runs(&view)?))
        };
        let Ok((list, runs)) = read_present() else {
            return Ok(Erasures { repeated: 0, are_incomplete: true });
        };
        let transaction = copy.write()?;
        let in_backup = erased_list::entries(&transaction)?;
        let later: Vec<_> = list.difference(&in_backup).collect();
        let keys = key::present_and_earlier(self.key_file);
        let Listed { ids, has_unknown_key } = erased_list::find(&transaction, &later, &keys)?;
        if !ids.is_empty() {
            erasure::erase(&transaction, &ids, keys.first())?;
        }
        for entry in later {
            erased_list::store(&transaction, entry)?;
        }
        // An erasure from before schema 9 left no list.
        let last_run = journal::last_run(&transaction)?;
        let is_unlisted = |run: &Run| {
            run.command == journal::ERASE
                && run.id > last_run
                && !erased_list::has_run(&list, run.id)
        };
        transaction.commit()?;
        erasure::scrub_if_needed(copy)?;
        Ok(Erasures {
            repeated: ids.len(),
            are_incomplete: has_unknown_key || runs.iter().any(is_unlisted),
        })
    }

    /// Replaces the content of the existing database under SQLite's locks, so that a program that
    /// has it open sees the new content.
    fn in_place(&self, copy: &Db, kept_as: &Path) -> Result<Replaced, Error> {
        let mut db = Db::open(self.db)?;
        if self.mode.is_dry_run() {
            let state = db.write()?;
            return carry_forward(&state, copy);
        }
        let mut replaced = Replaced::Database(Vec::new());
        db.replace_with(copy, |state| {
            replaced = carry_forward(&*state.read()?, copy)?;
            Ok::<(), Error>(state.set_aside(kept_as)?)
        })?;
        db.empty_log();
        Ok(replaced)
    }

    fn as_a_file(&self, copy: &Db, kept_as: &Path) -> Result<Replaced, Error> {
        // This file counts the restores without a database, since no database can.
        let count_file = with_suffix(&resolve(self.db), ".restores");
        let earlier = std::fs::read_to_string(&count_file)
            .ok()
            .and_then(|text| text.trim().parse::<u16>().ok());
        let restores = u64::from(earlier.unwrap_or(0)) + 1;
        let transaction = copy.write()?;
        let last_run =
            journal::runs(&transaction)?.pop().and_then(|run| run.started.parse::<DateTime>().ok());
        let hours =
            last_run.map_or(0, |started| self.clock.now().duration_since(started).as_hours());
        targets::carry_forward(None, &transaction)?;
        let skipped_to =
            restoring::skip_ahead(&transaction, hours.try_into().unwrap_or(0), restores)?;
        transaction.commit()?;
        if !self.mode.is_dry_run() {
            copy.install(self.db, kept_as)?;
            // Without the count, a later restore still skips further for each hour that has passed.
            let _ = std::fs::write(count_file, format!("{restores}\n"));
        }
        Ok(Replaced::Lost(skipped_to))
    }
}

fn carry_forward(replaced: &Connection, copy: &Db) -> Result<Replaced, Error> {
    let transaction = copy.write()?;
    if !erased_list::entries(replaced)?.is_subset(&erased_list::entries(&transaction)?) {
        return Err(Error::refused(
            "someone was erased while the restore was being prepared",
            "Run it again",
        ));
    }
    let kept = journal::runs(&transaction)?;
    let mut lost = journal::runs(replaced)?;
    let is_kept = |run: &Run| {
        let found = kept.binary_search_by_key(&run.id, |kept| kept.id);
        found.is_ok_and(|index| kept[index].started == run.started)
    };
    lost.retain(|run| !is_kept(run));
    let has_lost =
        !lost.is_empty() || journal::last_run(replaced)? != journal::last_run(&transaction)?;
    restoring::carry_forward(replaced, &transaction, has_lost)?;
    targets::carry_forward(Some(replaced), &transaction)?;
    store::alerts::carry_forward(replaced, &transaction)?;
    store::written::carry_forward(replaced, &transaction)?;
    store::sources::pass_over_undone_files(replaced, &transaction)?;
    transaction.commit()?;
    Ok(Replaced::Database(lost))
}
