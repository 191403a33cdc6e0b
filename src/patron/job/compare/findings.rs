//! Differences, counted by what they are about.

use super::{Compared, Difference, Kind};
use crate::message::{Note, note};
use crate::order::Ordered;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const EXAMPLES: usize = 5;

#[derive(Default)]
pub struct Findings {
    pub patrons: u64,
    pub differing: u64,
    subjects: BTreeMap<About, Subject>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct About {
    kind: Kind,
    /// A field's label, or a table's name.
    label: &'static str,
    is_in_aleph: bool,
}

/// All the differences in one field, or all the rows or patrons that one side lacks.
pub struct Subject {
    pub title: Note,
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
                    (Kind::Field, _) => note!(COMPARE_FIELD, label),
                    (Kind::Row, true) => note!(COMPARE_ROW_IN_ALEPH, label),
                    (Kind::Row, false) => note!(COMPARE_ROW_IN_OURS, label),
                    (Kind::Patron, true) => note!(COMPARE_PATRON_IN_ALEPH),
                    (Kind::Patron, false) => note!(COMPARE_PATRON_IN_OURS),
                };
                Subject { title, count: 0, examples: Vec::new() }
            });
            subject.count += 1;
            if subject.examples.len() < EXAMPLES {
                subject.examples.push(difference.clone());
            }
        }
    }

    /// The commonest first.
    pub fn subjects(&self) -> Vec<&Subject> {
        self.subjects.values().ordered_by_key(|subject| Reverse(subject.count)).collect()
    }

    pub fn differences(&self) -> u64 {
        self.subjects.values().map(|subject| subject.count).sum()
    }
}
