//! What is remembered of each target: its last delivery, and what it has of each patron.

use crate::db;
use crate::layout::Row;
use crate::layout::tables::z308;
use crate::patron::sent::{Rows, Sent};
use crate::text::Value;
use crate::text::escape::json;
use rusqlite::{Connection, OptionalExtension, Result};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    /// That in which its patrons were sent.
    pub format: String,
    pub last: Option<Delivery>,
    /// When it was last brought level, with or without a file.
    pub level_at: Option<String>,
    /// How many could not be sent then.
    pub left_out: u64,
    /// When and why the last attempt failed.
    pub failure: Option<[String; 2]>,
    /// Whether it may have been sent more than is remembered.
    pub is_in_doubt: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Delivery {
    pub number: u64,
    pub at: String,
    pub file: String,
    pub patrons: u64,
    pub withdrawn: u64,
}

impl State {
    pub fn number(&self) -> u64 {
        self.last.as_ref().map_or(0, |last| last.number)
    }
}

pub fn names(connection: &Connection) -> Result<Vec<Value>> {
    db::texts(connection, "SELECT target FROM file20_target ORDER BY target", [])
}

pub fn state(connection: &Connection, target: &str) -> Result<State> {
    let text = db::texts(connection, "SELECT state FROM file20_target WHERE target = ?", [target])?;
    Ok(text.first().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default())
}

pub fn set_state(connection: &Connection, target: &str, state: &State) -> Result<()> {
    connection.execute("REPLACE INTO file20_target VALUES (?, ?)", (target, json(state))).map(drop)
}

/// What one target has.
#[derive(Clone, Copy)]
pub struct Memory<'c> {
    pub connection: &'c Connection,
    pub target: &'c str,
}

impl Memory<'_> {
    /// The patrons whom it has or the database has, in order.
    pub fn everyone(self) -> Result<Vec<Value>> {
        let sql = "SELECT z303_id FROM z303
            UNION SELECT patron FROM file20_sent WHERE target = ? ORDER BY 1";
        db::texts(self.connection, sql, [self.target])
    }

    /// Those whom only it has.
    pub fn gone(self) -> Result<Vec<Value>> {
        let sql = "SELECT patron FROM file20_sent WHERE target = ?
            EXCEPT SELECT z303_id FROM z303 ORDER BY 1";
        db::texts(self.connection, sql, [self.target])
    }

    pub fn get(self, patron: &str) -> Result<Option<Sent>> {
        let sql = "SELECT sent FROM file20_sent WHERE target = ? AND patron = ?";
        let read = |row: &rusqlite::Row| Ok(serde_json::from_str(&db::text(row, 0)).ok());
        let found = self.connection.prepare_cached(sql)?.query_row([self.target, patron], read);
        Ok(found.optional()?.flatten())
    }

    pub fn set(self, patron: &str, sent: Option<&Sent>) -> Result<()> {
        let Self { connection, target } = self;
        match sent {
            Some(sent) => connection
                .prepare_cached("REPLACE INTO file20_sent VALUES (?, ?, ?)")?
                .execute([target, patron, &json(sent)]),
            None => connection
                .prepare_cached("DELETE FROM file20_sent WHERE target = ? AND patron = ?")?
                .execute([target, patron]),
        }
        .map(drop)
    }

    /// Keeps only what is needed to withdraw the patron, and not under their ID.
    pub fn erase(self, patron: &str) -> Result<()> {
        let Some(sent) = self.get(patron)? else { return Ok(()) };
        self.set(patron, None)?;
        let Some(rest) = sent.erased() else { return Ok(()) };
        let sql = "INSERT INTO file20_sent VALUES (?, 'erased ' || hex(randomblob(12)), ?)";
        self.connection.prepare_cached(sql)?.execute([self.target, &json(&rest)]).map(drop)
    }

    pub fn clear(self) -> Result<()> {
        self.connection.execute("DELETE FROM file20_sent WHERE target = ?", [self.target]).map(drop)
    }
}

/// Gives each remembered z308 row to `rewrite`, so that a new key is no change to a target.
pub fn rewrite_ids(connection: &Connection, mut rewrite: impl FnMut(&Row) -> Row) -> Result<()> {
    for target in names(connection)? {
        let memory = Memory { connection, target: &target };
        for id in memory.everyone()? {
            let Some(sent) = memory.get(&id)? else { continue };
            let mut patron = sent.rows.patron();
            patron[&z308::TABLE].iter_mut().for_each(|row| *row = rewrite(row));
            let rows = Rows::of(&patron);
            if rows != sent.rows {
                memory.set(&id, Some(&Sent { rows, ..sent }))?;
            }
        }
    }
    Ok(())
}

/// A target does not go back with the database. What `replaced` knows of one takes the place of
/// what the backup knew, and any other is sent everyone again.
pub fn carry_forward(replaced: Option<&Connection>, restored: &Connection) -> Result<()> {
    for target in names(restored)? {
        set_state(restored, &target, &State { is_in_doubt: true, ..state(restored, &target)? })?;
    }
    let Some(replaced) = replaced else { return Ok(()) };
    for target in names(replaced)? {
        let (earlier, mut later) = (state(restored, &target)?, state(replaced, &target)?);
        if earlier.number() > later.number() {
            // The replaced state is not the backup's descendant, so neither knows it all.
            (later.last, later.is_in_doubt) = (earlier.last, true);
        } else if later.level_at.is_some() {
            Memory { connection: restored, target: &target }.clear()?;
        } else {
            continue;
        }
        set_state(restored, &target, &later)?;
        let mut insert = restored.prepare("REPLACE INTO file20_sent VALUES (?, ?, ?)")?;
        let mut select =
            replaced.prepare("SELECT patron, sent FROM file20_sent WHERE target = ?")?;
        let mut rows = select.query([target.as_str()])?;
        while let Some(row) = rows.next()? {
            insert.execute([target.as_str(), &db::text(row, 0), &db::text(row, 1)])?;
        }
    }
    Ok(())
}
