//! This module reads and writes what is stored about each source: the patrons that it claims, the
//! files that it has loaded, and its last attempt.

use std::collections::BTreeMap;

use rusqlite::{Connection, Result};

use crate::db;
use crate::stored::Stored;
use crate::stored::last_line::{self, LastLine};
use crate::stored::source::{Attempt, FileRecord};
use crate::text::Value;

/// Everything that is stored under a source's name, apart from its claims on patrons.
pub struct SourceState {
    /// The files that the source has sent, oldest first.
    pub files: Vec<FileRecord>,
    /// The last night, if the source stored nothing then.
    pub attempt: Option<Attempt>,
    /// Whether the source's last CSV feed had a line ending after its last row.
    pub last_line: Option<LastLine>,
}

/// Reads and writes the [`SourceState`] of one source.
#[derive(Clone, Copy)]
pub struct SourceStore<'c> {
    connection: &'c Connection,
    name: &'c str,
}

impl<'c> SourceStore<'c> {
    pub fn new(connection: &'c Connection, name: &'c str) -> Self {
        Self { connection, name }
    }

    pub fn state(self) -> Result<SourceState> {
        let sql = "SELECT file FROM file20_file WHERE source = ? ORDER BY id";
        let mut files = Vec::new();
        for json in db::texts(self.connection, sql, [self.name])? {
            files.push(FileRecord::decode(&json, self.name)?);
        }
        let sql = "SELECT attempt FROM file20_attempt WHERE source = ?";
        let attempt = match db::texts(self.connection, sql, [self.name])?.first() {
            Some(json) => Some(Attempt::decode(json, self.name)?),
            None => None,
        };
        Ok(SourceState { files, attempt, last_line: self.last_line()? })
    }

    /// Gives the state to a source of another name. The old name keeps its files and its last
    /// line too, because the rename can be undone.
    pub fn rename(self, new_name: &str) -> Result<()> {
        // Each part is named here, so that a new part of the state cannot be forgotten. The
        // attempt is not copied, because the next night tries again under the new name.
        let SourceState { files, attempt: _, last_line } = self.state()?;
        let renamed = SourceStore::new(self.connection, new_name);
        for file in &files {
            renamed.add_file(file)?;
        }
        if let Some(last_line) = last_line {
            renamed.set_last_line(last_line)?;
        }
        self.set_attempt(None)
    }

    pub fn add_file(self, file: &FileRecord) -> Result<()> {
        let sql = "INSERT INTO file20_file (source, file) VALUES (?, ?)";
        self.connection.prepare_cached(sql)?.execute((self.name, file.encode()))?;
        Ok(())
    }

    pub fn set_attempt(self, attempt: Option<&Attempt>) -> Result<()> {
        let Self { connection, name } = self;
        match attempt {
            Some(attempt) => connection
                .execute("REPLACE INTO file20_attempt VALUES (?, ?)", (name, attempt.encode()))?,
            None => connection.execute("DELETE FROM file20_attempt WHERE source = ?", [name])?,
        };
        Ok(())
    }

    pub fn set_last_line(self, last_line: LastLine) -> Result<()> {
        db::set_state(self.connection, &last_line::key(self.name), last_line::encode(last_line))
    }

    fn last_line(self) -> Result<Option<LastLine>> {
        let sql = "SELECT CAST(value AS TEXT) FROM state WHERE name = ?";
        match db::texts(self.connection, sql, [last_line::key(self.name)])?.first() {
            Some(text) => Ok(Some(last_line::decode(text, self.name)?)),
            None => Ok(None),
        }
    }
}

/// Returns the number of patrons that each source lists. They are counted here, because a GROUP BY
/// would sort all the claims.
pub fn listed(connection: &Connection) -> Result<BTreeMap<Value, u64>> {
    let sql = "SELECT claim_id, claim_source FROM claim WHERE claim_expired_on <= '00000000'
        ORDER BY claim_id";
    let mut select = connection.prepare(sql)?;
    let mut counts = BTreeMap::new();
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let (last, count) = counts.entry(db::text(row, 1)).or_insert((Value::default(), 0));
        let id = db::text(row, 0);
        if id != *last {
            *last = id;
            *count += 1;
        }
    }
    Ok(counts.into_iter().map(|(source, (_, count))| (source, count)).collect())
}

pub fn listed_by(connection: &Connection, source: &str) -> Result<u64> {
    let sql = "SELECT count(*) FROM (SELECT DISTINCT claim_id FROM claim WHERE claim_source = ? AND claim_expired_on <= '00000000')";
    connection.query_row(sql, [source], |row| row.get(0))
}

/// Returns the patrons on whom a source has claims, whether held or lapsed.
pub fn claimed_by(connection: &Connection, source: &str) -> Result<Vec<Value>> {
    let sql = "SELECT DISTINCT claim_id FROM claim WHERE claim_source = ? ORDER BY claim_id";
    db::texts(connection, sql, [source])
}

/// Marks files as passed over in a backup that is being restored, if the `replaced` database has
/// loaded them and undone the run. The next night would otherwise load them again.
pub fn pass_over_undone_files(replaced: &Connection, restored: &Connection) -> Result<()> {
    let undone = super::journal::undone(replaced)?;
    for source in db::texts(replaced, "SELECT DISTINCT source FROM file20_file", [])? {
        // A restore is the way to repair an unreadable value, so such a source is left as it is.
        let Ok(state) = SourceStore::new(replaced, &source).state() else { continue };
        let store = SourceStore::new(restored, &source);
        let known = store.state()?.files;
        for file in state.files {
            let is_undone = file.loaded.as_ref().is_some_and(|load| undone.contains(&load.run));
            if is_undone && known.iter().all(|other| other.stamp != file.stamp) {
                store.add_file(&FileRecord { loaded: None, ..file })?;
            }
        }
    }
    Ok(())
}
