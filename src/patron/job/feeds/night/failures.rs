//! This module remembers what failed during a night, so that `status` shows it too.

use super::Lock;
use crate::alert::{Alert, AlertWriter, Subject};
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::patron::job::alerts::conditions;
use crate::patron::job::feeds::night::status::Expected;
use crate::patron::job::systems::deliver;
use crate::patron::store::sources::SourceStore;
use crate::stored::source::{Attempt, AttemptResult};
use crate::stored::target::Failure;
use std::cell::RefCell;
use std::path::Path;

/// The failures of one night.
pub(super) struct Failures<'a> {
    db_path: &'a Path,
    expected: &'a Expected,
    /// This is `None` in a dry run.
    lock: Option<Lock>,
    /// An alert for each failure, in case neither the database nor the lock file could store it.
    alerts: RefCell<Vec<Alert>>,
}

impl<'a> Failures<'a> {
    pub fn new(db_path: &'a Path, expected: &'a Expected, lock: Option<Lock>) -> Self {
        Self { db_path, expected, lock, alerts: RefCell::default() }
    }

    /// Forgets what the lock file has about a subject that is about to be tried again.
    pub fn forget(&self, subject: &Subject) {
        if let Some(lock) = &self.lock {
            lock.record_failure(subject, None);
        }
    }

    /// Remembers a failure in the database if possible, or else in the lock file. Returns its text.
    pub fn store(&self, db: &Db, subject: &Subject, error: &Error) -> String {
        match self.store_in_database(db, subject, error) {
            Ok(()) => self.tell(subject, error),
            Err(_) => self.store_in_lock_file(subject, error),
        }
    }

    pub fn store_in_lock_file(&self, subject: &Subject, error: &Error) -> String {
        let reason = self.tell(subject, error);
        if let Some(lock) = &self.lock {
            let failure = Failure { at: self.expected.clock.iso(), reason: reason.clone() };
            lock.record_failure(subject, Some(failure));
        }
        reason
    }

    /// Adds a failure to this night's alerts without storing it. Returns its text.
    pub fn tell(&self, subject: &Subject, error: &Error) -> String {
        let reason = error.one_line(self.db_path);
        let Expected { clock, messages, .. } = self.expected;
        let writer = AlertWriter { subject: subject.clone(), run: None, clock, messages };
        self.alerts.borrow_mut().push(conditions::failed(&writer, &reason));
        reason
    }

    /// Adds the failures that `alerts` lacks to it.
    pub fn complete(&self, alerts: &mut Vec<Alert>) {
        for failure in self.alerts.take() {
            if !alerts
                .iter()
                .any(|alert| alert.subject == failure.subject && alert.text == failure.text)
            {
                alerts.push(failure);
            }
        }
        alerts.sort_by_key(|alert| alert.kind);
    }

    fn store_in_database(&self, db: &Db, subject: &Subject, error: &Error) -> Result<(), Error> {
        let clock = &self.expected.clock;
        match subject {
            Subject::Target(name) => deliver::store_failure(db, name, error, clock),
            // The night does not wait a second time for a locked database.
            Subject::Source(name) if !matches!(error, Error::Db(DbError::Locked)) => {
                let result = AttemptResult::Failed(error.one_line(self.db_path));
                let transaction = db.write()?;
                SourceStore::new(&transaction, name)
                    .set_attempt(Some(&Attempt { at: clock.iso(), result }))?;
                Ok(transaction.commit()?)
            }
            Subject::Source(_) | Subject::Database => Err(DbError::Locked.into()),
        }
    }
}
