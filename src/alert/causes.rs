//! This module counts the causes of rejected records or left-out patrons, so that an alert can list
//! the commonest.

use super::{Affected, Alert, Case, Detail};
use crate::message::{Message, MessageId, Messages, message};
use crate::patron::rows::id_hash;
use crate::text::Value;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The greatest number of causes that an alert lists.
const MAX_LISTED: usize = 5;
/// The greatest number of different texts of one message that are counted separately.
const MAX_TEXTS: usize = 25;

/// The cases that have been collected for one alert.
#[derive(Default)]
pub struct Causes {
    by_message: BTreeMap<MessageId, SameMessage>,
    cases: Vec<Case>,
}

/// The cases that have the same message, though perhaps with different values.
#[derive(Default)]
struct SameMessage {
    count: u64,
    texts: Vec<SameText>,
}

/// The cases that have the same message and the same values.
struct SameText {
    cause: Message,
    count: u64,
    first_id: Value,
    first_place: Place,
}

/// Where a case was found.
#[derive(Clone, Copy)]
pub enum Place {
    Line(u64),
    Row(u64),
    /// The case is a stored patron, and not a record in a file.
    Patron,
    /// The cause says where it is.
    Unknown,
}

impl Causes {
    /// Counts one case. `id` is the record's match-id, or the patron's system ID.
    pub fn add(&mut self, id: &str, cause: &Message, place: Place) {
        let cause_hash = hash_of(cause);
        self.cases.push(Case {
            id_hash: id_hash(id),
            cause_hash,
            is_acknowledged: false,
            loaded_by: None,
        });
        let same = self.by_message.entry(cause.msg).or_default();
        same.count += 1;
        if let Some(text) = same.texts.iter_mut().find(|text| text.cause == *cause) {
            text.count += 1;
        } else if same.texts.len() < MAX_TEXTS {
            same.texts.push(SameText {
                cause: cause.clone(),
                count: 1,
                first_id: id.into(),
                first_place: place,
            });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cases.is_empty()
    }

    /// Gives the cases to an alert, and lists the commonest causes in its details.
    pub fn add_to(self, alert: &mut Alert, messages: &Messages) {
        let mut lines: Vec<_> = self.by_message.values().flat_map(SameMessage::lines).collect();
        lines.sort_by_key(|(count, _)| Reverse(*count));
        lines.truncate(MAX_LISTED);
        let mut unlisted = self.cases.len() as u64;
        for (count, example) in lines {
            unlisted -= count;
            alert.details.push(example.detail(count, messages));
        }
        if unlisted > 0 {
            let text = messages.text(&message!(OTHER_CAUSES));
            alert.details.push(Detail { count: Some(unlisted), text, mentions: Vec::new() });
        }
        alert.affected = Affected::Cases(self.cases);
    }
}

impl SameMessage {
    /// Returns a count and an example for each line to show. A text that repeats has a line of its
    /// own, as a missing code does. The others share a line, as wrong birth dates do.
    fn lines(&self) -> Vec<(u64, &SameText)> {
        let mut lines = Vec::new();
        let mut remaining = self.count;
        for text in self.texts.iter().filter(|text| text.count > 1) {
            lines.push((text.count, text));
            remaining -= text.count;
        }
        if let Some(example) = self.texts.iter().find(|text| text.count == 1) {
            lines.push((remaining, example));
        }
        lines
    }
}

impl SameText {
    fn detail(&self, count: u64, messages: &Messages) -> Detail {
        let cause = messages.text(&self.cause);
        let text = match self.first_place {
            Place::Line(line) => messages.text(&message!(FIRST_ON_LINE, cause, line)),
            Place::Row(row) => messages.text(&message!(FIRST_IN_ROW, cause, row)),
            Place::Patron => messages.text(&message!(FIRST_PATRON, cause, self.first_id)),
            Place::Unknown => cause,
        };
        let mut mentions = self.cause.values.clone();
        mentions.push(self.first_id.clone());
        Detail { count: Some(count), text, mentions }
    }
}

/// Returns a hash of a message's number and values. Alerts store it, so it must never change.
fn hash_of(cause: &Message) -> u64 {
    let mut hash = u64::from(cause.msg.number());
    for value in &cause.values {
        hash = xxh3_64_with_seed(value.as_bytes(), hash);
    }
    hash
}
