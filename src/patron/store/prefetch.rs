//! This module looks patrons up in advance, on the thread that reads the feed, when that thread
//! would otherwise wait.
//!
//! That thread sees the database as it was when the run took the write lock, so only the run itself
//! can make an answer out of date. The run therefore asks again about any ID that it has changed.

use std::sync::{Arc, Mutex};

use rusqlite::{Connection, Result};
use rustc_hash::FxHashSet;

use super::touched::SITE_TRIGGERS;
use super::{Store, holders};
use crate::db::{Db, DbError};
use crate::layout::tables::z308;
use crate::layout::{Change, Row, Table};
use crate::patron::lookup::{Holder, Lookup};
use crate::patron::record::Record;
use crate::patron::rows::{Patron, id_hash};
use crate::text::Value;

/// The greatest number of changed IDs that are tracked. After that, the run stops using prefetched
/// answers.
const MAX_TOUCHED: usize = 400_000;

/// This query finds a site's foreign keys. With one of those, or with a site's trigger, a change to
/// one patron could change another without the run knowing.
const FOREIGN_KEYS: &str =
    "SELECT 1 FROM sqlite_schema, pragma_foreign_key_list(name) WHERE name IN
      ('z303', 'z304', 'z305', 'z308', 'claim', 'file20_protection')";

/// The answers that one record is likely to need.
#[derive(Default)]
pub struct Prefetched {
    holders: Vec<(Value, Vec<Holder>)>,
    patron: Option<(Value, Patron)>,
}

/// Looks patrons up on the reading thread.
pub struct Prefetcher {
    connection: Arc<Mutex<Option<Connection>>>,
    has_other_case: bool,
    tables: Vec<&'static Table>,
}

/// The run's side of prefetching, which tracks the IDs that the run has changed.
pub struct PrefetchTracker {
    connection: Arc<Mutex<Option<Connection>>>,
    touched: FxHashSet<u64>,
}

/// This closes the other thread's connection. That thread may be blocked on a pipe after the run
/// has ended, and would keep the log open.
impl Drop for PrefetchTracker {
    fn drop(&mut self) {
        if let Ok(mut connection) = self.connection.lock() {
            *connection = None;
        }
    }
}

impl Prefetcher {
    /// Looks up the answers for one record. Returns `None` after any error, and the run then looks
    /// them up itself.
    pub fn prefetch(&self, record: &Record) -> Option<Prefetched> {
        let guard = self.connection.lock().ok()?;
        self.ask(guard.as_ref()?, record).ok()
    }

    fn ask(&self, connection: &Connection, record: &Record) -> Result<Prefetched> {
        let mut prefetched = Prefetched::default();
        let mut in_capitals = connection.prepare_cached(holders::IN_CAPITALS)?;
        let mut find = |prefetched: &mut Prefetched, data: &str| {
            // Only ASCII IDs are prefetched. With other letters, two spellings can find the same
            // rows and still have different hashes.
            if data.is_ascii() && !data.is_empty() && prefetched.holders_of(data).is_none() {
                let mut found = holders::in_capitals(&mut in_capitals, data)?;
                if self.has_other_case {
                    found.extend(holders::in_other_case(connection, data)?);
                }
                prefetched.holders.push((data.into(), found));
            }
            Ok::<(), rusqlite::Error>(())
        };
        find(&mut prefetched, record.match_id())?;
        let matched = prefetched.holders_of(record.match_id()).and_then(|found| found.first());
        if let Some(id) = matched.map(|holder| holder.patron.clone()) {
            let patron = holders::rows_in(connection, &self.tables, &id)?;
            prefetched.patron = Some((id, patron));
        }
        // The planner does not ask who else has an ID that the patron has already.
        for id in record.sections_of(&z308::TABLE) {
            let [key_type, data] =
                [z308::KEY_TYPE, z308::KEY_DATA].map(|field| id.get(field).unwrap_or_default());
            if prefetched
                .patron
                .as_ref()
                .is_none_or(|(_, patron)| patron.find_id(key_type, data).is_none())
            {
                find(&mut prefetched, data)?;
            }
        }
        Ok(prefetched)
    }
}

impl Prefetched {
    fn holders_of(&self, data: &str) -> Option<&Vec<Holder>> {
        self.holders.iter().find(|(known, _)| known == data).map(|(_, holders)| holders)
    }
}

impl PrefetchTracker {
    /// Records the IDs that a change affects. Returns false when there are too many to track.
    pub fn track(&mut self, change: &Change) -> bool {
        let (old, new) = change.sides();
        for row in old.into_iter().chain(new) {
            self.touched.insert(id_hash(row.owner()));
            if *row.table() == z308::TABLE {
                self.touched.insert(id_hash(&row[z308::KEY_DATA]));
            }
        }
        self.touched.len() < MAX_TOUCHED
    }
}

impl<'c> Store<'c> {
    /// Starts prefetching. Call this before the run changes any patron. Returns `None` if
    /// prefetched answers could be wrong.
    pub fn start_prefetching(&mut self, db: &Db) -> Result<Option<Prefetcher>> {
        if self.first_run.is_some()
            || self
                .connection
                .prepare(&format!("{SITE_TRIGGERS} UNION ALL {FOREIGN_KEYS}"))?
                .exists([])?
        {
            return Ok(None);
        }
        let Some(view) = db.as_last_committed() else { return Ok(None) };
        let connection = Arc::new(Mutex::new(Some(view)));
        let touched = FxHashSet::default();
        self.prefetch_tracker = Some(PrefetchTracker { connection: connection.clone(), touched });
        let tables = self.used_tables().collect();
        Ok(Some(Prefetcher { connection, has_other_case: self.has_other_case, tables }))
    }

    /// Returns a lookup that uses the prefetched answers where they are still valid.
    pub fn with_prefetched<'a>(
        &'a mut self,
        prefetched: Option<&'a Prefetched>,
    ) -> PrefetchedLookup<'a, 'c> {
        PrefetchedLookup { store: self, prefetched }
    }
}

/// The store, with the prefetched answers for one record.
pub struct PrefetchedLookup<'a, 'c> {
    store: &'a mut Store<'c>,
    prefetched: Option<&'a Prefetched>,
}

impl PrefetchedLookup<'_, '_> {
    fn about(&self, id: &str) -> Option<&Prefetched> {
        let prefetch_tracker = self.store.prefetch_tracker.as_ref()?;
        self.prefetched.filter(|_| !prefetch_tracker.touched.contains(&id_hash(id)))
    }
}

impl Lookup for PrefetchedLookup<'_, '_> {
    fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError> {
        match self.about(data).and_then(|prefetched| prefetched.holders_of(data)) {
            Some(holders) => Ok(holders.clone()),
            None => self.store.holders(data),
        }
    }

    fn patron(&mut self, id: &str) -> Result<Patron, DbError> {
        match self.about(id).and_then(|prefetched| prefetched.patron.as_ref()) {
            Some((known, patron)) if known == id => Ok(patron.clone()),
            _ => self.store.patron(id),
        }
    }

    fn has_rows(&mut self, id: &str) -> Result<bool, DbError> {
        self.store.has_rows(id)
    }

    fn namesakes(&mut self, name: &str, birth_date: &str) -> Result<Vec<Row>, DbError> {
        self.store.namesakes(name, birth_date)
    }

    fn losers_of_card(&mut self, barcode: &str) -> Result<Vec<Value>, DbError> {
        self.store.losers_of_card(barcode)
    }
}
