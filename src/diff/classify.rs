//! This module classifies the differences between the lines that two reports have for one patron.

use super::group::Group;
use super::read::{ParsedReport, Shape};
use crate::message::MessageId;
use itertools::Itertools;

/// A kind of difference. The variants are ordered from the most serious to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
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
    pub const ALL: [(Self, MessageId); 10] = [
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

    pub fn is_strict_only(self) -> bool {
        self >= Self::ClosingDelete
    }
}

pub fn kinds(reports: [&ParsedReport; 2], sides: &[Option<Group>; 2]) -> Vec<Kind> {
    let groups = match sides {
        [Some(a), Some(b)] if a.is_accepted == b.is_accepted => [a, b],
        [Some(_), Some(_)] => return vec![Kind::AcceptedAndRejected],
        [Some(_), None] => return vec![Kind::OnlyInLegacy],
        [None, _] => return vec![Kind::OnlyInNew],
    };
    let shapes = |keep: &dyn Fn(&Group, usize, &Shape) -> bool| {
        [0, 1].map(|side| {
            let lines = groups[side].lines.iter().map(|&line| (line, reports[side].shape(line)));
            lines
                .filter(|&(line, shape)| keep(groups[side], line, shape))
                .map(|(_, shape)| shape)
                .collect_vec()
        })
    };
    let mut kinds = Vec::new();
    let mut compared = shapes(&|_, _, _| true);
    if differ_only_in_wording(&compared) {
        return vec![Kind::OtherWording];
    }
    // A real DELETE looks like a closing one if it comes last. The closing lines are therefore left
    // out only if the reports differ with them.
    if !same_meanings(&sorted(&compared)) {
        let is_filler = |shape: &Shape| shape.meaning.msg() == Some(MessageId::OTHER_PROBLEMS);
        compared = shapes(&|group, line, shape| {
            group.closing.binary_search(&line).is_err() && !is_filler(shape)
        });
        if !same_meanings(&sorted(&compared)) {
            return vec![Kind::OtherLines];
        }
        kinds.push(if groups[0].is_accepted { Kind::ClosingDelete } else { Kind::SoundSections });
    }
    let [a, b] = sorted(&compared);
    let is_reworded = a.iter().zip(&b).any(|(a, b)| a.other_wording != b.other_wording);
    if is_reworded {
        kinds.insert(0, Kind::OtherWording);
    }
    let renumbered =
        a.iter().zip(b).any(|(a, b)| !a.code.is_empty() && !b.code.is_empty() && a.code != b.code);
    if !same_meanings(&compared) {
        kinds.push(Kind::LineOrder);
    }
    if groups[0].id != groups[1].id {
        kinds.push(Kind::GeneratedId);
    }
    if renumbered {
        kinds.push(Kind::MessageNumber);
    }
    kinds
}

/// Whether both sides have the same message numbers in the same order, and some of the lines differ
/// in words that no message table explains.
fn differ_only_in_wording([a, b]: &[Vec<&Shape>; 2]) -> bool {
    let is_same =
        |(a, b): (&&Shape, &&Shape)| a.meaning == b.meaning && a.other_wording == b.other_wording;
    let may_be_same = |(a, b): (&&Shape, &&Shape)| {
        !a.code.is_empty() && a.code == b.code && a.meaning.may_mean(&b.meaning)
    };
    a.len() == b.len() && a.iter().zip(b).all(may_be_same) && !a.iter().zip(b).all(is_same)
}

fn sorted<'a>(sides: &[Vec<&'a Shape>; 2]) -> [Vec<&'a Shape>; 2] {
    sides.each_ref().map(|side| {
        side.iter().copied().sorted_by_key(|shape| (&shape.meaning, &shape.code)).collect()
    })
}

fn same_meanings([a, b]: &[Vec<&Shape>; 2]) -> bool {
    a.iter().map(|shape| &shape.meaning).eq(b.iter().map(|shape| &shape.meaning))
}
