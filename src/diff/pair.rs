//! This module finds each patron of one report in the other report.
//!
//! Match-ids, and the IDs that no loader generated, are certain. A generated ID is not: once one
//! loader has given an ID to someone whom the other lacks, the two number everyone differently. So
//! the remaining patrons are paired twice, once trusting those IDs and once only by their order,
//! and the pairing that leaves fewer differences is taken.

use super::align::{align, reach};
use super::cost::{Costs, DIFFERENT, UNPAIRED, WORST};
use super::group::Group;
use super::{LEGACY, NEW};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::hash::Hash;

/// One patron in the legacy report and in the new one. A side is `None` if that report lacks them.
pub struct Pair {
    pub sides: [Option<Group>; 2],
    /// Whether nothing but their order in the reports shows that the two are the same patron.
    pub is_guess: bool,
}

/// Returns the pairs in the order of the legacy report, followed by the patrons that only the new
/// report has.
pub fn pair(groups: [Vec<Group>; 2]) -> Vec<Pair> {
    let costs = Costs::of(&groups);
    let partners = groups.each_ref().map(|side| vec![None; side.len()]);
    let mut certain = Pairing { groups: &groups, costs: &costs, partners, out_of_order: 0 };
    certain.by_certain_ids();
    let is_certain = certain.partners[LEGACY].iter().map(Option::is_some).collect_vec();
    let [partners, _] = certain.completed().partners;

    // If the last new patron got the same ID from both loaders, their counters agree.
    let [last_in_legacy, last_in_new] = groups.each_ref().map(|side| {
        side.iter().filter(|group| group.is_new).filter_map(|group| group.number).max()
    });
    let is_guess = |a: &Group, b: &Group| {
        if a.is_new || b.is_new {
            a.id != b.id || last_in_legacy != last_in_new
        } else {
            a.id != b.id && !a.id.is_empty() && !b.id.is_empty()
        }
    };
    let [legacy, new] = groups;
    let mut new = new.into_iter().map(Some).collect_vec();
    let mut pairs = Vec::new();
    for (index, group) in legacy.into_iter().enumerate() {
        let partner = partners[index].and_then(|partner| new[partner].take());
        let is_guess =
            !is_certain[index] && partner.as_ref().is_some_and(|other| is_guess(&group, other));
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

/// Returns true if two groups that have no certain ID in common may still be about one patron.
fn may_pair(a: &Group, b: &Group) -> bool {
    let is_unidentified =
        |group: &Group| group.has_generated_id || (!group.is_accepted && group.id.is_empty());
    !(a.is_about_run || b.is_about_run)
        && (a.match_id.is_empty() || b.match_id.is_empty())
        && (is_unidentified(a) || is_unidentified(b))
}

/// The groups of both reports and, for each group, the index of its partner so far.
#[derive(Clone)]
struct Pairing<'a> {
    groups: &'a [Vec<Group>; 2],
    costs: &'a Costs,
    partners: [Vec<Option<usize>>; 2],
    /// The number of pairs for which there is neither an ID nor the order as evidence.
    out_of_order: u64,
}

impl<'a> Pairing<'a> {
    /// Groups with the same verdict are paired first, so that a patron who was both accepted and
    /// rejected in one run is paired correctly.
    fn by_certain_ids(&mut self) {
        let any = |_: &Group, _: &Group| true;
        let given_id = |group: &'a Group| named(group.name()).filter(|_| !group.has_generated_id);
        self.by(|group, _| Some((named(&group.match_id)?, &group.id, group.is_accepted)), any);
        self.by(|group, _| Some((given_id(group)?, group.is_accepted)), any);
        self.by(|group, _| Some((named(&group.match_id)?, group.is_accepted)), any);
        self.by(|group, _| named(&group.match_id), any);
        self.by(|group, _| given_id(group), any);
        // A rejection that matched nobody has the match-id in place of an ID.
        for side_with_id in [LEGACY, NEW] {
            self.by(
                |group, side| {
                    named(if side == side_with_id { group.name() } else { &group.match_id })
                },
                any,
            );
        }
    }

    /// Pairs the remaining patrons with or without their generated IDs, whichever does better.
    fn completed(self) -> Self {
        let mut by_ids = self.clone();
        // An ID that one loader has only just generated says nothing about a stored patron.
        by_ids
            .by(|group, _| Some((named(group.name())?, group.is_new, group.is_accepted)), may_pair);
        by_ids.by(|group, _| Some((named(group.name())?, group.is_new)), may_pair);
        let shares_no_id = by_ids.partners == self.partners;
        by_ids.by_order();
        if shares_no_id || by_ids.cost() == 0 {
            return by_ids;
        }
        let mut by_order = self;
        by_order.by_order();
        // Where a stored patron is missing, the order alone can always hide one difference, by leaving
        // out the patron who differs instead. That is no reason to distrust the IDs.
        let missing = by_ids.unpaired(LEGACY).chain(by_ids.unpaired(NEW));
        let missing = missing.filter(|(_, group)| !group.is_new).count() as u64;
        let pairs_more = by_order.unpaired_count() < by_ids.unpaired_count();
        let hidden = if pairs_more { 0 } else { missing * WORST };
        if by_order.cost() + hidden < by_ids.cost() { by_order } else { by_ids }
    }

    fn cost(&self) -> u64 {
        let [legacy, new] = self.groups;
        let pairs = legacy.iter().zip(&self.partners[LEGACY]);
        let differences: u64 = pairs
            .filter_map(|(group, &partner)| Some(self.costs.of_pair(group, &new[partner?])))
            .sum();
        differences + self.unpaired_count() * UNPAIRED + self.out_of_order * DIFFERENT
    }

    /// Aligns the unpaired patrons of both reports that follow the same pair.
    fn by_order(&mut self) {
        // The key is that pair's position in the new report.
        let mut stretches: FxHashMap<Option<usize>, [Vec<usize>; 2]> = FxHashMap::default();
        for side in [LEGACY, NEW] {
            let mut after = None;
            for (index, partner) in self.partners[side].iter().enumerate() {
                match partner {
                    Some(partner) => after = Some(if side == LEGACY { *partner } else { index }),
                    None => stretches.entry(after).or_default()[side].push(index),
                }
            }
        }
        let groups = self.groups;
        let reach = reach(groups[LEGACY].len().max(groups[NEW].len()));
        let mut has_skipped_in_both = false;
        for stretch in stretches.into_values() {
            let group = |side: usize, position: usize| &groups[side][stretch[side][position]];
            let [legacy, new] = [LEGACY, NEW].map(|side| {
                stretch[side].iter().map(|&index| groups[side][index].number).collect_vec()
            });
            let pairs = align([&legacy, &new], reach, |a, b| {
                let (a, b) = (group(LEGACY, a), group(NEW, b));
                may_pair(a, b).then(|| self.costs.of_pair(a, b))
            });
            has_skipped_in_both |= pairs.len() < legacy.len().min(new.len());
            for (a, b) in pairs {
                self.join(stretch[LEGACY][a], stretch[NEW][b]);
            }
        }
        // The new patrons who remain may be listed in another place. But if both lists had to skip
        // someone to line up, they are the ones that a report lacks.
        if !has_skipped_in_both {
            let before = self.unpaired_count();
            self.by(
                |group, _| (group.is_new || !group.is_accepted).then_some(group.is_accepted),
                may_pair,
            );
            self.out_of_order = (before - self.unpaired_count()) / 2;
        }
    }

    fn join(&mut self, legacy: usize, new: usize) {
        self.partners[LEGACY][legacy] = Some(new);
        self.partners[NEW][new] = Some(legacy);
    }

    fn unpaired(&self, side: usize) -> impl Iterator<Item = (usize, &'a Group)> {
        self.groups[side]
            .iter()
            .enumerate()
            .filter(move |&(index, _)| self.partners[side][index].is_none())
    }

    fn unpaired_count(&self) -> u64 {
        self.unpaired(LEGACY).chain(self.unpaired(NEW)).count() as u64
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
        for (a, group) in self.unpaired(LEGACY).collect_vec() {
            let Some(queue) = key(group, LEGACY).and_then(|key| waiting.get_mut(&key)) else {
                continue;
            };
            let place =
                queue.iter().take(LOOK_AHEAD).position(|&b| allows(group, &self.groups[NEW][b]));
            if let Some(b) = place.and_then(|place| queue.remove(place)) {
                self.join(a, b);
            }
        }
    }
}
