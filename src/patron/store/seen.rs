//! This module remembers which patrons a run's records have named. That finds a patron who is named
//! twice, and those whom the feed leaves out.
//!
//! An ordinary night fits in memory. Further patrons go to a temporary table, so that memory does
//! not grow with the file.

use crate::db;
use crate::report::Origin;
use crate::text::Value;
use rusqlite::{Connection, OptionalExtension, Result};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The number of patrons that are kept in memory. It is what a hash table of 2^17 slots can hold.
const IN_MEMORY: usize = 114_000;

/// The first record that acted on a patron, and its line. Both are zero if the patron was only
/// mentioned.
#[derive(Clone, Copy, Default)]
struct First {
    record: u64,
    line: u64,
    /// The number of the record's file, counted from one. It is zero in a run of one file.
    file: usize,
}

/// The patrons that a run's records have named so far.
pub struct Seen<'c> {
    connection: &'c Connection,
    first: FxHashMap<Value, First>,
    files: Vec<Arc<str>>,
    has_table: bool,
}

impl<'c> Seen<'c> {
    pub fn new(connection: &'c Connection) -> Self {
        Self { connection, first: FxHashMap::default(), files: Vec::new(), has_table: false }
    }

    /// Records a patron whom a record names without acting on them.
    pub fn mention(&mut self, patron: &str) -> Result<()> {
        self.track(patron, First::default()).map(drop)
    }

    /// Records a patron whom a record acts on. Returns the earlier record that did, if there is
    /// one.
    pub fn add(&mut self, patron: &str, origin: &Origin) -> Result<Option<Origin>> {
        if let Some(file) = &origin.file
            && self.files.last() != Some(file)
        {
            self.files.push(file.clone());
        }
        let file = if origin.file.is_some() { self.files.len() } else { 0 };
        let first = self.track(patron, First { record: origin.record, line: origin.line, file })?;
        Ok(first.map(|First { record, line, file }| {
            let file = file.checked_sub(1).map(|at| self.files[at].clone());
            Origin { record, line, file, is_in_sheet: false }
        }))
    }

    fn track(&mut self, patron: &str, own: First) -> Result<Option<First>> {
        if self.first.len() < IN_MEMORY || self.first.contains_key(patron) {
            let known = self.first.entry(patron.into()).or_default();
            if known.record > 0 {
                return Ok(Some(*known));
            }
            *known = own;
            return Ok(None);
        }
        if !self.has_table {
            self.has_table = true;
            self.connection.execute_batch(
                "DROP TABLE IF EXISTS temp.seen;
                CREATE TEMP TABLE seen (patron TEXT PRIMARY KEY, record INTEGER, line INTEGER, file INTEGER) WITHOUT ROWID",
            )?;
        }
        let sql = "INSERT INTO seen VALUES (?1, ?2, ?3, ?4)
            ON CONFLICT DO UPDATE SET record = ?2, line = ?3, file = ?4 WHERE record = 0";
        let is_first = self
            .connection
            .prepare_cached(sql)?
            .execute((patron, own.record, own.line, own.file))?
            > 0;
        if is_first { Ok(None) } else { self.in_table(patron) }
    }

    fn in_table(&self, patron: &str) -> Result<Option<First>> {
        let mut select = self
            .connection
            .prepare_cached("SELECT record, line, file FROM seen WHERE patron = ?")?;
        select
            .query_row([patron], |row| {
                row.try_into().map(|(record, line, file)| First { record, line, file })
            })
            .optional()
    }

    /// Returns the patrons that no record named, and for whom `source` has a claim to give up or a
    /// row to expire.
    pub fn missing(&self, source: &str, today: &str) -> Result<Vec<Value>> {
        let mut has_business = self.connection.prepare(
            "SELECT 1 FROM claim LEFT JOIN z305 ON z305_id = claim_id AND z305_sub_library = claim_sub_library
            WHERE claim_id = ?1 AND claim_source = ?2 AND claim_id IN (SELECT z303_id FROM z303)
            AND (claim_expired_on <= '00000000' OR z305_expiry_date > ?3 OR z305_expiry_date <= '00000000')",
        )?;
        let mut missing = Vec::new();
        let claimed =
            "SELECT DISTINCT claim_id FROM claim WHERE claim_source = ? ORDER BY claim_id";
        db::each_text(self.connection, claimed, [source], |id| {
            let is_named =
                self.first.contains_key(&id) || (self.has_table && self.in_table(&id)?.is_some());
            if !is_named && has_business.exists([&id, source, today])? {
                missing.push(id);
            }
            Ok::<(), rusqlite::Error>(())
        })?;
        Ok(missing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_record_is_known_in_memory_and_past_it() {
        let connection = Connection::open_in_memory().unwrap();
        let mut seen = Seen::new(&connection);
        let at = |record, file: &str| Origin {
            record,
            line: 2 * record,
            file: Some(file.into()),
            is_in_sheet: false,
        };
        for patron in ["early", "late"] {
            seen.mention(patron).unwrap();
            assert_eq!(seen.add(patron, &at(1, "a")).unwrap(), None);
            seen.mention(patron).unwrap();
            assert_eq!(seen.add(patron, &at(2, "b")).unwrap(), Some(at(1, "a")));
            for other in seen.first.len()..IN_MEMORY {
                seen.mention(&other.to_string()).unwrap();
            }
        }
        assert!(seen.has_table);
    }
}
