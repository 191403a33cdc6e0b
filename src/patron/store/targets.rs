//! This module reads and writes what is stored about each target: its last delivery, and what it
//! was sent of each patron.

use rusqlite::{Connection, OptionalExtension, Result};

use super::accounts::Accounts;
use crate::db::{self, UnreadableValue};
use crate::layout::Row;
use crate::layout::tables::z308;
use crate::stored::Stored;
use crate::stored::target::{SentPatron, SentRows, TargetState};
use crate::text::Value;

/// The start of the random key that an erased patron's record has in place of their ID.
pub const ERASED_PREFIX: &str = "erased ";

pub fn names(connection: &Connection) -> Result<Vec<Value>> {
    db::texts(connection, "SELECT target FROM file20_target ORDER BY target", [])
}

pub fn state(connection: &Connection, target: &str) -> Result<TargetState> {
    let sql = "SELECT state FROM file20_target WHERE target = ?";
    match db::texts(connection, sql, [target])?.first() {
        Some(json) => Ok(TargetState::decode(json, target)?),
        None => Ok(TargetState::default()),
    }
}

pub fn set_state(connection: &Connection, target: &str, state: &TargetState) -> Result<()> {
    connection.execute("REPLACE INTO file20_target VALUES (?, ?)", (target, state.encode()))?;
    Ok(())
}

pub fn remove(connection: &Connection, target: &str) -> Result<()> {
    connection.execute("DELETE FROM file20_target WHERE target = ?", [target])?;
    super::touched::forget(connection, target)?;
    super::outbox::keep_only(connection, target, &[])?;
    Accounts { connection, target, format: "" }.clear()?;
    SentRecords::new(connection, target).clear()
}

/// The records of what one target was sent.
#[derive(Clone, Copy)]
pub struct SentRecords<'c> {
    pub connection: &'c Connection,
    pub target: &'c str,
    /// The delivery that is being made, if one is. Each record that is set gets its number and day.
    pub delivery: Option<&'c DeliveryMark>,
}

/// The number and day of the last delivery that had a patron.
pub struct DeliveryMark {
    pub number: u64,
    /// The day, as in `2026-09-02`.
    pub day: String,
}

impl<'c> SentRecords<'c> {
    pub fn new(connection: &'c Connection, target: &'c str) -> Self {
        Self { connection, target, delivery: None }
    }

    /// The same records, for a change that is in no delivery.
    pub fn without_delivery(self) -> Self {
        Self { delivery: None, ..self }
    }
}

impl SentRecords<'_> {
    /// Returns the patrons that are in the database or were sent to this target, in order of ID.
    pub fn everyone(self) -> Result<Vec<Value>> {
        let sql = "SELECT z303_id FROM z303
            UNION SELECT patron FROM file20_sent WHERE target = ? ORDER BY 1";
        db::texts(self.connection, sql, [self.target])
    }

    /// Calls `visit` with the record of each patron that was sent to this target, in order of ID.
    pub fn each(self, mut visit: impl FnMut(Value, SentPatron)) -> Result<()> {
        let sql = "SELECT patron, sent FROM file20_sent WHERE target = ? ORDER BY patron";
        let mut select = self.connection.prepare(sql)?;
        let mut rows = select.query([self.target])?;
        while let Some(row) = rows.next()? {
            visit(db::text(row, 0), SentPatron::decode(&db::text(row, 1), self.target)?);
        }
        Ok(())
    }

    pub fn get(self, patron: &str) -> Result<Option<SentPatron>> {
        let sql = "SELECT sent FROM file20_sent WHERE target = ? AND patron = ?";
        let read = |row: &rusqlite::Row| Ok(SentPatron::decode(&db::text(row, 0), self.target)?);
        let found = self.connection.prepare_cached(sql)?.query_row([self.target, patron], read);
        found.optional()
    }

    /// Returns the last delivery that had a patron. It is not known after `--mark`, or for a
    /// delivery from before schema 9.
    pub fn last_delivery_of(self, patron: &str) -> Result<Option<DeliveryMark>> {
        let sql = "SELECT delivery, delivered_on FROM file20_sent
            WHERE target = ? AND patron = ? AND delivery NOTNULL";
        let read = |row: &rusqlite::Row| Ok(DeliveryMark { number: row.get(0)?, day: row.get(1)? });
        self.connection.prepare_cached(sql)?.query_row([self.target, patron], read).optional()
    }

    pub fn set(self, patron: &str, sent: Option<&SentPatron>) -> Result<()> {
        let Self { connection, target, delivery } = self;
        if let Some(sent) = sent {
            let sql = "INSERT INTO file20_sent (target, patron, sent, delivery, delivered_on)
                VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET sent = ?3,
                delivery = coalesce(?4, delivery), delivered_on = coalesce(?5, delivered_on)";
            let (number, day) = delivery.map(|mark| (mark.number, &mark.day)).unzip();
            connection.prepare_cached(sql)?.execute((
                target,
                patron,
                sent.encode(),
                number,
                day,
            ))?;
        } else {
            let sql = "DELETE FROM file20_sent WHERE target = ? AND patron = ?";
            connection.prepare_cached(sql)?.execute([target, patron])?;
        }
        Ok(())
    }

    /// Corrects the number of a patron's last delivery, once it is known which file has them.
    pub fn set_delivery(self, patron: &str, number: u64) -> Result<()> {
        let sql = "UPDATE file20_sent SET delivery = ? WHERE target = ? AND patron = ?";
        self.connection.prepare_cached(sql)?.execute((number, self.target, patron)).map(drop)
    }

    /// Erases a patron's record. Only what is needed to withdraw them is kept, under a random key
    /// in place of their ID.
    pub fn erase(self, patron: &str) -> Result<()> {
        let Some(sent) = self.get(patron)? else { return Ok(()) };
        self.set(patron, None)?;
        let Some(rest) = sent.erased() else { return Ok(()) };
        let sql = "INSERT INTO file20_sent (target, patron, sent)
            VALUES (?, 'erased ' || hex(randomblob(12)), ?)";
        self.connection.prepare_cached(sql)?.execute([self.target, &rest.encode()]).map(drop)
    }

    pub fn clear(self) -> Result<()> {
        self.connection.execute("DELETE FROM file20_sent WHERE target = ?", [self.target]).map(drop)
    }
}

