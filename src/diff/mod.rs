//! Comparing two reports: read them back, group their lines by patron, pair and classify.

mod classify;
mod group;
mod pair;
mod read;
mod view;

pub use read::Transcript;

use crate::order::Order;
use classify::Kind;
use group::Group;

/// One patron about whom the reports differ. A side is `None` if that report lacks them.
struct Difference {
    sides: [Option<Group>; 2],
    /// The gravest first.
    kinds: Vec<Kind>,
}

pub struct Comparison<'a> {
    /// The legacy report, then the new one.
    reports: [&'a Transcript; 2],
    patrons: [usize; 2],
    strict: bool,
    /// The gravest first, with those that count only when strict.
    differences: Vec<Difference>,
}

impl<'a> Comparison<'a> {
    pub fn new(legacy: &'a Transcript, new: &'a Transcript, strict: bool) -> Self {
        let reports = [legacy, new];
        // Without wrappers, where a rejection ends is a guess. Both sides must then guess alike.
        let trust_wrappers = reports.iter().all(|report| !report.wrappers.is_empty());
        let groups = reports.map(|report| group::by_patron(report, trust_wrappers));
        let patrons = groups.each_ref().map(Vec::len);
        let pairs = pair::pair(groups)
            .into_iter()
            .map(|sides| Difference { kinds: classify::kinds(reports, &sides), sides });
        let mut differences: Vec<_> =
            pairs.filter(|difference| !difference.kinds.is_empty()).collect();
        differences.order_by_key(|difference| difference.kinds[0]);
        Self { reports, patrons, strict, differences }
    }

    /// How many patrons differ in a way that counts.
    pub fn differing(&self) -> usize {
        self.counted().count()
    }

    fn counts(&self, kind: Kind) -> bool {
        self.strict || !kind.is_strict_only()
    }

    fn counted(&self) -> impl Iterator<Item = &Difference> {
        self.differences.iter().filter(|difference| self.counts(difference.kinds[0]))
    }

    fn count_of(&self, kind: Kind) -> usize {
        self.differences.iter().filter(|difference| difference.kinds.contains(&kind)).count()
    }
}
