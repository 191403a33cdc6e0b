//! This module finds the patrons whom a run has expired: those who could borrow before the run, and
//! cannot after it.
//!
//! Comparing every changed patron would slow a load down. So each change is only checked for
//! whether it might end the right to borrow, and those few patrons are compared when the run ends.

use super::{Store, journal};
use crate::db::DbError;
use crate::layout::Change;
use crate::layout::tables::{claim, z303, z305};
use crate::patron::lookup::Lookup;
use crate::patron::standing::{allows_loans, blocks};
use crate::text::Value;
use itertools::Itertools;
use rusqlite::Connection;
use std::collections::{BTreeMap, BTreeSet};

/// The patrons whom a run has expired.
#[derive(Default)]
pub struct Expired {
    pub patrons: BTreeSet<Value>,
    /// How many of them could borrow with each bor-status.
    pub by_status: BTreeMap<Value, u64>,
}

impl Expired {
    pub fn count(&self) -> u64 {
        self.patrons.len() as u64
    }
}

/// Watches the changes of one run.
pub(super) struct ExpiryWatch {
    today: Value,
    /// The patrons who had a change that might have ended their right to borrow.
    candidates: BTreeSet<Value>,
    /// The result of the last comparison, if nothing has changed since.
    result: Option<Expired>,
}

impl ExpiryWatch {
    pub fn new(today: &str) -> Self {
        Self { today: today.into(), candidates: BTreeSet::new(), result: None }
    }

    pub fn add(&mut self, patron: &str, changes: &[Change]) {
        self.result = None;
        if changes.iter().any(|change| may_end_borrowing(change, &self.today)) {
            self.candidates.insert(patron.into());
        }
    }

    /// Returns the patrons whom the run has expired so far.
    pub fn expired(
        &mut self,
        connection: &Connection,
        store: &mut Store,
        run: u64,
    ) -> Result<&Expired, DbError> {
        let expired = match self.result.take() {
            Some(expired) => expired,
            None => self.compare(connection, store, run)?,
        };
        Ok(self.result.insert(expired))
    }

    fn compare(
        &self,
        connection: &Connection,
        store: &mut Store,
        run: u64,
    ) -> Result<Expired, DbError> {
        let today = &self.today;
        let mut expired = Expired::default();
        for id in &self.candidates {
            let now = store.patron(id)?;
            if now.keeps_right_to_borrow(today) {
                continue;
            }
            let before = journal::reversed(now, &journal::entries(connection, run, id)?);
            if !before.keeps_right_to_borrow(today) {
                continue;
            }
            expired.patrons.insert(id.clone());
            let rights = before[&z305::TABLE].iter().filter(|row| allows_loans(row, today));
            for status in rights.map(|row| &row[z305::BOR_STATUS]).unique() {
                *expired.by_status.entry(status.into()).or_default() += 1;
            }
        }
        Ok(expired)
    }
}

fn may_end_borrowing(change: &Change, today: &str) -> bool {
    let (Some(old), new) = change.sides() else { return false };
    if *old.table() == z303::TABLE {
        new.is_none_or(|new| !blocks(new, today).is_empty())
    } else if *old.table() == z305::TABLE {
        allows_loans(old, today) && !new.is_some_and(|new| allows_loans(new, today))
    } else if *old.table() == claim::TABLE {
        // A grace period begins.
        new.is_some_and(|new| new[claim::EXPIRED_ON] > *today)
    } else {
        false
    }
}
