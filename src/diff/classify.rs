//! This module classifies the differences between the lines that two reports have for one patron.

use super::group::Group;
use super::read::{ParsedReport, Shape};
use super::{LEGACY, NEW};
use crate::message::MessageId;
use itertools::Itertools;

/// A kind of difference. The variants are ordered from the most serious to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    LostId,
    AcceptedAndRejected,
    OnlyInLegacy,
    OnlyInNew,
    OtherLines,
    OtherWording,
    ClosingDelete,
    SoundSections,
    LineOrder,
    GeneratedId,
    MessageNumber,
}

impl Kind {
    /// Every kind, with the message that describes it.
    pub const ALL: [(Self, MessageId); 11] = [
        (Self::LostId, MessageId::DIFF_LOST_ID),
        (Self::AcceptedAndRejected, MessageId::DIFF_VERDICT),
        (Self::OnlyInLegacy, MessageId::DIFF_ONLY_LEGACY),
        (Self::OnlyInNew, MessageId::DIFF_ONLY_NEW),
        (Self::OtherLines, MessageId::DIFF_LINES),
        (Self::OtherWording, MessageId::DIFF_WORDING),
        (Self::ClosingDelete, MessageId::DIFF_CLOSING_DELETE),
        (Self::SoundSections, MessageId::DIFF_SOUND_SECTIONS),
        (Self::LineOrder, MessageId::DIFF_ORDER),
        (Self::GeneratedId, MessageId::DIFF_GENERATED_ID),
        (Self::MessageNumber, MessageId::DIFF_NUMBER),
    ];

    pub fn description(self) -> MessageId {
        Self::ALL[self as usize].1
    }

    pub fn is_strict_only(self) -> bool {
        self >= Self::ClosingDelete
    }
}

/// What a DELETE line for z308 stands for.
#[derive(PartialEq)]
enum Deletion {
    /// It is the closing line of a replacement that lost no ID, as far as the report shows.
    Closing,
    /// file20 removed an ID, by action D or by replacement.
    Removal,
    Other,
}

