//! This module lines up two lists of patrons who have no ID in common, so that one who is missing
//! from a report does not shift all the pairs after them.

/// The cost of pairing two patrons whose lines differ.
const COST_OF_DIFFERENCE: u32 = 2;
/// The cost of leaving a patron without a partner. It is higher, so that a few different patrons are
/// not explained as missing ones.
const COST_OF_GAP: u32 = 3;
/// The number of patrons that each report may lack, beyond the difference between their lengths.
const SLACK: usize = 8;
/// The greatest size of the table that is searched. Longer lists are paired in their order.
const MAX_CELLS: usize = 200_000_000;

#[derive(Clone, Copy)]
enum Step {
    Pair,
    SkipLong,
    SkipShort,
}

/// Returns the positions that are paired in the cheapest way to line up two lists. Each item is a
/// hash of one patron's lines. If several ways are equally cheap, the unpaired come last.
pub fn align(one: &[u64], other: &[u64]) -> Vec<(usize, usize)> {
    if one.len() < other.len() {
        return align(other, one).into_iter().map(|(b, a)| (a, b)).collect();
    }
    let (long, short) = (one, other);
    let surplus = long.len() - short.len();
    let width = surplus + 2 * SLACK + 1;
    if (short.len() + 1).saturating_mul(width) > MAX_CELLS {
        return (0..short.len()).map(|position| (position, position)).collect();
    }

    // A cell stands for the rest of both lists. Its row is the position in `short`, and its column
    // is how far the position in `long` is ahead of that, plus `SLACK`.
    let mut steps = vec![Step::Pair; (short.len() + 1) * width];
    let mut next_row = vec![u32::MAX; width];
    for row in (0..=short.len()).rev() {
        let mut costs = vec![u32::MAX; width];
        for column in (0..width).rev() {
            let Some(position) = (row + column).checked_sub(SLACK).filter(|&at| at <= long.len())
            else {
                continue;
            };
            let mut best = (u32::MAX, Step::Pair);
            let mut consider = |rest: u32, cost: u32, step| {
                if rest.saturating_add(cost) < best.0 {
                    best = (rest + cost, step);
                }
            };
            match (long.get(position), short.get(row)) {
                (None, None) => consider(0, 0, Step::Pair),
                (Some(a), Some(b)) => consider(
                    next_row[column],
                    if a == b { 0 } else { COST_OF_DIFFERENCE },
                    Step::Pair,
                ),
                _ => {}
            }
            if column + 1 < width {
                consider(costs[column + 1], COST_OF_GAP, Step::SkipLong);
            }
            if column > 0 {
                consider(next_row[column - 1], COST_OF_GAP, Step::SkipShort);
            }
            (costs[column], steps[row * width + column]) = best;
        }
        next_row = costs;
    }

    let mut pairs = Vec::new();
    let (mut position, mut row) = (0, 0);
    while position < long.len() && row < short.len() {
        match steps[row * width + position + SLACK - row] {
            Step::Pair => {
                pairs.push((position, row));
                position += 1;
                row += 1;
            }
            Step::SkipLong => position += 1,
            Step::SkipShort => row += 1,
        }
    }
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_item_shifts_no_pair() {
        assert_eq!(align(&[1, 2, 3, 4], &[1, 3, 4]), [(0, 0), (2, 1), (3, 2)]);
        assert_eq!(align(&[1, 3, 4], &[1, 2, 3, 4]), [(0, 0), (1, 2), (2, 3)]);
        assert_eq!(align(&[1, 1, 1], &[1, 1]), [(0, 0), (1, 1)]);
        assert_eq!(align(&[1, 2, 1], &[1, 1, 1]), [(0, 0), (1, 1), (2, 2)]);
        assert_eq!(align(&[], &[1]), []);
    }

    #[test]
    fn each_list_may_lack_an_item() {
        let pairs = align(&[9, 1, 2, 3, 4, 5], &[1, 2, 3, 4, 5, 8]);
        assert_eq!(pairs, [(1, 0), (2, 1), (3, 2), (4, 3), (5, 4)]);
    }
}
