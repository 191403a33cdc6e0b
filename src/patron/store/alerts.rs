//! This module reads and writes the stored alerts.

use super::erasure::ErasedIds;
use crate::alert::{Alert, Kind, Subject};
use crate::db::{self, UnreadableValue};
use crate::stored::Stored;
use rusqlite::{Connection, Result};

/// Returns every stored alert, oldest first. Some of them may have ended.
pub fn all(connection: &Connection) -> Result<Vec<Alert>> {
    let read = |row: &rusqlite::Row| {
        let id: i64 = row.get(0)?;
        let alert = Alert::decode(&db::text(row, 1), &id.to_string())?;
        Ok(Alert { id: Some(id), ..alert })
    };
    let mut select = connection.prepare_cached("SELECT id, alert FROM file20_alert ORDER BY id")?;
    select.query_map([], read)?.collect()
}

/// Returns the stored alerts of one kind about one subject.
pub fn of_kind(connection: &Connection, subject: &Subject, kind: Kind) -> Result<Vec<Alert>> {
    let mut alerts = all(connection)?;
    alerts.retain(|alert| alert.subject == *subject && alert.kind == kind);
    Ok(alerts)
}

/// Adds an alert, or replaces it if it was stored before.
pub fn save(connection: &Connection, alert: &Alert) -> Result<()> {
    connection.execute("REPLACE INTO file20_alert VALUES (?, ?)", (alert.id, alert.encode()))?;
    Ok(())
}

pub fn remove<'a>(
    connection: &Connection,
    alerts: impl IntoIterator<Item = &'a Alert>,
) -> Result<()> {
    for alert in alerts {
        connection.execute("DELETE FROM file20_alert WHERE id = ?", [alert.id])?;
    }
    Ok(())
}

/// Replaces the alerts of one kind about one subject with `new`. What was acknowledged stays so.
pub fn replace(
    connection: &Connection,
    subject: &Subject,
    kind: Kind,
    new: impl IntoIterator<Item = Alert>,
) -> Result<()> {
    let earlier = of_kind(connection, subject, kind)?;
    remove(connection, &earlier)?;
    for mut alert in new {
        alert.keep_acknowledgements_of(&earlier);
        save(connection, &alert)?;
    }
    Ok(())
}

pub fn remove_about(connection: &Connection, subject: &Subject) -> Result<()> {
    remove(connection, all(connection)?.iter().filter(|alert| alert.subject == *subject))
}

/// Gives a renamed source a copy of its alerts. The old name keeps them too, because the rename can
/// be undone.
pub fn copy(connection: &Connection, from: &Subject, to: &Subject) -> Result<()> {
    for alert in all(connection)?.into_iter().filter(|alert| alert.subject == *from) {
        save(connection, &Alert { id: None, subject: to.clone(), ..alert })?;
    }
    Ok(())
}

/// Removes the lines that quote patrons' data from the alerts of the runs before `first_kept`.
pub fn prune(connection: &Connection, first_kept: u64) -> Result<()> {
    let undone = super::journal::undone(connection)?;
    for mut alert in all(connection)? {
        let Some(run) = alert.run.filter(|run| *run < first_kept) else { continue };
        // The undo may be pruned too, and the alert that it ended must not come back.
        if undone.contains(&run) && alert.kind.is_printed_once() {
            remove(connection, [&alert])?;
        } else {
            alert.details.clear();
            save(connection, &alert)?;
        }
    }
    Ok(())
}

/// Removes erased patrons from every alert.
pub(super) fn erase(connection: &Connection, erased: &ErasedIds) -> Result<()> {
    for mut alert in all(connection)? {
        alert.forget(&erased.hashes);
        if alert.kind == Kind::ByHand && alert.details.is_empty() {
            remove(connection, [&alert])?;
        } else {
            save(connection, &alert)?;
        }
    }
    Ok(())
}

/// Copies the alerts about targets from the `replaced` database into a backup that is being
/// restored. A restore does not change the targets, so the work that waits there is still to do.
pub fn carry_forward(replaced: &Connection, restored: &Connection) -> Result<()> {
    let current = match all(replaced) {
        // A restore is the way to repair an unreadable value, so the backup's alerts stay.
        Err(error) if UnreadableValue::behind(&error).is_some() => return Ok(()),
        result => result?,
    };
    let is_about_target = |alert: &Alert| matches!(alert.subject, Subject::Target(_));
    remove(restored, all(restored)?.iter().filter(|alert| is_about_target(alert)))?;
    for alert in current.into_iter().filter(is_about_target) {
        save(restored, &Alert { id: None, ..alert })?;
    }
    Ok(())
}
