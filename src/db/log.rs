//! This module moves the write-ahead log into the database, which SQLite calls a checkpoint.
//!
//! Only one process can do that at a time. SQLite tells the others that it is busy without waiting,
//! so the waiting is done here.

use super::{Cache, Db, DbError, set_cache};
use std::time::{Duration, Instant};

/// The longest wait for another process's checkpoint, which may have to write the whole database.
const LONGEST_CHECKPOINT: Duration = Duration::from_secs(300);

/// The kind of checkpoint to run.
#[derive(Clone, Copy)]
enum Mode {
    /// Moves as much as it can without making anyone wait.
    Passive,
    /// Takes the write lock, waits for the readers, moves the rest, and empties the log file.
    Truncate,
}

/// The result of one attempt at a checkpoint.
#[derive(PartialEq)]
enum Outcome {
    Done,
    /// A reader or a writer held its lock for longer than this connection waits.
    Blocked,
    AnotherIsRunning,
}

impl Db {
    /// Rewrites the database and empties its log, so that no deleted data remains in either file.
    pub fn scrub(&self) -> Result<(), DbError> {
        // VACUUM makes a copy that gets a cache of the same size, so the cache is reduced first.
        set_cache(&self.connection, Cache::Small)?;
        self.connection.execute_batch("VACUUM")?;
        if self.empty_log() { Ok(()) } else { Err(DbError::Locked) }
    }

    /// Moves all of the log into the database. Returns false if a reader or a writer prevents it.
    pub fn empty_log(&self) -> bool {
        let started = Instant::now();
        let in_turn = |mode| loop {
            match self.checkpoint(mode) {
                Outcome::AnotherIsRunning if started.elapsed() < LONGEST_CHECKPOINT => {
                    std::thread::sleep(Duration::from_millis(1));
                }
                outcome => break outcome,
            }
        };
        in_turn(Mode::Passive);
        in_turn(Mode::Truncate) == Outcome::Done
    }

    /// Empties the log for the server. It waits up to `patience` for readers, and gives up at once
    /// if anyone else is writing.
    ///
    /// If it waited for a load, it would then move all of that load while holding the write lock,
    /// and the night's next run would find the database locked.
    pub(super) fn empty_log_unless_busy(&self, patience: Duration) -> Result<(), DbError> {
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
        // The first column says whether the checkpoint was blocked. The second is the log's length,
        // or -1 if another checkpoint was running.
        match self.connection.query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?))) {
            Ok((false, _)) => Outcome::Done,
            Ok((true, -1_i64)) => Outcome::AnotherIsRunning,
            _ => Outcome::Blocked,
        }
    }
}
