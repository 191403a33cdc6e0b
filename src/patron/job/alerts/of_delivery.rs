//! This module raises the alerts of a delivery: for the patrons whom it left out, and for the work
//! that someone must do in the target by hand.

use crate::alert::{AlertWriter, Causes, Kind, Place};
use crate::message::{Message, MessageId, message};
use crate::patron::store::alerts;
use crate::text::{Value, grouped};
use rusqlite::{Connection, Result};

/// Stores the alerts in the delivery's transaction. Every delivery tries every patron again, so
/// `left_out` replaces the earlier list.
pub fn raise(
    connection: &Connection,
    writer: &AlertWriter,
    target: &str,
    left_out: &[(Value, Message)],
    notices: &[Message],
) -> Result<()> {
    let mut left_out_alert = None;
    if !left_out.is_empty() {
        let text = message!(ALERT_LEFT_OUT, grouped(left_out.len() as u64));
        let mut alert =
            writer.alert(Kind::LeftOut, &text, &["export", "--to", target, "--dry-run"]);
        let mut causes = Causes::default();
        for (id, cause) in left_out {
            causes.add(id, cause, Place::Patron);
        }
        causes.add_to(&mut alert, writer.messages);
        left_out_alert = Some(alert);
    }
    alerts::replace(connection, &writer.subject, Kind::LeftOut, left_out_alert)?;

    if !notices.is_empty() {
        let mut alert = writer.alert(Kind::ByHand, &message!(ALERT_BY_HAND), &[]);
        alert.steps = vec![writer.step(MessageId::LABEL_WHEN_DONE, &["status", "--acknowledge"])];
        alert.details = notices.iter().map(|notice| writer.detail(notice)).collect();
        alerts::save(connection, &alert)?;
    }
    Ok(())
}
