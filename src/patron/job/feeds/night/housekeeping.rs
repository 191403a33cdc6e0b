//! This module ends a night: it makes a backup, drops old history, and removes old files.
//!
//! It removes only files that a night has written and that are unchanged since. If the backup
//! fails, the older backups and the history are kept.

use std::fs;
use std::path::PathBuf;

use super::Schedule;
use crate::clock::{Clock, Period};
use crate::db::Db;
use crate::error::Error;
use crate::output::{self, Name, OutputError, folder_of, resolve};
use crate::patron::job::runs::history;
use crate::patron::store::written::{self, WrittenFile};
use crate::reserved_paths::ReservedPaths;

/// The `[housekeeping]` table of the settings.
#[derive(Clone, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Housekeeping {
    /// The name of the backup, which may have `{date}`.
    pub backup: Option<PathBuf>,
    pub keep_backups: Option<std::num::NonZeroUsize>,
    pub keep_history: Option<Period>,
    pub keep_reports: Option<Period>,
}

/// What housekeeping has done.
#[derive(Default)]
pub struct Tidied {
    pub backup: Option<PathBuf>,
    pub dropped_runs: usize,
    pub removed_files: usize,
    pub failure: Option<Error>,
}

/// One night's housekeeping.
pub(super) struct Housekeeper<'a> {
    pub settings: &'a Housekeeping,
    pub db: &'a Db,
    pub reserved_paths: &'a ReservedPaths,
    pub schedules: &'a [Schedule],
    pub clock: &'a Clock,
}

impl Housekeeper<'_> {
    pub fn run(&self) -> Tidied {
        let mut tidied = Tidied::default();
        // Old reports go first, because that may make room for the backup.
        let reports = self.remove_old_reports(&mut tidied);
        let backups = self.back_up_and_prune(&mut tidied);
        Tidied { failure: backups.and(reports).err(), ..tidied }
    }

    fn files(&self, is_backup: bool) -> Result<Vec<WrittenFile>, Error> {
        let mut files = written::all(&*self.db.read()?)?;
        files.retain(|file| file.is_backup == is_backup);
        Ok(files)
    }

    fn remove_old_reports(&self, tidied: &mut Tidied) -> Result<(), Error> {
        let Some(period) = self.settings.keep_reports else { return Ok(()) };
        let mut old = self.files(false)?;
        old.retain(|file| period.has_passed_since(&file.written_at, self.clock));
        self.remove(&old, tidied)
    }

    fn back_up_and_prune(&self, tidied: &mut Tidied) -> Result<(), Error> {
        if let Some(name) = &self.settings.backup {
            let name = Name::new(name).with("date", &self.clock.now().date().to_string());
            tidied.backup = Some(self.back_up(&name)?);
            if let Some(count) = self.settings.keep_backups {
                let (mut intact, mut old): (Vec<_>, Vec<_>) =
                    self.files(true)?.into_iter().partition(WrittenFile::is_as_written);
                old.extend(intact.drain(..intact.len().saturating_sub(count.get())));
                self.remove(&old, tidied)?;
            }
        }
        if let Some(period) = self.settings.keep_history {
            tidied.dropped_runs = history::prune_in_place(self.db, period, self.clock)?;
        }
        Ok(())
    }

    /// Writes the backup. If someone else's file has its name, it gets a numbered one.
    fn back_up(&self, name: &Name) -> Result<PathBuf, Error> {
        let failed = |source| OutputError { name: name.path().display().to_string(), source };
        output::create_folders(folder_of(name.path())).map_err(failed)?;
        let own = self.files(true)?;
        let is_free = |path: &PathBuf| {
            path.symlink_metadata().is_err()
                || own.iter().any(|file| file.path == resolve(path) && file.is_as_written())
        };
        let path = name
            .variants()
            .find(is_free)
            .ok_or_else(|| failed(std::io::ErrorKind::AlreadyExists.into()))?;
        self.reserved_paths.check_backup(&path)?;
        self.db.back_up(&path)?;
        let transaction = self.db.write()?;
        written::add(&transaction, &path, true, self.clock)?;
        transaction.commit()?;
        Ok(path)
    }

    /// Removes those of the files that nobody has changed or needs, and forgets them all.
    fn remove(&self, files: &[WrittenFile], tidied: &mut Tidied) -> Result<(), Error> {
        if files.is_empty() {
            return Ok(());
        }
        let mut needed = self.reserved_paths.clone();
        for pattern in self.schedules.iter().flat_map(|schedule| &schedule.feed) {
            for feed in pattern.matches().unwrap_or_default() {
                needed.reserve(&feed.path, "a feed");
            }
        }
        for file in files
            .iter()
            .filter(|file| file.is_as_written() && needed.reserved_as(&file.path).is_none())
        {
            fs::remove_file(&file.path).map_err(|error| {
                Error::refused(
                    format!("cannot remove {}: {error}", file.path.display()),
                    "Check the permissions of its folder",
                )
            })?;
            tidied.removed_files += 1;
        }
        let transaction = self.db.write()?;
        files.iter().try_for_each(|file| written::forget(&transaction, file))?;
        Ok(transaction.commit()?)
    }
}
