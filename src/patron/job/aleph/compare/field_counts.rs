//! This module counts differences by field, and keeps a few examples of each.

use super::{Difference, Kind};
use crate::message::{Message, Messages, message};
use crate::text::grouped;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const EXAMPLES: usize = 5;

/// The differences of a comparison, counted in groups.
#[derive(Default)]
pub struct FieldCounts {
    pub differing: u64,
    subjects: BTreeMap<About, Subject>,
}

/// The key of one group of differences.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct About {
    kind: Kind,
    /// The label of a field, or the name of a table.
    label: &'static str,
    is_in_aleph: bool,
}

/// All the differences in one field, or all the rows or patrons that one side lacks.
struct Subject {
    title: Message,
    count: u64,
    examples: Vec<Difference>,
}

impl Subject {
    fn unlisted(&self) -> u64 {
        self.count - self.examples.len() as u64
    }
}

impl FieldCounts {
    /// Adds the differences of one patron.
    pub fn add<'a>(&mut self, differences: impl IntoIterator<Item = &'a Difference>) {
        let mut differences = differences.into_iter().peekable();
        self.differing += u64::from(differences.peek().is_some());
        for difference in differences {
            let label = difference.field.map_or(difference.table, |field| field.label);
            let about =
                About { kind: difference.kind, label, is_in_aleph: difference.aleph.is_some() };
            let subject = self.subjects.entry(about).or_insert_with_key(|about| {
                let title = match (about.kind, about.is_in_aleph) {
                    (Kind::Field, _) => message!(COMPARE_FIELD, label),
                    (Kind::Row, true) => message!(COMPARE_ROW_IN_ALEPH, label),
                    (Kind::Row, false) => message!(COMPARE_ROW_IN_OURS, label),
                    (Kind::Patron, true) => message!(COMPARE_PATRON_IN_ALEPH),
                    (Kind::Patron, false) => message!(COMPARE_PATRON_IN_OURS),
                };
                Subject { title, count: 0, examples: Vec::new() }
            });
            subject.count += 1;
            if subject.examples.len() < EXAMPLES {
                subject.examples.push(difference.clone());
            }
        }
    }

    /// Returns the groups of differences, the largest first.
    fn subjects(&self) -> Vec<&Subject> {
        self.subjects.values().sorted_by_key(|subject| Reverse(subject.count)).collect()
    }

    pub fn differences(&self) -> u64 {
        self.subjects.values().map(|subject| subject.count).sum()
    }

    /// Returns the text for each group of differences, with its count and examples.
    pub fn text(&self, messages: &Messages) -> String {
        let mut text = String::new();
        for subject in self.subjects() {
            text += &format!("\n{}: {}\n", messages.text(&subject.title), grouped(subject.count));
            for example in &subject.examples {
                let what = match (&example.aleph, &example.ours) {
                    (Some(theirs), Some(own)) => message!(COMPARE_VALUES, theirs, own),
                    (theirs, own) => {
                        message!(
                            COMPARE_FIELD,
                            theirs.as_ref().or(own.as_ref()).map_or("", |key| key)
                        )
                    }
                };
                let line = format!("  {}  {}", messages.text(&example.who()), messages.text(&what));
                text.extend([line.trim_end(), "\n"]);
            }
            if subject.unlisted() > 0 {
                text += &format!(
                    "  {}\n",
                    messages.text(&message!(COMPARE_MORE, grouped(subject.unlisted())))
                );
            }
        }
        text
    }
}

impl Difference {
    fn who(&self) -> Message {
        match (&self.patron, &self.aleph_patron) {
            (Some(own), Some(theirs)) if own != theirs => message!(COMPARE_TWO_IDS, own, theirs),
            (own, theirs) => {
                message!(COMPARE_FIELD, own.as_ref().or(theirs.as_ref()).map_or("", |id| id))
            }
        }
    }
}
