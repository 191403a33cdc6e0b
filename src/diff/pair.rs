//! This module finds each patron of one report in the other report.
//!
//! It makes several passes, from the surest evidence to the weakest: match-ids, then patron IDs,
//! and last the position in the report.

use super::align::align;
use super::group::Group;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::hash::Hash;

const LEGACY: usize = 0;
const NEW: usize = 1;

/// One patron in the legacy report and in the new one. A side is `None` if that report lacks them.
pub struct Pair {
    pub sides: [Option<Group>; 2],
    /// Whether this is a new patron who was paired only by their order in the reports.
    pub is_guess: bool,
}

/// Returns the pairs in the order of the legacy report, followed by the patrons that only the new
/// report has.
pub fn pair(groups: [Vec<Group>; 2]) -> Vec<Pair> {
    let mut pairing =
        Pairing { groups: &groups, partners: groups.each_ref().map(|side| vec![None; side.len()]) };
    pairing.by_names();
    let is_sure: Vec<_> = pairing.partners[LEGACY].iter().map(Option::is_some).collect();
    pairing.by_position();
    let [partners, _] = pairing.partners;
    let [legacy, new] = groups;
    let mut new: Vec<_> = new.into_iter().map(Some).collect();
    let mut pairs = Vec::new();
    for (index, group) in legacy.into_iter().enumerate() {
        let partner = partners[index].and_then(|partner| new[partner].take());
        let is_guess =
            !is_sure[index] && partner.as_ref().is_some_and(|other| other.is_new || group.is_new);
        pairs.push(Pair { sides: [Some(group), partner], is_guess });
    }
    for group in new.into_iter().flatten() {
        pairs.push(Pair { sides: [None, Some(group)], is_guess: false });
    }
    pairs
}

fn named(name: &str) -> Option<&str> {
    (!name.is_empty()).then_some(name)
}

/// Returns true if the patron's ID was generated in this run. Two loaders can give the same
/// generated ID to different people, so such an ID does not identify anyone.
fn has_doubtful_id(group: &Group) -> bool {
    group.has_generated_id() && (group.is_new || !group.is_accepted)
}

/// Returns true if two groups that have no ID in common may still be about the same patron.
fn may_pair(a: &Group, b: &Group) -> bool {
    let is_nameless = |group: &Group| !group.is_accepted && group.id.is_empty();
    let could_be_new = |group: &Group| group.is_new || !group.is_accepted;
    (a.match_id.is_empty() || b.match_id.is_empty())
        && (is_nameless(a)
            || is_nameless(b)
            || (could_be_new(a) && could_be_new(b) && (has_doubtful_id(a) || has_doubtful_id(b))))
}

/// Returns true if `fewer` is `more` with gaps where some IDs are missing. If only the highest IDs
/// are missing, any patron may be, because the later ones would each have got the ID before theirs.
fn has_gaps_of(fewer: &FxHashSet<&str>, more: &FxHashSet<&str>) -> bool {
    let highest = fewer.iter().max();
    fewer.is_subset(more) && more.difference(fewer).any(|missing| Some(missing) < highest)
}

/// The groups of both reports and, for each group, the index of its partner so far.
struct Pairing<'a> {
    groups: &'a [Vec<Group>; 2],
    partners: [Vec<Option<usize>>; 2],
}

impl<'a> Pairing<'a> {
    /// Pairs the groups by their IDs. Groups with the same verdict are paired first, so that a
    /// patron who was both accepted and rejected in one run is paired correctly.
    fn by_names(&mut self) {
        let any = |_: &Group, _: &Group| true;
        let sure = |a: &Group, b: &Group| {
            !(has_doubtful_id(a) && has_doubtful_id(b) && (a.is_new || b.is_new))
        };
        let id_and_verdict = |group: &'a Group, _| Some((named(&group.id)?, group.is_accepted));
        self.by(
            |group, _| Some((named(&group.match_id)?, named(&group.id)?, group.is_accepted)),
            any,
        );
        self.by(id_and_verdict, sure);
        self.by(|group, _| Some((named(&group.match_id)?, group.is_accepted)), any);
        self.by(|group, _| named(&group.match_id), any);
        // Generated IDs can be trusted if both reports have exactly the same ones.
        if let [a, b] = self.doubtful_ids()
            && a == b
        {
            self.by(id_and_verdict, may_pair);
        }
        self.by(|group, _| named(group.name()), sure);
        for side_with_id in [LEGACY, NEW] {
            self.by(
                |group, side| {
                    named(if side == side_with_id { group.name() } else { &group.match_id })
                },
                any,
            );
        }
        // They can also be trusted if one report only lacks some of the patrons.
        let [a, b] = self.doubtful_ids();
        let left = [LEGACY, NEW].map(|side| self.unpaired(side).count());
        if a == b || (left[LEGACY] != left[NEW] && (has_gaps_of(&a, &b) || has_gaps_of(&b, &a))) {
            self.by(id_and_verdict, may_pair);
            self.by(|group, _| named(&group.id), may_pair);
        }
    }

