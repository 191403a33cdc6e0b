//! Why the database did not do as it was asked.

use super::migrations;
use crate::output::OutputError;
use rusqlite::ErrorCode;
use std::io;

#[derive(Debug, thiserror::Error)]
pub enum DbError {
    #[error("there is no such database. Name it with --db, or create it with load or import")]
    Missing,
    #[error("it is not a file20 database, and was left untouched. Name another with --db")]
    Foreign,
    #[error(
        "a newer file20 wrote it (schema version {0}; this one knows {known}), and it was left \
         untouched. Upgrade file20",
        known = migrations::LATEST
    )]
    Newer(usize),
    #[error(
        "it is locked: another load is running, or another program is writing to it. Try again later"
    )]
    Locked,
    #[error("cannot write to it: {0}. The disk may be full; free some space and run again")]
    Disk(rusqlite::Error),
    #[error("cannot open it: {0}. Check that its folder exists and is writable")]
    Io(io::Error),
    #[error("you may only read it. Run this as a user who can write to it and to its folder")]
    ReadOnly,
    #[error("a load changed it while it was being read. Run this again")]
    ChangedMeanwhile,
    #[error(
        "a constraint or trigger that was added to it refuses the change to {row}: {why}. Nothing \
         was stored. Correct or leave out that record, or change the rule"
    )]
    Refused { row: String, why: String },
    #[error(transparent)]
    Backup(OutputError),
    #[error("{0}")]
    Sql(rusqlite::Error),
}

impl From<rusqlite::Error> for DbError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            Some(ErrorCode::ReadOnly) => Self::ReadOnly,
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => Self::Disk(error),
            _ => Self::Sql(error),
        }
    }
}
