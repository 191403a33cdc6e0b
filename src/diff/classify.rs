//! The kinds of difference between two reports' lines for one patron.

use super::group::Group;
use super::read::{Shape, Transcript};
use crate::message::Msg;
use crate::order::Ordered;
use itertools::Itertools;

/// The gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    AcceptedAndRejected,
    OnlyInLegacy,
    OnlyInNew,
    OtherLines,
    ClosingDelete,
    SoundSections,
    LineOrder,
    GeneratedId,
    MessageNumber,
}

impl Kind {
    /// Each with its description.
    pub const ALL: [(Self, Msg); 9] = [
        (Self::AcceptedAndRejected, Msg::DIFF_VERDICT),
        (Self::OnlyInLegacy, Msg::DIFF_ONLY_LEGACY),
        (Self::OnlyInNew, Msg::DIFF_ONLY_NEW),
        (Self::OtherLines, Msg::DIFF_LINES),
        (Self::ClosingDelete, Msg::DIFF_CLOSING_DELETE),
        (Self::SoundSections, Msg::DIFF_SOUND_SECTIONS),
        (Self::LineOrder, Msg::DIFF_ORDER),
        (Self::GeneratedId, Msg::DIFF_GENERATED_ID),
        (Self::MessageNumber, Msg::DIFF_NUMBER),
    ];

    pub fn is_strict_only(self) -> bool {
        self >= Self::ClosingDelete
    }
}

pub fn kinds(reports: [&Transcript; 2], sides: &[Option<Group>; 2]) -> Vec<Kind> {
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
    // A real DELETE looks like a closing one if it comes last, so lines are set aside only if they must be.
    if !same_meanings(&sorted(&compared)) {
        let is_filler = |shape: &Shape| shape.meaning.msg() == Some(Msg::OTHER_PROBLEMS);
        compared = shapes(&|group, line, shape| {
            group.closing.binary_search(&line).is_err() && !is_filler(shape)
        });
        if !same_meanings(&sorted(&compared)) {
            return vec![Kind::OtherLines];
        }
        kinds.push(if groups[0].is_accepted { Kind::ClosingDelete } else { Kind::SoundSections });
    }
    let ([a, b], ids) = (sorted(&compared), groups.map(|group| &group.id));
    let renumbered =
        a.iter().zip(b).any(|(a, b)| !a.code.is_empty() && !b.code.is_empty() && a.code != b.code);
    kinds.extend((!same_meanings(&compared)).then_some(Kind::LineOrder));
    kinds.extend((ids[0] != ids[1]).then_some(Kind::GeneratedId));
    kinds.extend(renumbered.then_some(Kind::MessageNumber));
    kinds
}

fn sorted<'a>(sides: &[Vec<&'a Shape>; 2]) -> [Vec<&'a Shape>; 2] {
    sides.each_ref().map(|side| {
        side.iter().copied().ordered_by_key(|shape| (&shape.meaning, &shape.code)).collect()
    })
}

fn same_meanings([a, b]: &[Vec<&Shape>; 2]) -> bool {
    a.iter().map(|shape| &shape.meaning).eq(b.iter().map(|shape| &shape.meaning))
}