/// Applies `rewrite` to each z308 row that a target was sent. A new key then does not look like a
/// change of every PIN.
pub fn rewrite_ids(connection: &Connection, mut rewrite: impl FnMut(&Row) -> Row) -> Result<()> {
    for target in names(connection)? {
        let sent_records = SentRecords::new(connection, &target);
        for id in sent_records.everyone()? {
            let Some(sent) = sent_records.get(&id)? else { continue };
            let mut patron = sent.rows.patron();
            for row in &mut patron[&z308::TABLE] {
                *row = rewrite(row);
            }
            let rows = SentRows::of(&patron);
            if rows != sent.rows {
                sent_records.set(&id, Some(&SentPatron { rows, ..sent }))?;
            }
        }
    }
    Ok(())
}

/// Adjusts a backup's records of the targets before the backup is restored.
///
/// A restore takes the database back in time, but not the targets. So what the `replaced` database
/// knows about a target is copied into the backup. Where that is not possible, the target is sent
/// everyone again.
pub fn carry_forward(replaced: Option<&Connection>, restored: &Connection) -> Result<()> {
    super::touched::forget_all(restored)?;
    for target in names(restored)? {
        let state = TargetState { needs_everyone: true, ..state(restored, &target)? };
        set_state(restored, &target, &state)?;
    }
    let Some(replaced) = replaced else { return Ok(()) };
    for target in names(replaced)? {
        restored.execute_batch("SAVEPOINT target")?;
        match copy_target(&target, replaced, restored) {
            // A restore is the way to repair an unreadable value, so such a value is not copied.
            Err(error) if UnreadableValue::behind(&error).is_some() => {
                restored.execute_batch("ROLLBACK TO target")?;
            }
            result => result?,
        }
        restored.execute_batch("RELEASE target")?;
    }
    Ok(())
}

fn copy_target(target: &str, replaced: &Connection, restored: &Connection) -> Result<()> {
    let in_backup = state(restored, target)?;
    let mut current = state(replaced, target)?;
    let sent_records = SentRecords::new(restored, target);
    if in_backup.last_number() > current.last_number() {
        // The backup has deliveries that the replaced database lacks, so neither knows them all.
        current.last_delivery = in_backup.last_delivery;
        current.needs_everyone = true;
    } else if current.compared_at.is_some() {
        sent_records.clear()?;
    } else {
        return Ok(());
    }
    current.skipped_to = current.skipped_to.max(in_backup.skipped_to);
    set_state(restored, target, &current)?;
    super::outbox::keep_only(restored, target, &[])?;
    for table in ["file20_account", "file20_outbox"] {
        copy_rows(table, target, replaced, restored)?;
    }
    let mut select = replaced.prepare("SELECT patron, sent FROM file20_sent WHERE target = ?")?;
    let mut rows = select.query([target])?;
    while let Some(row) = rows.next()? {
        let sent = SentPatron::decode(&db::text(row, 1), target)?;
        let patron = db::text(row, 0);
        let mark = SentRecords::new(replaced, target).last_delivery_of(&patron)?;
        SentRecords { delivery: mark.as_ref(), ..sent_records }.set(&patron, Some(&sent))?;
    }
    Ok(())
}

/// Copies one target's rows of a table from one database to another.
fn copy_rows(table: &str, target: &str, from: &Connection, to: &Connection) -> Result<()> {
    let mut select = from.prepare(&format!("SELECT * FROM {table} WHERE target = ?"))?;
    let columns = select.column_count();
    let mut insert =
        to.prepare(&format!("REPLACE INTO {table} VALUES ({})", vec!["?"; columns].join(", ")))?;
    let mut rows = select.query([target])?;
    while let Some(row) = rows.next()? {
        let values = (0..columns)
            .map(|column| row.get(column))
            .collect::<Result<Vec<rusqlite::types::Value>>>()?;
        insert.execute(rusqlite::params_from_iter(values))?;
    }
    Ok(())
}
