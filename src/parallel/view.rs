//! This module writes the causes of a night's differences as text and as JSON.

use super::findings::Group;
use super::{Findings, Tonight};
use crate::message::{Message, Messages, message};
use crate::text::escape::visible;
use crate::text::grouped;
use itertools::Itertools;
use serde::Serialize;

/// One cause in the JSON output.
#[derive(Serialize)]
pub struct JsonCause<'a> {
    cause: &'a str,
    patrons: u64,
    examples: Vec<&'a str>,
    accepted: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reasons: Vec<&'a str>,
}

impl Findings<'_> {
    pub fn json_causes(&self) -> Vec<JsonCause<'_>> {
        let groups = self.groups().into_iter();
        let causes = groups.map(|group| JsonCause {
            cause: &group.cause,
            patrons: group.patrons,
            examples: group.examples.iter().map(|example| example.patron.as_str()).collect(),
            accepted: group.is_accepted(),
            reasons: group.reasons(),
        });
        causes.collect()
    }

    pub fn verdict(&self) -> Message {
        match (self.differing, self.accepted) {
            (0, 0) => message!(DIFF_NONE),
            (0, _) => message!(NOTHING_UNEXPLAINED),
            (differing, _) => message!(DIFF_SOME, differing),
        }
    }

    /// Returns the sentences about what was accepted. There are none without an accept file.
    pub fn remarks(&self, messages: &Messages) -> Vec<String> {
        let accepted = (self.accepted > 0).then(|| message!(ALL_ACCEPTED, self.accepted));
        accepted.iter().map(|total| messages.text(total)).chain(self.notes(messages)).collect()
    }
}

impl Tonight<'_> {
    pub(super) fn unexplained(&self) -> Vec<&Group<'_>> {
        self.findings.groups().into_iter().filter(|group| !group.is_accepted()).collect()
    }

    pub(super) fn accepted(&self) -> Vec<&Group<'_>> {
        self.findings.groups().into_iter().filter(|group| group.is_accepted()).collect()
    }

    pub(super) fn not_in_feed(&self) -> Vec<&Group<'_>> {
        self.outside_feed.map(Findings::groups).unwrap_or_default()
    }

    /// Returns the totals, and then every cause with its count and a few patrons.
    pub fn brief(&self, messages: &Messages) -> String {
        let mut text = self.totals.iter().map(|sentence| format!("{sentence}\n")).join("");
        for (heading, groups) in [
            (message!(HEADING_OF_CAUSES), self.unexplained()),
            (message!(HEADING_OF_ACCEPTED), self.accepted()),
            (message!(HEADING_OUTSIDE_FEED), self.not_in_feed()),
        ] {
            if !groups.is_empty() {
                text += &format!("\n{}\n", messages.text(&heading));
                text.extend(groups.iter().map(|group| group.brief(messages)));
            }
        }
        text
    }
}

impl Group<'_> {
    /// The number of patrons who are not among the examples.
    pub fn unlisted(&self) -> u64 {
        self.patrons - self.examples.len() as u64
    }

    fn brief(&self, messages: &Messages) -> String {
        let patrons = self.examples.iter().map(|example| visible(&example.patron).into_owned());
        let more = message!(COMPARE_MORE, grouped(self.unlisted()));
        let patrons = patrons.chain((self.unlisted() > 0).then(|| messages.text(&more))).join(", ");
        let mut text = format!("{:>7}  {}\n{:9}{patrons}\n", grouped(self.patrons), self.cause, "");
        for reason in self.reasons() {
            text += &format!("{:9}{}\n", "", messages.text(&message!(ACCEPTED_BECAUSE, reason)));
        }
        text
    }
}
