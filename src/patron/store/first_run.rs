//! This module speeds up the first load into an empty database.
//!
//! While every record is a new patron, all stored IDs have passed through here. A set in memory can
//! then say that an ID is free, and the index of IDs can be built at the end, which is several
//! times faster. The first question that the set cannot answer ends this.

use rusqlite::{Connection, Result};
use rustc_hash::FxHashSet;

use super::lookalikes::DuplicateIndex;
use super::touched::SITE_TRIGGERS;
use crate::db;
use crate::layout::Row;
use crate::layout::tables::z308;
use crate::patron::rows::id_hash;

const INDEX: &str = "z308_by_data";
/// The greatest number of IDs in the set. With more, its memory would double again.
const MAX_IDS: usize = 3_600_000;

/// The state of the fast path.
pub struct FirstRun {
    /// The hashes of all IDs that have been stored.
    ids: FxHashSet<u64>,
    pub duplicate_index: DuplicateIndex,
    /// The statement that creates the index again.
    index: String,
}

impl FirstRun {
    /// Drops the index and starts the fast path. Returns `None` if the tables have rows, or if
    /// there is a trigger that could add some.
    pub fn begin(connection: &Connection) -> Result<Option<Self>> {
        let anything = format!(
            "SELECT 1 FROM z303 UNION ALL SELECT 1 FROM z304
            UNION ALL SELECT 1 FROM z305 UNION ALL SELECT 1 FROM z308 UNION ALL {SITE_TRIGGERS}"
        );
        let definition =
            db::texts(connection, "SELECT sql FROM sqlite_schema WHERE name = ?", [INDEX])?.pop();
        let Some(index) = definition else { return Ok(None) };
        if connection.prepare(&anything)?.exists([])? {
            return Ok(None);
        }
        connection.execute_batch(&format!("DROP INDEX {INDEX}"))?;
        db::set_cache(connection, db::Cache::Small)?;
        Ok(Some(Self {
            ids: FxHashSet::default(),
            duplicate_index: DuplicateIndex::default(),
            index: index.into(),
        }))
    }

    pub fn is_full(&self) -> bool {
        self.ids.len() >= MAX_IDS
    }

    pub fn add(&mut self, row: &Row) {
        self.ids.insert(id_hash(row.owner()));
        if *row.table() == z308::TABLE {
            self.ids.insert(id_hash(&row[z308::KEY_DATA]));
        }
        self.duplicate_index.add(row);
    }

    pub fn may_have(&self, id: &str) -> bool {
        self.ids.contains(&id_hash(id))
    }

    /// Ends the fast path, and builds the index.
    pub fn end(self, connection: &Connection) -> Result<DuplicateIndex> {
        drop(self.ids);
        db::build_index(connection, &self.index)?;
        db::set_cache(connection, db::Cache::Large)?;
        Ok(self.duplicate_index)
    }
}
