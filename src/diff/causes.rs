//! This module describes how the two reports differ about one patron, in words that name nobody.

use super::classify::{Kind, Lines};
use super::group::Group;
use super::read::{Meaning, ParsedReport, Shape};
use super::{LEGACY, NEW};
use crate::message::{Message, MessageId, Messages, message};
use crate::parallel::{Cause, PatronIds};
use crate::text::is_digits;
use itertools::Itertools;
use std::collections::BTreeMap;

/// Finds the causes of the differences about one patron.
pub struct Causes<'a> {
    pub reports: [&'a ParsedReport; 2],
    pub sides: &'a [Option<Group>; 2],
    pub messages: &'a Messages,
}

/// One line of a report, or none, for each side.
type Example = [Option<String>; 2];

impl Causes<'_> {
    pub fn patron(&self) -> PatronIds {
        let [aleph, ours] =
            self.sides.each_ref().map(|side| side.as_ref().map_or("", Group::name).into());
        let others = self.sides.iter().flatten().map(|group| group.match_id.clone()).collect();
        // A report does not show everyone whom Aleph has. But if it has no line for this patron, there
        // may be no other way to name them.
        let is_ours_ambiguous =
            matches!(self.sides, [Some(_), Some(ours)] if ours.has_generated_id);
        PatronIds { aleph, ours, is_ours_ambiguous, others }
    }

    pub fn of_kind(&self, kind: Kind) -> Vec<Cause> {
        let causes = match (kind, self.sides) {
            (Kind::LostId, [Some(a), Some(b)]) => self.lost_ids(self.lines(a, b)),
            (Kind::AcceptedAndRejected, [Some(a), Some(b)]) => {
                if a.is_accepted {
                    self.rejections(NEW, b)
                } else {
                    self.rejections(LEGACY, a)
                }
            }
            (Kind::OtherLines, [Some(a), Some(b)]) => self.other_lines(self.lines(a, b)),
            (Kind::OnlyInLegacy, [Some(group), _]) => self.one_sided(LEGACY, group),
            (Kind::OnlyInNew, [_, Some(group)]) => self.one_sided(NEW, group),
            (Kind::OtherWording, _) => vec![(message!(CAUSE_WORDING), self.first_lines())],
            _ => vec![(Message::new(kind.description(), &[]), self.first_lines())],
        };
        let cause = |(message, values)| Cause {
            text: self.messages.text(&message),
            rank: kind as u8,
            values,
        };
        causes.into_iter().map(cause).collect()
    }

    fn lines<'a>(&'a self, legacy: &'a Group, new: &'a Group) -> Lines<'a> {
        Lines { reports: self.reports, groups: [legacy, new] }
    }

    /// Returns the causes for a record that only the report on `side` has.
    fn one_sided(&self, side: usize, group: &Group) -> Vec<(Message, Example)> {
        let is_of_rights = |&line: &usize| self.reports[side].meaning(line).is("z305", "REWRITE");
        let what = match group {
            Group { is_unread: true, .. } => message!(CAUSE_UNKNOWN_LINE),
            Group { is_about_run: true, .. } => message!(CAUSE_WHOLE_RUN),
            Group { is_accepted: false, .. } => return self.rejections(side, group),
            Group { is_new: true, .. } => message!(CAUSE_NEW_PATRON),
            Group { lines, .. } if lines.iter().all(is_of_rights) => message!(CAUSE_EXPIRY),
            Group { .. } => message!(CAUSE_STORED_PATRON),
        };
        let msg = [MessageId::CAUSE_ONLY_LEGACY, MessageId::CAUSE_ONLY_OURS][side];
        vec![(Message::new(msg, &[&self.messages.text(&what)]), self.first_lines())]
    }

    /// Returns a group's lines without those for sound sections, or else its first line.
    fn telling_lines(&self, side: usize, group: &Group) -> Vec<usize> {
        let mut lines = group.lines.clone();
        lines.retain(|&line| !self.reports[side].meaning(line).is_filler());
        if lines.is_empty() {
            lines.extend(group.lines.first());
        }
        lines
    }

    /// Returns each side's first line that says something.
    fn first_lines(&self) -> Example {
        [LEGACY, NEW].map(|side| {
            let lines = self.telling_lines(side, self.sides[side].as_ref()?);
            Some(self.reports[side].display_with_detail(*lines.first()?))
        })
    }

    fn lost_ids(&self, lines: Lines) -> Vec<(Message, Example)> {
        let report = self.reports[NEW];
        let mut causes = Vec::new();
        for line in lines.essential().lost_ids {
            let example = [None, Some(report.display_with_detail(line))];
            let types =
                report.detail(line).and_then(|text| report.known_details.removed_types(text));
            match types.filter(|types| !types.is_empty()) {
                Some(types) => causes.extend(
                    types
                        .iter()
                        .map(|key_type| (message!(CAUSE_REPLACED, key_type), example.clone())),
                ),
                None => causes.push((message!(CAUSE_DELETED), example)),
            }
        }
        causes
    }

    /// Returns a cause for each faulty section of the record that only `side` rejected.
    fn rejections(&self, side: usize, group: &Group) -> Vec<(Message, Example)> {
        let report = self.reports[side];
        let msg = [MessageId::CAUSE_REJECTED_BY_LEGACY, MessageId::CAUSE_REJECTED_BY_US][side];
        let cause = |line: usize| {
            let reason =
                report.detail(line).and_then(|text| report.known_details.without_values(text));
            let mut example = self.first_lines();
            example[side] = Some(report.display_with_detail(line));
            (
                Message::new(msg, &[&reason.unwrap_or_else(|| self.name(report.shape(line)))]),
                example,
            )
        };
        self.telling_lines(side, group).into_iter().map(cause).collect()
    }

    /// Returns a cause for each line that one side lacks. Two such lines about the same table are
    /// one cause.
    fn other_lines(&self, lines: Lines) -> Vec<(Message, Example)> {
        let mut surplus = BTreeMap::new();
        for (shapes, sign) in lines.essential().shapes.into_iter().zip([1, -1]) {
            for shape in shapes {
                surplus.entry(&shape.meaning).or_insert((0, shape)).0 += sign;
            }
        }
        let [legacy, mut new] = [1, -1].map(|sign| {
            let more = surplus.values().filter(|(count, _)| count * sign > 0);
            more.map(|&(_, shape)| shape).collect_vec()
        });
        let shown = |side: usize, shape: &Shape| Some(shape.display(&lines.groups[side].id));
        let mut causes = Vec::new();
        for theirs in legacy {
            let (table, action) = theirs.meaning.table_and_action();
            let alike = new.iter().map(|ours| ours.meaning.table_and_action()).enumerate();
            let alike = alike.filter(|(_, other)| !table.is_empty() && other.0 == table);
            let nearest = alike.min_by_key(|(_, other)| other.1 != action).map(|(index, _)| index);
            causes.push(match nearest.map(|index| new.remove(index)) {
                Some(ours) => (
                    message!(CAUSE_LINES, self.name(theirs), self.name(ours)),
                    [shown(LEGACY, theirs), shown(NEW, ours)],
                ),
                None => {
                    (message!(CAUSE_ONLY_LEGACY, self.name(theirs)), [shown(LEGACY, theirs), None])
                }
            });
        }
        let only_ours =
            |ours| (message!(CAUSE_ONLY_OURS, self.name(ours)), [None, shown(NEW, ours)]);
        causes.extend(new.into_iter().map(only_ours));
        causes
    }

    /// Names a line by its number, and then by its action and table or its first sentence. The words
    /// of an unknown message are left out, because they may name a patron.
    fn name(&self, shape: &Shape) -> String {
        match &shape.meaning {
            Meaning::Known { msg, table, .. } if !shape.meaning.is_success() => {
                let text = self.messages.text(&Message::new(*msg, &[table]));
                format!("{} {}", msg.number(), text.split(". ").next().unwrap_or_default())
            }
            Meaning::Known { msg, table, action } => {
                let parts = [&msg.number().to_string(), action.as_str(), table.as_str()];
                parts.iter().filter(|part| !part.is_empty()).join(" ")
            }
            Meaning::Unknown(_) if is_digits(&shape.code) && shape.code.len() <= 5 => {
                shape.code.to_string()
            }
            Meaning::Unknown(_) => self.messages.text(&message!(CAUSE_UNKNOWN_LINE)),
        }
    }
}
