//! A database that stays open, beside the loads that come and go.

use super::{Cache, Db, DbError, access, set_cache};
use rusqlite::Transaction;
use std::path::Path;
use std::time::Duration;

/// How long one try at a lock takes. The caller decides whether to try again.
const PATIENCE: Duration = Duration::from_millis(50);
const LONGEST_LOG: u64 = 8 << 20;

impl Db {
    /// Opens a database that exists, and that this user may write to: no other could follow a load.
    pub fn for_serving(path: &Path) -> Result<Self, DbError> {
        let db = Self::open(path)?;
        db.check_writable()?;
        db.use_log()?;
        db.read()?;
        set_cache(&db.connection, Cache::Small)?;
        Ok(db)
    }

    pub fn impatient(self) -> Result<Self, DbError> {
        self.connection.busy_timeout(PATIENCE)?;
        Ok(self)
    }

    /// As [`read`](Self::read), without looking at the schema's version again.
    pub fn glance(&self) -> Result<Transaction<'_>, DbError> {
        Ok(self.connection.unchecked_transaction()?)
    }

    /// SQLite starts its log afresh only when nobody is reading, which a busy server never is, and
    /// shortens it only when the last user leaves.
    pub fn trim_log(&self) {
        let [log, _] = access::side_files(&self.path);
        if log.metadata().is_ok_and(|log| log.len() > LONGEST_LOG) {
            // If a load is in the way, there will be another chance.
            let _ = self
                .connection
                .execute_batch("PRAGMA wal_checkpoint(PASSIVE); PRAGMA wal_checkpoint(TRUNCATE)");
        }
    }
}
