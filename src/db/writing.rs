//! This module defines the write transaction. It refuses to commit if the database file has been
//! moved or replaced since it was opened.

use super::{Db, DbError, migrations, version};
use crate::run_mode::RunMode;
use rusqlite::{Connection, Transaction, TransactionBehavior};
use std::ops::Deref;

/// A write transaction. It is rolled back if it is dropped without a commit.
pub struct WriteTransaction<'a> {
    transaction: Transaction<'a>,
    db: &'a Db,
}

impl Db {
    /// Takes the write lock. Any migration is part of the transaction, so a run that is rolled back
    /// leaves an older database unchanged.
    pub fn write(&self) -> Result<WriteTransaction<'_>, DbError> {
        self.check_writable()?;
        let transaction =
            Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        migrations::apply(&transaction, version(&transaction)?..migrations::LATEST)?;
        Ok(WriteTransaction { transaction, db: self })
    }
}

impl<'a> WriteTransaction<'a> {
    /// The connection, for prepared statements that are kept beside the transaction.
    pub fn connection(&self) -> &'a Connection {
        &self.db.connection
    }

    pub fn commit(self) -> Result<(), DbError> {
        self.db.check_in_place()?;
        self.transaction.commit()?;
        self.db.check_in_place()
    }

    /// Commits the transaction, or rolls it back if this is a dry run.
    pub fn finish(self, mode: RunMode) -> Result<(), DbError> {
        match mode {
            RunMode::Real | RunMode::DryRunOnCopy => self.commit(),
            RunMode::DryRun => Ok(()),
        }
    }
}

impl Deref for WriteTransaction<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.transaction
    }
}
