//! This module raises the alerts of a delivery: for the patrons whom it left out, and for the work
//! that someone must do in the target by hand.

use rusqlite::{Connection, Result};

use crate::alert::{AlertWriter, Causes, Kind, Place};
use crate::message::{Message, MessageId, message};
use crate::patron::store::alerts;
use crate::stored::alert::{Alert, Subject};
use crate::text::{Value, grouped};

/// Stores the alerts in the delivery's transaction. Every delivery tries every patron again, so
/// `left_out` replaces the earlier list.
pub fn raise(
    connection: &Connection,
    writer: &AlertWriter,
    target: &str,
    left_out: &[(Value, Message)],
    notices: &[Message],
) -> Result<()> {
    let mut earlier = alerts::of_kind(connection, &writer.subject, Kind::LeftOut)?;
    earlier.retain(|alert| !alert.is_from_target);
    alerts::remove(connection, &earlier)?;
    if !left_out.is_empty() {
        let text = message!(ALERT_LEFT_OUT, grouped(left_out.len() as u64));
        let alert = writer.alert(Kind::LeftOut, &text, &["export", "--to", target, "--dry-run"]);
        alerts::save(connection, &with_cases(alert, left_out, &earlier, writer))?;
    }

    if !notices.is_empty() {
        let mut alert = writer.alert(Kind::ByHand, &message!(ALERT_BY_HAND), &[]);
        alert.steps = vec![writer.step(MessageId::LABEL_WHEN_DONE, &["status", "--acknowledge"])];
        alert.details = notices.iter().map(|notice| writer.detail(notice)).collect();
        alerts::save(connection, &alert)?;
    }
    Ok(())
}

fn with_cases(
    mut alert: Alert,
    cases: &[(Value, Message)],
    earlier: &[Alert],
    writer: &AlertWriter,
) -> Alert {
    let mut causes = Causes::default();
    for (id, cause) in cases {
        causes.add(id, cause, Place::Patron);
    }
    causes.add_to(&mut alert, writer.messages);
    alert.keep_acknowledgements_of(earlier);
    alert
}

/// Returns the stored alerts about the patrons whom a target has refused.
pub fn refusals(connection: &Connection, target: &str) -> Result<Vec<Alert>> {
    let mut found = alerts::of_kind(connection, &Subject::Target(target.into()), Kind::LeftOut)?;
    found.retain(|alert| alert.is_from_target);
    Ok(found)
}

/// Replaces those alerts with one about `refused`. What was acknowledged in `earlier` stays so.
pub fn replace_refusals(
    connection: &Connection,
    writer: &AlertWriter,
    refused: &[(Value, Message)],
    earlier: &[Alert],
) -> Result<()> {
    let target = writer.subject.name().unwrap_or_default();
    alerts::remove(connection, &refusals(connection, target)?)?;
    if refused.is_empty() {
        return Ok(());
    }
    let text = message!(ALERT_REFUSED, grouped(refused.len() as u64));
    let alert = Alert {
        is_from_target: true,
        ..writer.alert(Kind::LeftOut, &text, &["export", "--to", target])
    };
    alerts::save(connection, &with_cases(alert, refused, earlier, writer))
}
