//! Filling an empty database. While every record is a new patron, all that is stored has passed
//! through here, so memory can say that an ID is free, and the index of IDs can wait until the end,
//! when sorting builds it several times faster. The first question that memory cannot answer ends this.

use super::lookalikes::Registers;
use crate::db;
use crate::layout::Row;
use crate::layout::tables::z308;
use crate::patron::rows::id_hash;
use rusqlite::{Connection, Result};
use rustc_hash::FxHashSet;

const INDEX: &str = "z308_by_data";
/// With more, the set would double in size once again.
const MOST_IDS: usize = 3_600_000;

pub struct FirstRun {
    /// Hashes of all key data and patron IDs.
    ids: FxHashSet<u64>,
    pub registers: Registers,
    /// The statement that makes the index.
    index: String,
}

impl FirstRun {
    /// Gives nothing unless the tables are empty, and no trigger could fill them behind our back.
    pub fn begin(connection: &Connection) -> Result<Option<Self>> {
        let anything = "SELECT 1 FROM z303 UNION ALL SELECT 1 FROM z304
            UNION ALL SELECT 1 FROM z305 UNION ALL SELECT 1 FROM z308
            UNION ALL SELECT 1 FROM sqlite_schema WHERE type = 'trigger'";
        let definition =
            db::texts(connection, "SELECT sql FROM sqlite_schema WHERE name = ?", [INDEX])?.pop();
        let (Some(index), false) = (definition, connection.prepare(anything)?.exists([])?) else {
            return Ok(None);
        };
        connection.execute_batch(&format!("DROP INDEX {INDEX}"))?;
        db::set_cache(connection, db::Cache::Small)?;
        Ok(Some(Self {
            ids: FxHashSet::default(),
            registers: Registers::default(),
            index: index.into(),
        }))
    }

    pub fn is_full(&self) -> bool {
        self.ids.len() >= MOST_IDS
    }

    pub fn add(&mut self, row: &Row) {
        self.ids.insert(id_hash(row.owner()));
        if *row.table() == z308::TABLE {
            self.ids.insert(id_hash(&row[z308::KEY_DATA]));
        }
        self.registers.add(row);
    }

    pub fn may_have(&self, id: &str) -> bool {
        self.ids.contains(&id_hash(id))
    }

    /// Builds the index.
    pub fn end(self, connection: &Connection) -> Result<Registers> {
        drop(self.ids);
        db::build_index(connection, &self.index)?;
        db::set_cache(connection, db::Cache::Large)?;
        Ok(self.registers)
    }
}
