//! This module defines the errors of the database. Each text follows the database's path, and says
//! what to do.

use super::migrations;
use crate::output::OutputError;
use rusqlite::ErrorCode;
use std::io;

/// The reason why the database could not be opened, read or written.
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
    #[error(
        "{0}. It was probably changed outside file20. Reverse that change, or put a backup back with \
     file20 restore"
    )]
    Unreadable(UnreadableValue),
    #[error(transparent)]
    Backup(OutputError),
    #[error("{0}")]
    Sql(rusqlite::Error),
}

/// One of file20's own stored values that is not in the format that file20 writes.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the value that {place} has for {owner} cannot be read ({cause})")]
pub struct UnreadableValue {
    /// The table or file that has the value.
    pub place: String,
    /// The source, target or patron that the value is about.
    pub owner: String,
    pub cause: String,
}

impl UnreadableValue {
    pub fn new(place: &str, owner: &str, cause: impl ToString) -> Self {
        Self { place: place.to_owned(), owner: owner.to_owned(), cause: cause.to_string() }
    }

    /// Returns the unreadable value that caused `error`, if that is its cause.
    pub fn behind(error: &rusqlite::Error) -> Option<&Self> {
        match error {
            rusqlite::Error::FromSqlConversionFailure(_, _, cause) => cause.downcast_ref(),
            _ => None,
        }
    }
}

/// This lets a query report the value as a column that it could not convert.
impl From<UnreadableValue> for rusqlite::Error {
    fn from(value: UnreadableValue) -> Self {
        Self::FromSqlConversionFailure(0, rusqlite::types::Type::Text, Box::new(value))
    }
}

impl From<rusqlite::Error> for DbError {
    fn from(error: rusqlite::Error) -> Self {
        if let Some(value) = UnreadableValue::behind(&error) {
            return Self::Unreadable(value.clone());
        }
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
