//! This module words the alerts that follow from how a source or target stands: it has failed, is
//! held, is late, or is missing from the settings. Each lasts as long as its condition.

use crate::alert::{Alert, AlertWriter, Detail, Kind, Subject};
use crate::message::{MessageId, message};
use crate::output::OutputError;
use crate::patron::job::feeds::night::status::{SourceStatus, State, TargetStatus};
use crate::stored::source::{AttemptResult, HeldRun};
use crate::text::grouped;

/// The alert for a source, a target or a whole night that has failed.
pub fn failed(writer: &AlertWriter, reason: &str) -> Alert {
    let next: &[&str] = match &writer.subject {
        Subject::Source(name) => &["night", name],
        Subject::Target(name) => &["export", "--to", name],
        Subject::Database => &["night"],
    };
    writer.alert(Kind::Failed, &message!(ALERT_FAILED, reason), next)
}

pub fn not_published(writer: &AlertWriter, error: &OutputError) -> Alert {
    let run = writer.run.unwrap_or_default().to_string();
    writer.alert(Kind::Failed, &message!(ALERT_NOT_PUBLISHED, run, error), &["runs", &run])
}

pub fn not_scrubbed(writer: &AlertWriter) -> Alert {
    writer.alert(Kind::Failed, &message!(ALERT_NOT_SCRUBBED), &["erase", "--scrub"])
}

pub fn held(writer: &AlertWriter, source: &str, held: &HeldRun) -> Alert {
    let text = message!(ALERT_HELD, held.file.path.display());
    let mut alert = writer.alert(Kind::Held, &text, &["runs", "--held", source]);
    for reason in held.reasons.iter().chain(&held.unusual) {
        alert.details.push(Detail { count: None, text: reason.clone(), mentions: Vec::new() });
    }
    let totals = held.totals;
    let [new, changed, deleted, rejected, expired] =
        [totals.new, totals.changed, totals.deleted, totals.rejected, totals.expired].map(grouped);
    alert
        .details
        .push(writer.detail(&message!(WOULD_HAVE, new, changed, deleted, rejected, expired)));
    alert.files = held.outputs.clone();
    alert.steps.push(writer.step(MessageId::LABEL_IF_RIGHT, &["night", source, "--approve"]));
    alert
}

/// Returns the alert that the state of a source calls for, if there is one.
pub fn of_source(writer: &AlertWriter, source: &SourceStatus) -> Option<Alert> {
    match source.past.attempt.as_ref().map(|attempt| &attempt.result) {
        Some(AttemptResult::Failed(reason)) => Some(failed(writer, reason)),
        Some(AttemptResult::Held(run)) => Some(held(writer, source.name(), run)),
        _ if source.state == State::Ok => None,
        _ => Some(late(writer, source)),
    }
}

fn late(writer: &AlertWriter, source: &SourceStatus) -> Alert {
    let name = source.name().as_str();
    let past = &source.past;
    let feed = source.schedule.feed_in_words();
    let text = match (&feed, &past.last_feed, &past.last_arrival) {
        (_, Some(last), Some(arrival)) if last != arrival => {
            message!(ALERT_NOTHING_STORED, arrival)
        }
        (Some(feed), Some(last), _) => message!(ALERT_LATE, feed, last),
        (Some(feed), None, _) => match past.late_since(&source.schedule, writer.clock) {
            Some(since) => message!(ALERT_LATE, feed, since),
            None => message!(ALERT_NO_FEED_YET, feed),
        },
        (None, Some(last), _) => message!(ALERT_LATE_BY_HAND, last),
        (None, None, _) => message!(ALERT_LATE_LONG_AGO),
    };
    if feed.is_some() {
        return writer.alert(Kind::Late, &text, &["night", name]);
    }
    let mut alert = writer.alert(Kind::Late, &text, &["load", "FILE", "--source", name]);
    alert.steps.push(writer.step(MessageId::LABEL_IF_ENDED, &["source", "retire", name]));
    alert
}

/// The alert for a source that lists patrons and is not in the settings. `sources` are searched for
/// one that may be the same source under a new name.
pub fn unknown_source(
    writer: &AlertWriter,
    source: &SourceStatus,
    sources: &[SourceStatus],
) -> Alert {
    let name = source.name().as_str();
    let text = message!(ALERT_UNKNOWN_SOURCE, grouped(source.patrons));
    let retire = ["source", "retire", name];
    let last_run = source.past.runs.last().map_or(0, |run| run.id);
    let began_later = |other: &&SourceStatus| {
        other.is_in_settings && other.past.first_run.is_none_or(|first| first > last_run)
    };
    match sources.iter().filter(began_later).collect::<Vec<_>>()[..] {
        [successor] => {
            let mut alert =
                writer.alert(Kind::Unknown, &text, &["source", "rename", name, successor.name()]);
            alert.steps.push(writer.step(MessageId::LABEL_IF_ENDED, &retire));
            alert
        }
        _ => writer.alert(Kind::Unknown, &text, &retire),
    }
}

/// Returns the alert that the state of a target calls for, if there is one.
pub fn of_target(writer: &AlertWriter, target: &TargetStatus) -> Option<Alert> {
    if let Some(failure) = &target.stored.failure {
        return Some(failed(writer, &failure.reason));
    }
    if let (State::Late, Some(oldest)) = (target.state, target.waiting.first()) {
        let text =
            message!(ALERT_OUTBOX_LATE, target.waiting.len(), oldest.file.display(), oldest.at);
        return Some(writer.alert(Kind::Late, &text, &["status"]));
    }
    if target.state != State::Never {
        return None;
    }
    let name = target.name.as_str();
    let mut alert =
        writer.alert(Kind::Late, &message!(ALERT_NO_DELIVERY_YET), &["export", "--to", name]);
    alert
        .steps
        .push(writer.step(MessageId::LABEL_IF_IT_HAS_THEM, &["export", "--to", name, "--mark"]));
    Some(alert)
}

pub fn unknown_target(writer: &AlertWriter, name: &str) -> Alert {
    writer.alert(
        Kind::Unknown,
        &message!(ALERT_UNKNOWN_TARGET),
        &["export", "--to", name, "--retire"],
    )
}
