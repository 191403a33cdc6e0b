//! This module lines up two lists of patrons in their order, so that one who is missing from a
//! report does not shift all the pairs after them.
//!
//! It fills in the usual table for an edit distance, with a row for each item of the shorter list.
//! To keep the work in proportion to the input, a row has only the cells near the best alignment so
//! far, and those near the alignment at which both lists end together.

use super::cost::{UNPAIRED, USUAL};
use std::ops::Range;

/// Costs are multiplied by this, so that a hint can choose between alignments that cost the same.
const SCALE: u64 = 64;
/// The cost of a cell that cannot be reached. Adding to it does not overflow.
const NEVER: u64 = u64::MAX / 2;

/// Returns how far the search looks to each side, for reports of this many patrons. Short reports
/// are searched completely.
pub fn reach(patrons: usize) -> usize {
    (1_000_000 / patrons.max(1)).max(16)
}

#[derive(Clone, Copy)]
enum Step {
    Pair,
    SkipLong,
    SkipShort,
}

/// The cells of one row, as two ranges of positions in the longer list.
struct Row {
    ranges: [Range<usize>; 2],
    /// The number of cells in all the rows before this one.
    start: usize,
}

impl Row {
    fn around(mut centres: [usize; 2], reach: usize, last: usize, start: usize) -> Self {
        centres.sort_unstable();
        let [first, second] = centres
            .map(|centre| centre.saturating_sub(reach).min(last)..(centre + reach).min(last) + 1);
        let second = second.start.max(first.end)..second.end;
        Self { ranges: [first, second], start }
    }

    fn positions(&self) -> impl Iterator<Item = usize> {
        self.ranges[0].clone().chain(self.ranges[1].clone())
    }

    fn cell(&self, position: usize) -> Option<usize> {
        let [first, second] = &self.ranges;
        if first.contains(&position) {
            Some(position - first.start)
        } else {
            second.contains(&position).then(|| first.len() + position - second.start)
        }
    }
}

/// Returns the positions that are paired in the cheapest way to line up two lists. If several ways
/// are equally cheap, the unpaired come last.
///
/// Each item is the number in a patron's ID, if there is one. `cost` gives the cost of pairing two
/// positions, or `None` if they cannot be the same patron.
pub fn align(
    [one, other]: [&[Option<i64>]; 2],
    reach: usize,
    cost: impl Fn(usize, usize) -> Option<u64>,
) -> Vec<(usize, usize)> {
    let agrees = |position| cost(position, position).is_some_and(|cost| cost <= USUAL);
    if one.len() == other.len() && (0..one.len()).all(agrees) {
        (0..one.len()).map(|position| (position, position)).collect()
    } else if one.len() >= other.len() {
        search(one, other, reach, cost)
    } else {
        let pairs = search(other, one, reach, |long, short| cost(short, long));
        pairs.into_iter().map(|(long, short)| (short, long)).collect()
    }
}

fn search(
    long: &[Option<i64>],
    short: &[Option<i64>],
    reach: usize,
    cost: impl Fn(usize, usize) -> Option<u64>,
) -> Vec<(usize, usize)> {
    let surplus = long.len() - short.len();
    let reach = reach.min(surplus + 32);
    // A cell stands for the first `done` items of `short` and the first `position` items of `long`.
    let mut rows: Vec<Row> = Vec::with_capacity(short.len() + 1);
    let mut steps = Vec::new();
    let (mut costs, mut costs_above) = (Vec::new(), Vec::new());
    let mut best_position = 0;
    for done in 0..=short.len() {
        let row = Row::around([best_position, done + surplus], reach, long.len(), steps.len());
        let above = |position| Some(costs_above[rows.last()?.cell(position)?]);
        let mut left = None;
        let mut lowest = NEVER;
        for position in row.positions() {
            let mut best = (if (done, position) == (0, 0) { 0 } else { NEVER }, Step::Pair);
            if let Some(before) = position.checked_sub(1).and_then(above)
                && let Some(pair) = cost(position - 1, done - 1)
            {
                best.0 = before + pair * SCALE;
            }
            let mut consider = |total: u64, step| {
                if total <= best.0 {
                    best = (total, step);
                }
            };
            if let Some(before) = above(position) {
                consider(before + UNPAIRED * SCALE, Step::SkipShort);
            }
            if let Some((from, before)) = left {
                let hint = u64::from(fills_hole(long, position - 1, short, done));
                consider(
                    before + (position - from) as u64 * UNPAIRED * SCALE - hint,
                    Step::SkipLong,
                );
            }
            if best.0 < lowest {
                (lowest, best_position) = (best.0, position + 1);
            }
            left = Some((position, best.0));
            costs.push(best.0.min(NEVER));
            steps.push(best.1);
        }
        rows.push(row);
        std::mem::swap(&mut costs, &mut costs_above);
        costs.clear();
    }

    let mut pairs = Vec::new();
    let (mut position, mut done) = (long.len(), short.len());
    while position > 0 && done > 0 {
        // The positions between a row's two ranges were skipped in one step.
        let row = &rows[done];
        match row.cell(position).map_or(Step::SkipLong, |cell| steps[row.start + cell]) {
            Step::Pair => {
                (position, done) = (position - 1, done - 1);
                pairs.push((position, done));
            }
            Step::SkipLong => position -= 1,
            Step::SkipShort => done -= 1,
        }
    }
    pairs.reverse();
    pairs
}

