//! A write transaction that counts as stored only in the file that is the database.

use super::{Db, DbError, migrations, version};
use rusqlite::{Connection, Transaction, TransactionBehavior};
use std::ops::Deref;

/// It is rolled back when it is dropped.
pub struct Writing<'a> {
    transaction: Transaction<'a>,
    db: &'a Db,
}

impl Db {
    /// Takes the write lock. A pending migration is part of the transaction, so a run that is
    /// rolled back leaves an older file as it was.
    pub fn write(&self) -> Result<Writing<'_>, DbError> {
        self.check_writable()?;
        let transaction =
            Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        migrations::apply(&transaction, version(&transaction)?..migrations::LATEST)?;
        Ok(Writing { transaction, db: self })
    }
}

impl Writing<'_> {
    pub fn commit(self) -> Result<(), DbError> {
        self.db.check_in_place()?;
        self.transaction.commit()?;
        self.db.check_in_place()
    }
}

impl Deref for Writing<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.transaction
    }
}
