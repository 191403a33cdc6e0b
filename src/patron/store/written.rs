//! This module remembers the files that nights have written, so that housekeeping never removes
//! any other.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, Result};

use crate::clock::Clock;
use crate::input::Stamp;

/// A report, a rejects file or a backup that a night has written.
pub struct WrittenFile {
    pub path: PathBuf,
    pub is_backup: bool,
    pub written_at: String,
    size: u64,
    modified: u64,
}

impl WrittenFile {
    /// Returns false if the file is gone, or if someone has edited or replaced it.
    pub fn is_as_written(&self) -> bool {
        let is_same = |stamp: Stamp| stamp.size == self.size && stamp.modified == self.modified;
        self.path.symlink_metadata().is_ok_and(|found| found.is_file())
            && Stamp::of(&self.path).is_ok_and(is_same)
    }
}

/// Records a file that has just been written. One that is gone already is ignored.
pub fn add(connection: &Connection, path: &Path, is_backup: bool, clock: &Clock) -> Result<()> {
    let path = crate::output::resolve(path);
    let (Some(text), Ok(stamp)) = (path.to_str(), Stamp::of(&path)) else { return Ok(()) };
    let sql = "REPLACE INTO file20_written (path, is_backup, written_at, size, modified) VALUES (?, ?, ?, ?, ?)";
    connection.execute(sql, (text, is_backup, clock.iso(), stamp.size, stamp.modified)).map(drop)
}

/// Returns the files in the order in which they were written.
pub fn all(connection: &Connection) -> Result<Vec<WrittenFile>> {
    let sql = "SELECT path, is_backup, written_at, size, modified FROM file20_written ORDER BY id";
    let read = |row: &rusqlite::Row| {
        Ok(WrittenFile {
            path: row.get::<_, String>(0)?.into(),
            is_backup: row.get(1)?,
            written_at: row.get(2)?,
            size: row.get(3)?,
            modified: row.get(4)?,
        })
    };
    connection.prepare(sql)?.query_map([], read)?.collect()
}

pub fn forget(connection: &Connection, file: &WrittenFile) -> Result<()> {
    connection
        .execute("DELETE FROM file20_written WHERE path = ?", [file.path.to_string_lossy()])
        .map(drop)
}

/// Copies the list into a backup that is being restored, because a restore leaves the files alone.
pub fn carry_forward(replaced: &Connection, restored: &Connection) -> Result<()> {
    let sql = "REPLACE INTO file20_written (path, is_backup, written_at, size, modified) VALUES (?, ?, ?, ?, ?)";
    for WrittenFile { path, is_backup, written_at, size, modified } in all(replaced)? {
        restored.execute(sql, (path.to_string_lossy(), is_backup, written_at, size, modified))?;
    }
    Ok(())
}
