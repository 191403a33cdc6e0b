//! This module counts the patrons who differ, by cause.

use super::accept::{AcceptFile, Entry};
use crate::message::{Message, Messages, message};
use crate::text::Value;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const EXAMPLES: usize = 3;

/// One way in which the two loaders differ about a patron.
pub struct Cause {
    /// A description that names no patron, and is the same on every night.
    pub text: String,
    /// Causes with a lower rank are listed first.
    pub rank: u8,
    /// What Aleph and file20 have for this patron. A side that has nothing is `None`.
    pub values: [Option<String>; 2],
}

/// The IDs by which a patron is known. Any of them may be empty.
pub struct PatronIds {
    pub aleph: Value,
    pub ours: Value,
    /// True if Aleph may have given `ours` to someone else.
    pub is_ours_ambiguous: bool,
    /// The IDs that came from a feed.
    pub others: Vec<Value>,
}

impl PatronIds {
    /// Returns Aleph's ID, file20's and one from the feed, as far as they differ.
    pub fn label(&self) -> String {
        let other = self.others.iter().find(|id| !id.is_empty());
        let ids = [&self.aleph, &self.ours].into_iter().chain(other);
        let label = ids.filter(|id| !id.is_empty()).unique().join(" / ");
        if label.is_empty() { "-".to_owned() } else { label }
    }

    /// Returns the IDs by which an accept file can name the patron. The two loaders give one
    /// generated ID to different people, and it then means Aleph's patron.
    fn names(&self) -> Vec<Value> {
        let ours = [self.ours.clone(), self.label().into()];
        let ours = ours.into_iter().filter(|id| !(self.is_ours_ambiguous && *id == self.ours));
        [&self.aleph].into_iter().chain(&self.others).cloned().chain(ours).collect()
    }
}

pub struct Example {
    pub patron: String,
    pub values: [Option<String>; 2],
}

/// The patrons who have one cause. If it is accepted for only some of them, they are two groups.
pub struct Group<'a> {
    pub cause: String,
    rank: u8,
    pub patrons: u64,
    pub examples: Vec<Example>,
    /// The reasons for which the cause is accepted, by the line of their entry.
    reasons: BTreeMap<u64, &'a str>,
}

impl<'a> Group<'a> {
    pub fn is_accepted(&self) -> bool {
        !self.reasons.is_empty()
    }

    pub fn reasons(&self) -> Vec<&'a str> {
        self.reasons.values().copied().unique().collect()
    }
}

/// The differences of one comparison.
pub struct Findings<'a> {
    pub(super) accept: &'a AcceptFile,
    /// The number of patrons with a difference that is not accepted.
    pub differing: u64,
    /// The number of patrons who have differences, all of which are accepted.
    pub accepted: u64,
    groups: BTreeMap<(String, bool), Group<'a>>,
    /// A note for each entry that would have applied if it had named Aleph's ID, by its line.
    near_misses: BTreeMap<u64, Message>,
}

impl<'a> Findings<'a> {
    pub fn new(accept: &'a AcceptFile) -> Self {
        Self {
            accept,
            differing: 0,
            accepted: 0,
            groups: BTreeMap::new(),
            near_misses: BTreeMap::new(),
        }
    }

    /// Adds one patron's causes. Returns for each whether it is accepted.
    pub fn add(&mut self, patron: &PatronIds, causes: Vec<Cause>) -> Vec<bool> {
        let names = if self.accept.names_patrons() { patron.names() } else { Vec::new() };
        let mut verdicts = BTreeMap::new();
        let mut are_accepted = Vec::new();
        for cause in causes {
            let is_accepted = *verdicts.entry(cause.text.clone()).or_insert_with(|| {
                let entry = self.accept.entry_for(&cause.text, &names);
                self.add_cause(patron, cause, entry);
                entry.is_some()
            });
            are_accepted.push(is_accepted);
        }
        if are_accepted.contains(&false) {
            self.differing += 1;
        } else if !are_accepted.is_empty() {
            self.accepted += 1;
        }
        are_accepted
    }

    fn add_cause(&mut self, patron: &PatronIds, cause: Cause, entry: Option<&'a Entry>) {
        let Cause { text, rank, values } = cause;
        if entry.is_none()
            && let Some(other) = self.accept.entry_for(&text, std::slice::from_ref(&patron.ours))
        {
            let note =
                message!(ACCEPT_OUR_ID, self.accept.name, other.line, patron.ours, patron.label());
            self.near_misses.insert(other.line, note);
        }
        let group =
            self.groups.entry((text, entry.is_some())).or_insert_with_key(|(text, _)| Group {
                cause: text.clone(),
                rank,
                patrons: 0,
                examples: Vec::new(),
                reasons: BTreeMap::new(),
            });
        group.patrons += 1;
        group.reasons.extend(entry.map(|entry| (entry.line, entry.reason.as_str())));
        if group.examples.len() < EXAMPLES {
            group.examples.push(Example { patron: patron.label(), values });
        }
    }

    /// The number of patrons who have any difference, whether it is accepted or not.
    pub fn patrons(&self) -> u64 {
        self.differing + self.accepted
    }

    /// Returns every cause. Those that are not accepted come first, and then the more serious and
    /// the commoner ones.
    pub fn groups(&self) -> Vec<&Group<'a>> {
        let order = |group: &&Group| (group.is_accepted(), group.rank, Reverse(group.patrons));
        self.groups.values().sorted_by_key(order).collect()
    }

    /// Returns what the user should know about the entries of the accept file.
    pub fn notes(&self, messages: &Messages) -> Vec<String> {
        let notes = self.accept.expired.iter().chain(self.near_misses.values());
        notes.map(|note| messages.text(note)).collect()
    }
}
