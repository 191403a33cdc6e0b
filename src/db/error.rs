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
    #[error(
        "its -wal and -shm files are another user's, and you may not write to them. To share it, \
         give the database, its key and their folder one group, and run chmod 2770 on the folder \
         and chmod 660 on the files. Then restart whatever has it open"
    )]
    LogOfAnotherUser,
    #[error(
        "another program has it open under another name, or has the file open that had this name \
         before. It was left untouched. Stop that program, and run this again"
    )]
    OpenUnderAnotherName,
    #[error(
        "it was moved or replaced while it was open, so the change is not in the file that now has \
         its name. Run this again"
    )]
    Replaced,
    #[error("it is damaged: {0}. Put a backup in its place with file20 restore")]
    Damaged(String),
    #[error(
        "it cannot be brought up to date, and was left untouched: {0}. Rename or remove what was \
         added to it, and run this again"
    )]
    Migration(String),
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
            Some(ErrorCode::DatabaseCorrupt) => Self::Damaged(error.to_string()),
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => Self::Disk(error),
            _ => Self::Sql(error),
        }
    }
}
