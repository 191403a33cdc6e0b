//! The patrons that a run has named. They are kept in a temporary table, not in memory, so that
//! memory does not grow with the file.

use crate::db;
use crate::report::Origin;
use crate::text::Value;
use rusqlite::{Connection, Result, Statement};

pub struct Seen<'c> {
    connection: &'c Connection,
    add: Statement<'c>,
}

impl<'c> Seen<'c> {
    pub fn new(connection: &'c Connection) -> Result<Self> {
        connection.execute_batch(
            "DROP TABLE IF EXISTS temp.seen;
             CREATE TEMP TABLE seen
               (patron TEXT PRIMARY KEY, record INTEGER, line INTEGER, file TEXT) WITHOUT ROWID",
        )?;
        let add = db::prepare(
            connection,
            "INSERT INTO seen VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE
             SET record = ?2, line = ?3, file = ?4 WHERE record IS NULL",
        )?;
        Ok(Self { connection, add })
    }

    /// Notes a patron whom a record only names.
    pub fn mention(&mut self, patron: &str) -> Result<()> {
        self.add.execute((patron, None::<u64>, None::<u64>, None::<&str>)).map(drop)
    }

    /// Notes a patron whom a record acts on, and gives the first record that did, if there was one.
    pub fn add(&mut self, patron: &str, origin: &Origin) -> Result<Option<Origin>> {
        if self.add.execute((patron, origin.record, origin.line, origin.file.as_deref()))? > 0 {
            return Ok(None);
        }
        let mut first = self
            .connection
            .prepare_cached("SELECT record, line, file FROM seen WHERE patron = ?")?;
        first.query_row([patron], |row| {
            Ok(Some(Origin {
                record: row.get(0)?,
                line: row.get(1)?,
                file: row.get(2)?,
                is_in_sheet: false,
            }))
        })
    }

    /// The next few patrons after `after` who were not named, and on whom `source` has a claim to
    /// give up or a row to expire.
    pub fn missing(&self, source: &str, today: &str, after: &str) -> Result<Vec<Value>> {
        let sql = "SELECT DISTINCT claim_id
            FROM claim LEFT JOIN z305 ON z305_id = claim_id AND z305_sub_library = claim_sub_library
            WHERE claim_source = ?1 AND claim_id > ?3
              AND claim_id NOT IN (SELECT patron FROM seen)
              AND claim_id IN (SELECT z303_id FROM z303)
              AND (claim_expired_on <= '00000000'
                OR z305_expiry_date > ?2 OR z305_expiry_date <= '00000000')
            ORDER BY claim_id LIMIT 1000";
        db::texts(self.connection, sql, [source, today, after])
    }
}