/// Whether the IDs suggest that `long[position]` is missing just before `short[next]`. Neighbours
/// are usually as far apart in one loader's numbering as in the other's.
fn fills_hole(long: &[Option<i64>], position: usize, short: &[Option<i64>], next: usize) -> bool {
    let distance = |list: &[Option<i64>], before: Option<usize>, after: usize| {
        Some((*list.get(after)?)? - list[before?]?)
    };
    distance(short, next.checked_sub(1), next)
        .is_some_and(|apart| distance(long, position.checked_sub(1), position + 1) == Some(apart))
}

#[cfg(test)]
mod tests {
    use super::super::cost::DIFFERENT;
    use super::*;
    use itertools::Itertools;

    /// Aligns patrons without IDs. Two have the same lines if they have the same number here.
    fn by_lines(one: &[u64], other: &[u64], reach: usize) -> Vec<(usize, usize)> {
        let ids = [one, other].map(|list| vec![None; list.len()]);
        let cost = |a: usize, b: usize| Some(if one[a] == other[b] { 0 } else { DIFFERENT });
        align([&ids[0], &ids[1]], reach, cost)
    }

    #[test]
    fn a_missing_item_shifts_no_pair() {
        assert_eq!(by_lines(&[1, 2, 3, 4], &[1, 3, 4], 16), [(0, 0), (2, 1), (3, 2)]);
        assert_eq!(by_lines(&[1, 3, 4], &[1, 2, 3, 4], 16), [(0, 0), (1, 2), (2, 3)]);
        assert_eq!(by_lines(&[1, 1, 1], &[1, 1], 16), [(0, 0), (1, 1)]);
        assert_eq!(by_lines(&[1, 2, 1], &[1, 1, 1], 16), [(0, 0), (1, 1), (2, 2)]);
        assert_eq!(by_lines(&[], &[1], 16), []);
    }

    #[test]
    fn each_list_may_lack_an_item() {
        let pairs = by_lines(&[9, 1, 2, 3, 4, 5], &[1, 2, 3, 4, 5, 8], 16);
        assert_eq!(pairs, [(1, 0), (2, 1), (3, 2), (4, 3), (5, 4)]);
    }

    #[test]
    fn a_short_reach_follows_scattered_gaps_and_crosses_a_long_one() {
        let all = (0..3000).collect_vec();
        let is_kept = |item: &u64| !(item % 50 == 7 && *item < 2000 || (2200..2700).contains(item));
        let some = all.iter().copied().filter(is_kept).collect_vec();
        let pairs = by_lines(&all, &some, 4);
        assert_eq!(pairs.iter().map(|&(long, _)| all[long]).collect_vec(), some);
    }

    #[test]
    fn among_patrons_with_the_same_lines_the_ids_show_who_is_missing() {
        let [all, some] = [&[1, 2, 3, 4, 5][..], &[11, 12, 14, 15]]
            .map(|ids| ids.iter().copied().map(Some).collect_vec());
        assert_eq!(align([&all, &some], 16, |_, _| Some(0)), [(0, 0), (1, 1), (3, 2), (4, 3)]);
    }

    #[test]
    fn patrons_who_cannot_be_the_same_stay_unpaired() {
        let ids = [None; 3];
        assert_eq!(align([&ids, &ids], 1, |a, b| (a == 1 && b == 1).then_some(0)), [(1, 1)]);
    }
}
