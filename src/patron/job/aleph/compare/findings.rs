//! This module counts differences by field, and keeps a few examples of each.

use super::{Compared, Difference, Kind};
use crate::message::{Message, message};
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const EXAMPLES: usize = 5;

/// The differences of a comparison, counted in groups.
#[derive(Default)]
pub struct Findings {
    pub patrons: u64,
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
pub struct Subject {
    pub title: Message,
    pub count: u64,
    pub examples: Vec<Difference>,
}

impl Subject {
    pub fn unlisted(&self) -> u64 {
        self.count - self.examples.len() as u64
    }
}

impl Findings {
    pub fn add(&mut self, compared: &Compared) {
        self.patrons += 1;
        self.differing += u64::from(!compared.differences.is_empty());
        for difference in &compared.differences {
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
    pub fn subjects(&self) -> Vec<&Subject> {
        self.subjects.values().sorted_by_key(|subject| Reverse(subject.count)).collect()
    }

    pub fn differences(&self) -> u64 {
        self.subjects.values().map(|subject| subject.count).sum()
    }
}