    fn doubtful_ids(&self) -> [FxHashSet<&'a str>; 2] {
        let id =
            |(_, group): (usize, &'a Group)| named(&group.id).filter(|_| has_doubtful_id(group));
        [LEGACY, NEW].map(|side| self.unpaired(side).filter_map(id).collect())
    }

    fn by_position(&mut self) {
        // This collects the unpaired patrons of both reports that follow the same pair. The key is
        // that pair's position in the new report.
        let mut gaps: FxHashMap<Option<usize>, [Vec<usize>; 2]> = FxHashMap::default();
        for side in [LEGACY, NEW] {
            let mut after = None;
            for (index, partner) in self.partners[side].iter().enumerate() {
                match partner {
                    Some(partner) => after = Some(if side == LEGACY { *partner } else { index }),
                    None => gaps.entry(after).or_default()[side].push(index),
                }
            }
        }
        let mut has_skipped_in_both = false;
        for [legacy, new] in gaps.into_values() {
            let hashes = |side: usize, indexes: &[usize]| -> Vec<u64> {
                indexes.iter().map(|&index| self.groups[side][index].hash).collect()
            };
            let pairs = align(&hashes(LEGACY, &legacy), &hashes(NEW, &new));
            has_skipped_in_both |= pairs.len() < legacy.len().min(new.len());
            let pairs = pairs.into_iter().map(|(a, b)| (legacy[a], new[b]));
            for (a, b) in
                pairs.filter(|&(a, b)| may_pair(&self.groups[LEGACY][a], &self.groups[NEW][b]))
            {
                self.partners[LEGACY][a] = Some(b);
                self.partners[NEW][b] = Some(a);
            }
        }
        // The patrons who remain may be in another order. If the lists had to be lined up, they are
        // the ones that a report lacks.
        if !has_skipped_in_both {
            self.by(
                |group, _| (group.is_new || !group.is_accepted).then_some(group.is_accepted),
                may_pair,
            );
        }
    }

    fn unpaired(&self, side: usize) -> impl Iterator<Item = (usize, &'a Group)> {
        self.groups[side]
            .iter()
            .enumerate()
            .filter(move |&(index, _)| self.partners[side][index].is_none())
    }

    /// Pairs the unpaired patrons that have the same key and that `allows` accepts, in the order of
    /// the files.
    fn by<K: Eq + Hash>(
        &mut self,
        key: impl Fn(&'a Group, usize) -> Option<K>,
        allows: impl Fn(&Group, &Group) -> bool,
    ) {
        /// The number of patrons with the same key that are tried before giving up.
        const LOOK_AHEAD: usize = 16;
        let mut waiting: FxHashMap<K, VecDeque<usize>> = FxHashMap::default();
        for (index, key) in
            self.unpaired(NEW).filter_map(|(index, group)| Some((index, key(group, NEW)?)))
        {
            waiting.entry(key).or_default().push_back(index);
        }
        for (a, group) in self.unpaired(LEGACY).collect::<Vec<_>>() {
            let Some(queue) = key(group, LEGACY).and_then(|key| waiting.get_mut(&key)) else {
                continue;
            };
            let place =
                queue.iter().take(LOOK_AHEAD).position(|&b| allows(group, &self.groups[NEW][b]));
            if let Some(b) = place.and_then(|place| queue.remove(place)) {
                self.partners[LEGACY][a] = Some(b);
                self.partners[NEW][b] = Some(a);
            }
        }
    }
}
