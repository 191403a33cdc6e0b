//! Moving the write-ahead log into the database, which SQLite calls a checkpoint.
//!
//! Only one process can do that at a time, and SQLite tells the others "busy" without waiting.

use super::{Cache, Db, DbError, set_cache};
use std::time::{Duration, Instant};

/// How long another's checkpoint is waited for. It may have the whole database to write.
const LONGEST_CHECKPOINT: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
enum Mode {
    /// Moves what it can, and holds up nobody.
    Passive,
    /// Takes the write lock, waits for the readers, moves the rest and empties the file.
    Truncate,
}

#[derive(PartialEq)]
enum Outcome {
    Done,
    /// A reader or a writer outlasted the connection's patience.
    Blocked,
    AnotherIsAtIt,
}

impl Db {
    /// Rewrites the file and empties its log, so that nothing deleted lingers in either.
    pub fn scrub(&self) -> Result<(), DbError> {
        // The copy that it makes gets a cache of the same size.
        set_cache(&self.connection, Cache::Small)?;
        self.connection.execute_batch("VACUUM")?;
        if self.empty_log() { Ok(()) } else { Err(DbError::Locked) }
    }

    /// Moves all of the log into the database. False if a reader or a writer stays in the way.
    pub fn empty_log(&self) -> bool {
        let started = Instant::now();
        let in_turn = |mode| loop {
            match self.checkpoint(mode) {
                Outcome::AnotherIsAtIt if started.elapsed() < LONGEST_CHECKPOINT => {
                    std::thread::sleep(Duration::from_millis(1));
                }
                outcome => break outcome,
            }
        };
        in_turn(Mode::Passive);
        in_turn(Mode::Truncate) == Outcome::Done
    }

    /// The same for a server, which has `patience` with readers and gives way to everyone else.
    /// Had it waited for a load, it would move all of that load under the write lock, and the
    /// night's next run would find the database locked.
    pub(super) fn empty_log_if_left_alone(&self, patience: Duration) -> Result<(), DbError> {
        if self.checkpoint(Mode::Passive) != Outcome::Done {
            return Ok(());
        }
        self.connection.busy_timeout(Duration::ZERO)?;
        let is_alone = self.connection.execute_batch("BEGIN IMMEDIATE; ROLLBACK").is_ok();
        self.connection.busy_timeout(patience)?;
        if is_alone {
            self.checkpoint(Mode::Truncate);
        }
        Ok(())
    }

    fn checkpoint(&self, mode: Mode) -> Outcome {
        let sql = match mode {
            Mode::Passive => "PRAGMA wal_checkpoint(PASSIVE)",
            Mode::Truncate => "PRAGMA wal_checkpoint(TRUNCATE)",
        };
        // Whether it was busy, and the log's length if it got as far as seeing that.
        match self.connection.query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?))) {
            Ok((false, _)) => Outcome::Done,
            Ok((true, -1_i64)) => Outcome::AnotherIsAtIt,
            _ => Outcome::Blocked,
        }
    }
}
