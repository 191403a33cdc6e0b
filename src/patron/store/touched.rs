//! This module keeps a list of the patrons who may have changed since a target's last delivery, so
//! that the next one need not compare everyone.
//!
//! SQL triggers fill the list, so it also has the changes of an undo or of an edit with SQL. The
//! triggers exist only while a site has a target. Whenever the list cannot be trusted, everyone is
//! compared instead.

use std::collections::BTreeSet;

use itertools::iproduct;
use rusqlite::{Connection, OptionalExtension, Result};

use crate::db;
use crate::stored::target::SENT_TABLES;
use crate::text::Value;

/// This query finds the triggers that a site has added, and leaves out those of this module.
pub const SITE_TRIGGERS: &str =
    "SELECT 1 FROM sqlite_schema WHERE type = 'trigger' AND name NOT GLOB 'file20_touch_*'";

const OWN_TRIGGERS: &str =
    "FROM sqlite_schema WHERE type = 'trigger' AND name GLOB 'file20_touch_*'";

/// This query finds the patrons for whom the passing of time between two days can matter.
const WITH_DATE_BETWEEN: &str = "SELECT z305_id FROM z305
      WHERE z305_expiry_date BETWEEN ?1 AND ?2 OR z305_end_block_date BETWEEN ?1 AND ?2
    UNION ALL SELECT z304_id FROM z304 WHERE z304_date_to BETWEEN ?1 AND ?2";

/// One target's list, as a delivery uses it.
pub struct Touched<'a> {
    pub connection: &'a Connection,
    pub target: &'a str,
    /// A hash of the settings that affect the delivery.
    pub settings: u64,
    /// The day of the delivery, as YYYYMMDD.
    pub today: &'a str,
}

impl Touched<'_> {
    /// Returns the patrons whose rows have changed, or one of whose dates has passed. Returns `None`
    /// if everyone must be compared.
    pub fn patrons(&self) -> Result<Option<BTreeSet<Value>>> {
        let Self { connection, target, settings, today } = *self;
        let sql = "SELECT day FROM file20_tracked WHERE target = ? AND settings = ?";
        let last_day: Option<String> = connection
            .query_row(sql, (target, settings.cast_signed()), |row| row.get(0))
            .optional()?;
        let Some(last_day) = last_day else { return Ok(None) };
        if !has_triggers(connection)? {
            return Ok(None);
        }
        let sql = "SELECT patron FROM file20_touched WHERE target = ?";
        let mut patrons = BTreeSet::from_iter(db::texts(connection, sql, [target])?);
        if last_day != today {
            // The clock may have been set back, so either day can be the earlier one.
            let days = [today.min(&last_day), today.max(&last_day)];
            patrons.extend(db::texts(connection, WITH_DATE_BETWEEN, days)?);
        }
        Ok(Some(patrons))
    }

    /// Starts the list again after a delivery. It begins with the patrons in `always`, whose next
    /// record can change although their own rows do not.
    pub fn restart(&self, always: &[Value]) -> Result<()> {
        let Self { connection, target, settings, today } = *self;
        if !has_triggers(connection)? {
            // The lists of the other targets may have missed changes too.
            forget_all(connection)?;
            for trigger in triggers() {
                connection.execute_batch(&trigger)?;
            }
        }
        let sql = "REPLACE INTO file20_tracked VALUES (?, ?, ?)";
        connection.execute(sql, (target, settings.cast_signed(), today))?;
        connection.execute("DELETE FROM file20_touched WHERE target = ?", [target])?;
        let mut add = connection.prepare("INSERT OR IGNORE INTO file20_touched VALUES (?, ?)")?;
        for patron in always {
            add.execute([target, patron])?;
        }
        Ok(())
    }
}

/// Stops keeping a list for one target. The triggers are dropped with the last list.
pub fn forget(connection: &Connection, target: &str) -> Result<()> {
    connection.execute("DELETE FROM file20_tracked WHERE target = ?", [target])?;
    connection.execute("DELETE FROM file20_touched WHERE target = ?", [target])?;
    if !connection.prepare("SELECT 1 FROM file20_tracked")?.exists([])? {
        forget_all(connection)?;
    }
    Ok(())
}

/// Drops all lists and triggers. The next delivery to each target compares everyone.
pub fn forget_all(connection: &Connection) -> Result<()> {
    for name in db::texts(connection, &format!("SELECT name {OWN_TRIGGERS}"), [])? {
        connection.execute_batch(&format!("DROP TRIGGER {}", db::quoted(&name)))?;
    }
    connection.execute_batch("DELETE FROM file20_tracked; DELETE FROM file20_touched")
}

/// Returns false if a trigger is missing or altered, for example after a table was created again.
fn has_triggers(connection: &Connection) -> Result<bool> {
    let stored = db::texts(connection, &format!("SELECT sql {OWN_TRIGGERS}"), [])?;
    Ok(triggers().iter().all(|trigger| stored.iter().any(|sql| sql == trigger)))
}

/// Returns the statements that create the triggers.
fn triggers() -> Vec<String> {
    let events = [("insert", &["new"][..]), ("update", &["old", "new"]), ("delete", &["old"])];
    let trigger = |table: &str, event: &str, selects: &[String]| {
        let mut body = String::new();
        for select in selects {
            body += &format!("INSERT INTO file20_touched {select} ON CONFLICT DO NOTHING; ");
        }
        format!(
            "CREATE TRIGGER file20_touch_{table}_{event} AFTER {event} ON {table} BEGIN {body}END"
        )
    };
    let mut all = Vec::new();
    for (table, (event, rows)) in iproduct!(SENT_TABLES, events) {
        let name = table.name;
        // SQLite needs a WHERE before ON CONFLICT, to tell it from a join.
        let select = |row| format!("SELECT target, {row}.{name}_id FROM file20_tracked WHERE true");
        all.push(trigger(name, event, &rows.iter().map(select).collect::<Vec<_>>()));
    }
    // A refusal or an erasure changes the record of what one target has.
    for (event, row) in [("insert", "new"), ("update", "new"), ("delete", "old")] {
        let select =
            format!("SELECT target, {row}.patron FROM file20_tracked WHERE target = {row}.target");
        all.push(trigger("file20_sent", event, &[select]));
    }
    all
}