/// One patron's lines in both reports.
#[derive(Clone, Copy)]
pub struct Lines<'a> {
    pub reports: [&'a ParsedReport; 2],
    pub groups: [&'a Group; 2],
}

/// The lines of both sides that are left when the differences that never count are taken out.
pub struct Essential<'a> {
    pub shapes: [Vec<&'a Shape>; 2],
    /// The lines on which file20 removed an ID, if the legacy report has no DELETE at all. They are
    /// not among the shapes.
    pub lost_ids: Vec<usize>,
    has_dropped_harmless: bool,
}

pub fn kinds(reports: [&ParsedReport; 2], sides: &[Option<Group>; 2]) -> Vec<Kind> {
    match sides {
        [Some(a), Some(b)] if a.is_accepted == b.is_accepted || a.is_unread || b.is_unread => {
            Lines { reports, groups: [a, b] }.kinds()
        }
        [Some(_), Some(_)] => vec![Kind::AcceptedAndRejected],
        [Some(_), None] => vec![Kind::OnlyInLegacy],
        [None, _] => vec![Kind::OnlyInNew],
    }
}

impl<'a> Lines<'a> {
    fn all(self) -> [Vec<&'a Shape>; 2] {
        [LEGACY, NEW].map(|side| {
            self.groups[side].lines.iter().map(|&line| self.reports[side].shape(line)).collect()
        })
    }

    fn kinds(self) -> Vec<Kind> {
        let mut compared = self.all();
        if differ_only_in_wording(&compared) {
            return vec![Kind::OtherWording];
        }
        let mut kinds = Vec::new();
        if !same_meanings(&compared) && !same_meanings(&sorted(&compared)) {
            let Essential { shapes, lost_ids, has_dropped_harmless } = self.essential();
            compared = shapes;
            if !lost_ids.is_empty() {
                kinds.push(Kind::LostId);
            }
            if !same_meanings(&sorted(&compared)) {
                kinds.push(Kind::OtherLines);
                return kinds;
            }
            if has_dropped_harmless {
                let is_accepted = self.groups[LEGACY].is_accepted;
                kinds.push(if is_accepted { Kind::ClosingDelete } else { Kind::SoundSections });
            }
        }
        let [a, b] = sorted(&compared);
        if a.iter().zip(&b).any(|(a, b)| a.other_wording != b.other_wording) {
            kinds.push(Kind::OtherWording);
        }
        if !same_meanings(&compared) {
            kinds.push(Kind::LineOrder);
        }
        if self.groups[LEGACY].id != self.groups[NEW].id {
            kinds.push(Kind::GeneratedId);
        }
        if a.iter()
            .zip(b)
            .any(|(a, b)| !a.code.is_empty() && !b.code.is_empty() && a.code != b.code)
        {
            kinds.push(Kind::MessageNumber);
        }
        kinds.sort();
        kinds
    }

    /// Leaves out the lines for the sound sections of a rejection, and the closing DELETE lines
    /// that one side has more than the other.
    pub fn essential(self) -> Essential<'a> {
        let deletes = [LEGACY, NEW].map(|side| {
            let lines = self.groups[side].lines.iter().copied();
            lines
                .filter(|&line| self.reports[side].meaning(line).is("z308", "DELETE"))
                .collect_vec()
        });
        let of_kind = |side: usize, kind| {
            deletes[side].iter().copied().filter(move |&line| self.deletion(side, line) == kind)
        };
        let may_have_lost = self.groups[LEGACY].is_accepted && deletes[LEGACY].is_empty();
        let lost_ids = of_kind(NEW, Deletion::Removal).filter(|_| may_have_lost).collect_vec();
        let mut has_dropped_harmless = false;
        let shapes = [LEGACY, NEW].map(|side| {
            let surplus = deletes[side].len().saturating_sub(deletes[1 - side].len());
            let closing = of_kind(side, Deletion::Closing).take(surplus).collect_vec();
            let mut kept = Vec::new();
            for line in &self.groups[side].lines {
                let shape = self.reports[side].shape(*line);
                if closing.binary_search(line).is_ok() || shape.meaning.is_filler() {
                    has_dropped_harmless = true;
                } else if side == LEGACY || lost_ids.binary_search(line).is_err() {
                    kept.push(shape);
                }
            }
            kept
        });
        Essential { shapes, lost_ids, has_dropped_harmless }
    }

    fn deletion(self, side: usize, line: usize) -> Deletion {
        let report = self.reports[side];
        if report.lines[line].has_lost_no_id {
            return Deletion::Closing;
        }
        match report.detail(line) {
            Some(detail) if report.known_details.removed_types(detail).is_some() => {
                Deletion::Removal
            }
            Some(_) => Deletion::Other,
            // Each of file20's closing lines has a detail, so this is an explicit D. A text report
            // does not say who wrote it, and the new one is taken to be file20's.
            None if report.is_ours.unwrap_or(side == NEW) => Deletion::Removal,
            None if self.groups[side].closing.binary_search(&line).is_ok() => Deletion::Closing,
            None => Deletion::Other,
        }
    }
}

/// Whether both sides have the same message numbers in the same order, and some of the lines differ
/// in words that no message table explains.
fn differ_only_in_wording([a, b]: &[Vec<&Shape>; 2]) -> bool {
    let may_be_same = |(a, b): (&&Shape, &&Shape)| {
        !a.code.is_empty() && a.code == b.code && a.meaning.may_mean(&b.meaning)
    };
    a.len() == b.len()
        && a.iter().zip(b).all(may_be_same)
        && !a.iter().zip(b).all(|(a, b)| a.says_the_same_as(b))
}

fn sorted<'a>(sides: &[Vec<&'a Shape>; 2]) -> [Vec<&'a Shape>; 2] {
    sides.each_ref().map(|side| {
        side.iter().copied().sorted_by_key(|shape| (&shape.meaning, &shape.code)).collect()
    })
}

fn same_meanings([a, b]: &[Vec<&Shape>; 2]) -> bool {
    a.iter().map(|shape| &shape.meaning).eq(b.iter().map(|shape| &shape.meaning))
}
