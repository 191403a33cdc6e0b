//! This module collects the patrons whom a run may have confused with someone else.

use crate::alert::{Affected, Alert, AlertWriter, Kind};
use crate::message::{Message, MessageId, message};
use crate::text::{Value, grouped};

/// The greatest number of examples that an alert shows.
const MAX_EXAMPLES: usize = 5;
/// An alert about more patrons than this does not list them, so it does not end when they have all
/// been merged.
const MAX_GROUPS: usize = 10_000;

/// The doubts of one run.
#[derive(Default)]
pub struct IdentityDoubts {
    /// The patrons who may have been overwritten with the data of another person.
    overwritten: Doubts,
    /// The new patrons who may be duplicates.
    duplicates: Doubts,
    /// The merged patrons whom a record for the duplicate has overwritten or deleted.
    undone_merges: Doubts,
}

#[derive(Default)]
struct Doubts {
    count: u64,
    examples: Vec<Message>,
    groups: Vec<Vec<Value>>,
}

impl Doubts {
    fn add(&mut self, patrons: &[&str], example: &Message) {
        self.count += 1;
        if self.examples.len() < MAX_EXAMPLES {
            self.examples.push(example.clone());
        }
        if self.groups.len() < MAX_GROUPS {
            self.groups.push(patrons.iter().map(|&id| id.into()).collect());
        }
    }

    fn alert(self, writer: &AlertWriter, text: MessageId, next: &[&str]) -> Alert {
        let run = writer.run.unwrap_or_default();
        let text = Message::new(text, &[&run, &grouped(self.count)]);
        let mut alert = writer.alert(Kind::Identity, &text, next);
        alert.details = self.examples.iter().map(|example| writer.detail(example)).collect();
        let unshown = self.count - self.examples.len() as u64;
        if unshown > 0 {
            alert.details.push(writer.detail(&message!(MORE_PATRONS, grouped(unshown))));
        }
        if self.groups.len() as u64 == self.count {
            alert.affected = Affected::Groups(self.groups);
        }
        alert
    }
}

impl IdentityDoubts {
    pub fn add_overwritten(&mut self, patron: &str, example: &Message) {
        self.overwritten.add(&[patron], example);
    }

    pub fn add_duplicate(&mut self, new: &str, original: &str, example: &Message) {
        self.duplicates.add(&[new, original], example);
    }

    pub fn add_undone_merge(&mut self, patron: &str, merged_id: &str) {
        self.undone_merges.add(&[patron], &message!(CASE_OF_MERGED_ID, patron, merged_id));
    }

    pub(super) fn alerts(self, writer: &AlertWriter) -> Vec<Alert> {
        let Self { overwritten, duplicates, undone_merges } = self;
        let mut alerts = Vec::new();
        if let Some(first) = undone_merges.groups.iter().flatten().next().cloned() {
            let alert =
                undone_merges.alert(writer, MessageId::ALERT_MERGE_UNDONE, &["history", &first]);
            // The record may have deleted the patron, and that must not end the alert.
            alerts.push(Alert { affected: Affected::Unlisted, ..alert });
        }
        if let Some(first) = overwritten.groups.iter().flatten().next().cloned() {
            alerts.push(overwritten.alert(
                writer,
                MessageId::ALERT_OVERWRITTEN,
                &["history", &first],
            ));
        }
        if duplicates.count > 0 {
            alerts.push(duplicates.alert(
                writer,
                MessageId::ALERT_DUPLICATES,
                &["check", "--duplicates"],
            ));
        }
        alerts
    }
}
