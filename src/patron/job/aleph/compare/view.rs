//! This module adds up a comparison of the tables, and writes the result as text or as JSON.

use super::{Compared, Difference, FieldCounts, NamedPatrons};
use crate::message::{Messages, message};
use crate::parallel::{AcceptFile, Command, Findings, JsonCause, Tonight};
use crate::text::escape::json;
use crate::text::grouped;
use serde::Serialize;

/// The differences of one group of patrons, counted in both ways.
struct Counted<'a> {
    by_cause: Findings<'a>,
    /// This leaves out the differences that are accepted.
    by_field: FieldCounts,
}

/// A difference as a line of `--format jsonl`.
#[derive(Serialize)]
pub struct Listed<'a> {
    #[serde(flatten)]
    difference: &'a Difference,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    accepted: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    not_in_feed: bool,
}

/// The result of `file20 compare`.
pub struct Summary<'a> {
    messages: &'a Messages,
    is_strict: bool,
    /// If a feed is given, only the patrons whom it names count.
    feed: Option<NamedPatrons>,
    patrons: u64,
    /// The number of patrons who count.
    named: u64,
    agreeing: u64,
    counting: Counted<'a>,
    outside_feed: Counted<'a>,
}

impl<'a> Summary<'a> {
    pub fn new(
        accept: &'a AcceptFile,
        feed: Option<NamedPatrons>,
        is_strict: bool,
        messages: &'a Messages,
    ) -> Self {
        let [counting, outside_feed] = [(); 2].map(|()| Counted {
            by_cause: Findings::new(accept),
            by_field: FieldCounts::default(),
        });
        Self {
            messages,
            is_strict,
            feed,
            patrons: 0,
            named: 0,
            agreeing: 0,
            counting,
            outside_feed,
        }
    }

    /// Adds one patron, and returns their differences.
    pub fn add<'c>(&mut self, compared: &'c Compared) -> Vec<Listed<'c>> {
        let not_in_feed = self.feed.as_ref().is_some_and(|feed| !feed.includes(compared));
        self.patrons += 1;
        self.named += u64::from(!not_in_feed);
        if compared.differences.is_empty() {
            self.agreeing += 1;
            return Vec::new();
        }
        let counted = if not_in_feed { &mut self.outside_feed } else { &mut self.counting };
        let causes = compared.differences.iter().map(|found| found.cause(self.messages));
        let are_accepted = counted.by_cause.add(&compared.patron(), causes.collect());
        let listed: Vec<_> = (compared.differences.iter().zip(are_accepted))
            .map(|(difference, accepted)| Listed { difference, accepted, not_in_feed })
            .collect();
        counted.by_field.add(listed.iter().filter(|one| !one.accepted).map(|one| one.difference));
        listed
    }

    fn not_in_feed(&self) -> u64 {
        self.outside_feed.by_cause.patrons()
    }

    fn totals(&self) -> Vec<String> {
        let agreement = message!(COMPARE_VERDICT, grouped(self.agreeing), grouped(self.patrons));
        let mut totals = vec![self.messages.text(&agreement) + "."];
        if self.feed.is_some() {
            totals.push(self.messages.text(&message!(NAMED_BY_FEED, self.named)));
        }
        let findings = &self.counting.by_cause;
        // Unless some patrons are counted apart, the first sentence says it all.
        if self.agreeing + findings.differing < self.patrons {
            totals.push(self.messages.text(&findings.verdict()));
        }
        totals.extend(findings.remarks(self.messages));
        if self.not_in_feed() > 0 {
            totals.push(self.messages.text(&message!(OUTSIDE_FEED, self.not_in_feed())));
        }
        totals
    }

    pub fn tonight(&self) -> Tonight<'_> {
        Tonight {
            command: Command::Compare,
            is_strict: self.is_strict,
            patrons: self.named,
            totals: self.totals(),
            findings: &self.counting.by_cause,
            outside_feed: self.feed.as_ref().map(|_| &self.outside_feed.by_cause),
        }
    }

    /// Returns the totals, and then each field that differs, with a few examples.
    pub fn text(&self) -> String {
        let mut text =
            self.totals().join("\n") + "\n" + &self.counting.by_field.text(self.messages);
        if self.outside_feed.by_field.differing > 0 {
            text += &format!("\n{}\n", self.messages.text(&message!(HEADING_OUTSIDE_FEED)));
            text += &self.outside_feed.by_field.text(self.messages);
        }
        text
    }

    pub fn json(&self) -> String {
        #[derive(Serialize)]
        struct Object<'a> {
            same: bool,
            strict: bool,
            patrons: u64,
            agreeing: u64,
            differing: u64,
            accepted: u64,
            causes: Vec<JsonCause<'a>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            not_in_feed: Option<Others<'a>>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            notes: Vec<String>,
        }
        #[derive(Serialize)]
        struct Others<'a> {
            patrons: u64,
            causes: Vec<JsonCause<'a>>,
        }
        let findings = &self.counting.by_cause;
        json(&Object {
            same: findings.differing == 0,
            strict: self.is_strict,
            patrons: self.patrons,
            agreeing: self.agreeing,
            differing: findings.differing,
            accepted: findings.accepted,
            causes: findings.json_causes(),
            not_in_feed: self.feed.as_ref().map(|_| Others {
                patrons: self.not_in_feed(),
                causes: self.outside_feed.by_cause.json_causes(),
            }),
            notes: findings.notes(self.messages),
        })
    }
}
