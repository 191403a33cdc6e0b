//! Looking patrons up on the thread that reads the feed, while it would otherwise wait.
//!
//! That thread sees the database as it was when the run took the write lock, so nobody else can make
//! its answers stale. The run itself can, and so asks again about every ID that it has touched.

use super::{Store, holders};
use crate::db::{Db, DbError};
use crate::layout::tables::z308;
use crate::layout::{Change, Row, Table};
use crate::patron::lookup::{Holder, Lookup};
use crate::patron::record::Record;
use crate::patron::rows::{Patron, id_hash};
use crate::text::Value;
use rusqlite::{Connection, Result};
use rustc_hash::FxHashSet;
use std::sync::{Arc, Mutex};

/// This bounds the memory. A run that touches more does without foresight from then on.
const MOST_TOUCHED: usize = 400_000;

/// With either, a change to one patron could alter another unseen.
const SIDE_EFFECTS: &str = "SELECT 1 FROM sqlite_schema WHERE type = 'trigger' UNION ALL
    SELECT 1 FROM sqlite_schema, pragma_foreign_key_list(name) WHERE name IN
      ('z303', 'z304', 'z305', 'z308', 'claim', 'file20_protection')";

/// The answers that one record is likely to need.
#[derive(Default)]
pub struct Foreseen {
    holders: Vec<(Value, Vec<Holder>)>,
    patron: Option<(Value, Patron)>,
}

/// The reading thread's end.
pub struct Scout {
    connection: Arc<Mutex<Option<Connection>>>,
    has_other_case: bool,
    tables: Vec<&'static Table>,
}

/// The run's end.
pub struct Foresight {
    connection: Arc<Mutex<Option<Connection>>>,
    touched: FxHashSet<u64>,
}

/// The scout's thread may outlive the run, waiting on a pipe, and must not keep the log open.
impl Drop for Foresight {
    fn drop(&mut self) {
        if let Ok(mut connection) = self.connection.lock() {
            *connection = None;
        }
    }
}

impl Scout {
    /// Gives nothing if anything goes wrong: the run will ask for itself.
    pub fn foresee(&self, record: &Record) -> Option<Foreseen> {
        let guard = self.connection.lock().ok()?;
        self.ask(guard.as_ref()?, record).ok()
    }

    fn ask(&self, connection: &Connection, record: &Record) -> Result<Foreseen> {
        let (mut foreseen, mut in_capitals) =
            (Foreseen::default(), connection.prepare_cached(holders::IN_CAPITALS)?);
        let mut find = |foreseen: &mut Foreseen, data: &str| {
            // Beyond ASCII, two spellings that find the same rows need not have the same capitals.
            if data.is_ascii() && !data.is_empty() && foreseen.holders_of(data).is_none() {
                let mut found = holders::in_capitals(&mut in_capitals, data)?;
                if self.has_other_case {
                    found.extend(holders::in_other_case(connection, data)?);
                }
                foreseen.holders.push((data.into(), found));
            }
            Ok::<(), rusqlite::Error>(())
        };
        find(&mut foreseen, record.match_id())?;
        let matched = foreseen.holders_of(record.match_id()).and_then(|found| found.first());
        if let Some(id) = matched.map(|holder| holder.patron.clone()) {
            let patron = holders::rows_in(connection, &self.tables, &id)?;
            foreseen.patron = Some((id, patron));
        }
        // Nobody asks who else has an ID that the patron has already.
        for id in record.sections_of(&z308::TABLE) {
            let [key_type, data] =
                [z308::KEY_TYPE, z308::KEY_DATA].map(|field| id.get(field).unwrap_or_default());
            if foreseen
                .patron
                .as_ref()
                .is_none_or(|(_, patron)| patron.find_id(key_type, data).is_none())
            {
                find(&mut foreseen, data)?;
            }
        }
        Ok(foreseen)
    }
}

impl Foreseen {
    fn holders_of(&self, data: &str) -> Option<&Vec<Holder>> {
        self.holders.iter().find(|(known, _)| known == data).map(|(_, holders)| holders)
    }
}

impl Foresight {
    /// False when it can hold no more.
    pub fn note(&mut self, change: &Change) -> bool {
        let (old, new) = change.sides();
        for row in old.into_iter().chain(new) {
            self.touched.insert(id_hash(row.owner()));
            if *row.table() == z308::TABLE {
                self.touched.insert(id_hash(&row[z308::KEY_DATA]));
            }
        }
        self.touched.len() < MOST_TOUCHED
    }
}

impl<'c> Store<'c> {
    /// The run must not have changed a patron yet. Gives nothing where a scout could be wrong.
    pub fn send_scout(&mut self, db: &Db) -> Result<Option<Scout>> {
        if self.first_run.is_some() || self.connection.prepare(SIDE_EFFECTS)?.exists([])? {
            return Ok(None);
        }
        let Some(view) = db.as_last_committed() else { return Ok(None) };
        let connection = Arc::new(Mutex::new(Some(view)));
        let touched = FxHashSet::default();
        self.foresight = Some(Foresight { connection: connection.clone(), touched });
        let tables = self.used_tables().collect();
        Ok(Some(Scout { connection, has_other_case: self.has_other_case, tables }))
    }

    /// Answers from `foreseen` where that still holds.
    pub fn knowing<'a>(&'a mut self, foreseen: Option<&'a Foreseen>) -> Informed<'a, 'c> {
        Informed { store: self, foreseen }
    }
}

pub struct Informed<'a, 'c> {
    store: &'a mut Store<'c>,
    foreseen: Option<&'a Foreseen>,
}

impl Informed<'_, '_> {
    fn about(&self, id: &str) -> Option<&Foreseen> {
        let foresight = self.store.foresight.as_ref()?;
        self.foreseen.filter(|_| !foresight.touched.contains(&id_hash(id)))
    }
}

impl Lookup for Informed<'_, '_> {
    fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError> {
        match self.about(data).and_then(|foreseen| foreseen.holders_of(data)) {
            Some(holders) => Ok(holders.clone()),
            None => self.store.holders(data),
        }
    }

    fn patron(&mut self, id: &str) -> Result<Patron, DbError> {
        match self.about(id).and_then(|foreseen| foreseen.patron.as_ref()) {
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
}
