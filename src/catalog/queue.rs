//! This module keeps Z07, the queue of records that wait to be indexed.
//!
//! The queue is ordered by a sequence that looks like a time stamp. As in Aleph, an urgent record
//! gets an early year in its sequence, such as 1990 for a new record.

use super::Doc;
use crate::clock::Clock;
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::z07;
use crate::layout::{Change, Row};
use crate::text::Value;
use compact_str::format_compact;
use rusqlite::{Connection, Result};
use std::collections::BTreeMap;

const MAX_HISTORY: usize = 50;
const HISTORY_ENTRY_BYTES: usize = 14;

/// The origin of a change, which decides its priority in the queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Origin {
    /// Changes by staff, which are indexed right after new records
    Online,
    /// Changes from the OCLC server, which are treated like online
    Oclc,
    /// Changes from RLIN, which are indexed after online and before batch
    Rlin,
    /// Changes that are indexed last
    #[default]
    Batch,
}

impl Origin {
    /// Returns the code that is stored in z07-source.
    fn code(self) -> &'static str {
        match self {
            Self::Online => "ONL",
            Self::Oclc => "OCL",
            Self::Rlin => "RLN",
            Self::Batch => "BAT",
        }
    }

    fn of(row: &Row) -> Self {
        [Self::Online, Self::Oclc, Self::Rlin]
            .into_iter()
            .find(|origin| row[z07::SOURCE] == *origin.code())
            .unwrap_or_default()
    }

    /// Returns the year with which the sequence of an update starts.
    fn year(self, clock: &Clock) -> &str {
        match self {
            Self::Online | Self::Oclc => "1998",
            Self::Rlin => "1999",
            Self::Batch => &clock.today()[..4],
        }
    }
}

const YEAR_OF_NEW_RECORDS: &str = "1990";

/// The order in which the rows are indexed. All new records have the same year, so their origin
/// decides among them. An index has the same terms.
pub const QUEUE_ORDER: &str = "substr(z07_sequence, 1, 4),
    CASE z07_source WHEN 'ONL' THEN 0 WHEN 'OCL' THEN 0 WHEN 'RLN' THEN 1 ELSE 2 END,
    z07_sequence";

/// Reads and writes Z07 within the caller's transaction.
pub struct Queue<'c> {
    connection: &'c Connection,
    clock: &'c Clock,
    rows: TableStore<'c>,
    /// The last sequence that was given for each year.
    last: BTreeMap<&'c str, u64>,
}

impl<'c> Queue<'c> {
    pub fn new(connection: &'c Connection, clock: &'c Clock) -> Result<Self> {
        Ok(Self {
            connection,
            clock,
            rows: TableStore::new(connection, &z07::TABLE)?,
            last: BTreeMap::new(),
        })
    }

    /// Queues a record that was created or changed. Its history is cleared, so that all its linked
    /// records are indexed again too.
    pub fn add(&mut self, doc: &Doc, is_new: bool, origin: Origin) -> Result<(), DbError> {
        let year = if is_new { YEAR_OF_NEW_RECORDS } else { origin.year(self.clock) };
        self.put(doc, year, origin, |_| Some(String::new()))
    }

    /// Removes the most urgent row from the queue, and returns it.
    pub fn take(&mut self) -> Result<Option<Row>, DbError> {
        let mut first = self.connection.prepare_cached(&format!(
            "SELECT z07_library, z07_doc_number FROM z07 ORDER BY {QUEUE_ORDER} LIMIT 1"
        ))?;
        let key = first
            .query_map([], |row| Ok([db::text(row, 0), db::text(row, 1)]))?
            .next()
            .transpose()?;
        let Some(key) = key else { return Ok(None) };
        let row = self.rows.get(key.iter().map(Value::as_str))?;
        if let Some(row) = &row {
            self.rows.apply(&Change::Delete(row.clone()))?;
        }
        Ok(row)
    }

    /// Queues the records that are linked to one that was just indexed, unless they are in its
    /// history. Each step along a chain of links adds to the history, so every chain ends.
    pub fn queue_linked(&mut self, indexed: &Row, linked: &[Doc]) -> Result<(), DbError> {
        let own = doc_of(indexed).to_string();
        let mut history: Vec<&str> = entries(&indexed[z07::HISTORY]).collect();
        history.push(&own);
        let origin = Origin::of(indexed);
        for doc in linked.iter().filter(|doc| {
            history.len() <= MAX_HISTORY && !history.contains(&doc.to_string().as_str())
        }) {
            self.put(doc, origin.year(self.clock), origin, |waiting| {
                // A record that is already waiting must keep room for one more entry, so that it
                // can queue its own links later.
                let most = if waiting.is_some() { MAX_HISTORY - 1 } else { MAX_HISTORY };
                let waiting = waiting.unwrap_or_default();
                let added = history
                    .iter()
                    .copied()
                    .filter(|entry| entries(waiting).all(|known| known != *entry));
                let merged: Vec<_> = entries(waiting).chain(added).collect();
                (merged.len() <= most).then(|| merged.concat())
            })?;
        }
        Ok(())
    }

    /// Adds or updates a record's row. A record has only one row, which keeps the more urgent
    /// sequence. `history` maps the old history to the new one.
    fn put(
        &mut self,
        doc: &Doc,
        year: &'c str,
        origin: Origin,
        history: impl FnOnce(Option<&str>) -> Option<String>,
    ) -> Result<(), DbError> {
        let old = self.rows.get(doc.key())?;
        let mut new = old.clone().unwrap_or_else(|| Row::blank(&z07::TABLE));
        new.set(z07::LIBRARY, doc.library.code());
        new.set(z07::DOC_NUMBER, &doc.number);
        if old.is_none() || new[z07::SEQUENCE].get(..4) > Some(year) {
            new.set(z07::SEQUENCE, self.next_sequence(year)?);
            new.set(z07::SOURCE, origin.code());
        }
        if let Some(history) = history(old.as_ref().map(|old| &old[z07::HISTORY])) {
            new.set(z07::HISTORY, history);
        }
        Change::between(old, Some(new)).map_or(Ok(()), |change| self.rows.apply(&change))
    }

    /// Returns the present time stamp with `year` in place of the real year. It is increased until
    /// it is later than every sequence of that year in both queues.
    fn next_sequence(&mut self, year: &'c str) -> Result<Value> {
        let last = match self.last.get(year) {
            Some(&last) => last,
            None => {
                let sql =
                    "SELECT max(z07_sequence) FROM z07 WHERE z07_sequence BETWEEN ?1 AND ?1 || ':'
                     UNION ALL SELECT max(z07a_sequence) FROM z07a
                     WHERE z07a_sequence BETWEEN ?1 AND ?1 || ':'";
                let number = |text: &str| text.parse::<u64>().unwrap_or(0);
                let stamp = number(&format!("{year}{}", &self.clock.stamp()[4..]));
                db::texts(self.connection, sql, [year])?
                    .iter()
                    .map(|last| number(last))
                    .fold(stamp.saturating_sub(1), u64::max)
            }
        };
        self.last.insert(year, last + 1);
        Ok(format_compact!("{:015}", last + 1))
    }
}

pub fn doc_of(row: &Row) -> Doc {
    Doc::stored(&row[z07::LIBRARY], &row[z07::DOC_NUMBER])
}

fn entries(history: &str) -> impl Iterator<Item = &str> {
    (0..history.len())
        .step_by(HISTORY_ENTRY_BYTES)
        .filter_map(|start| history.get(start..start + HISTORY_ENTRY_BYTES))
}
