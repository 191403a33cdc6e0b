//! The transaction in which every change to a patron is made.
//!
//! A *run* is one numbered, undoable set of changes, such as a load, a merge or an undo. Every job
//! that changes patrons follows the same steps:
//!
//! 1. It calls [`RunTransaction::begin`], which takes the database's write lock.
//! 2. It reads patrons through [`RunTransaction::store`], and changes them through
//!    [`RunTransaction::journal`], which records the old and new form of each row.
//! 3. It calls [`RunTransaction::finish`] with its totals.
//!
//! Nothing is stored if the transaction is dropped before the last step. In a dry run the last
//! step rolls everything back, so a job needs no code of its own to offer a dry run.

use super::journal::{Journal, MERGE, Run};
use super::{Store, key};
use crate::Totals;
use crate::db::{Db, WriteTransaction};
use crate::error::Error;
use crate::internal::Clock;
use crate::patron::cipher::PinCipher;
use crate::run_mode::RunMode;
use rusqlite::Connection;
use std::path::Path;

/// One run that is in progress. It holds the database's write lock.
pub struct RunTransaction<'db> {
    /// This comes before `transaction`, so that its statements are dropped first.
    pub journal: Journal<'db>,
    transaction: WriteTransaction<'db>,
    mode: RunMode,
    /// The row that the `run` table gets when the run is finished.
    row: Run,
}

impl<'db> RunTransaction<'db> {
    /// Starts a run. `command` is the name that `file20 runs` shows, such as `load`.
    pub fn begin(db: &'db Db, command: &str, clock: &Clock, mode: RunMode) -> Result<Self, Error> {
        let transaction = db.write()?;
        let journal = Journal::for_next_run(transaction.connection(), clock.today())?;
        let row = Run {
            id: journal.run(),
            started: clock.iso(),
            command: command.to_owned(),
            ..Run::default()
        };
        Ok(Self { journal, transaction, mode, row })
    }

    /// The number that the run gets if it is stored.
    pub fn number(&self) -> u64 {
        self.row.id
    }

    /// The run as `file20 runs` will list it, but without its totals.
    pub fn row(&self) -> &Run {
        &self.row
    }

    pub fn mode(&self) -> RunMode {
        self.mode
    }

    pub fn connection(&self) -> &'db Connection {
        self.transaction.connection()
    }

    pub fn store(&mut self) -> &mut Store<'db> {
        &mut self.journal.store
    }

    /// Records what the run is about, such as the files that it loads or the patron that it sets.
    pub fn set_subject(&mut self, subject: impl Into<String>) {
        self.row.subject = subject.into();
    }

    pub fn set_source(&mut self, source: Option<&str>) {
        self.row.source = source.map(str::to_owned);
    }

    /// Records that this run is the undo of an earlier one.
    pub fn set_undone_run(&mut self, earlier: u64) {
        self.row.undoes = Some(earlier);
    }

    /// Returns the key that the run encrypts PINs with. If the database needs a new key, a real
    /// run saves one, and a dry run only checks that it could.
    pub fn key(&self, key_file: &Path) -> Result<PinCipher, Error> {
        match self.mode {
            RunMode::Real | RunMode::DryRunOnCopy => key::for_writing(key_file, self.connection()),
            RunMode::DryRun => key::for_dry_run(key_file, self.connection()),
        }
    }

    /// Stores the run with its totals, unless it is a dry run, and returns its number.
    pub fn finish(self, mut totals: Totals) -> Result<u64, Error> {
        let Self { mut journal, transaction, mode, row } = self;
        let number = row.id;
        // A merge deletes one of a person's two records, and the person can still borrow.
        if row.command != MERGE {
            totals.expired = journal.expired()?.count();
        }
        journal.close(&Run { totals, ..row })?;
        transaction.finish(mode)?;
        Ok(number)
    }
}
