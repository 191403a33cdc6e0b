//! This module says how much it costs to take two patrons for the same one. The pairing with the
//! lowest cost is the one that leaves the fewest differences.

use super::group::{Group, LINE_KINDS};

/// The cost of two patrons whose lines differ only as most patrons' lines do.
pub const USUAL: u64 = 1;
/// The least cost of any other difference. Each line that differs adds one, up to [`WORST`].
pub const DIFFERENT: u64 = 6;
/// The cost of an accepted patron with a rejected one.
pub const WORST: u64 = 10;
/// The cost of a patron without a partner. Both reports come from one feed, so that is less likely
/// than any difference.
pub const UNPAIRED: u64 = 15;

/// The costs for two particular reports.
///
/// One loader may write a line for nearly every patron that the other does not. If that counted in
/// full, it would pay to pair a patron with a neighbour who happens to have one line more.
pub struct Costs {
    /// For each kind of line, how many more of them the legacy report usually has for a patron.
    usual_surplus: [i16; LINE_KINDS],
}

impl Costs {
    pub fn of(groups: &[Vec<Group>; 2]) -> Self {
        let usual_surplus = std::array::from_fn(|kind| {
            let [(legacy_lines, legacy_patrons), (new_lines, new_patrons)] =
                groups.each_ref().map(|side| {
                    let counts = side.iter().map(|group| f64::from(group.line_counts[kind]));
                    (counts.clone().sum::<f64>(), counts.filter(|&count| count > 0.0).count())
                });
            let mean = (legacy_lines - new_lines) / legacy_patrons.max(new_patrons).max(1) as f64;
            // A surplus counts as usual once a fifth of the patrons with such lines have it.
            (mean + 0.8 * mean.signum()).trunc() as i16
        });
        Self { usual_surplus }
    }

    pub fn of_pair(&self, legacy: &Group, new: &Group) -> u64 {
        if legacy.is_accepted != new.is_accepted {
            return WORST;
        }
        if legacy.line_counts == new.line_counts {
            return 0;
        }
        let mut unusual = 0;
        for (kind, &usual) in self.usual_surplus.iter().enumerate() {
            let surplus = i16::from(legacy.line_counts[kind]) - i16::from(new.line_counts[kind]);
            unusual += u64::from(surplus.abs_diff(surplus.clamp(usual.min(0), usual.max(0))));
        }
        if unusual == 0 { USUAL } else { (DIFFERENT + unusual).min(WORST) }
    }
}
