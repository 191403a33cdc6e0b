//! This module compares two reports, usually one from Aleph and one from file20.
//!
//! `read` turns each report back into lines, and `group` gathers those lines by patron. `pair`
//! finds the same patron in both reports, `classify` says how their lines differ, and `view` prints
//! the result.

mod align;
mod classify;
mod group;
mod pair;
mod read;
mod view;

use classify::Kind;
use group::Group;
use pair::Pair;
pub use read::ParsedReport;

/// One patron about whom the two reports differ. A side is `None` if that report does not have the
/// patron.
struct Difference {
    sides: [Option<Group>; 2],
    /// The kinds of difference, the most serious first.
    kinds: Vec<Kind>,
    /// Whether the two sides were paired only by their order in the reports.
    is_guess: bool,
}

/// The result of comparing two reports.
pub struct Comparison<'a> {
    /// The legacy report, followed by the new one.
    reports: [&'a ParsedReport; 2],
    patrons: [usize; 2],
    /// The number of patrons who were paired only by their order in the reports.
    guessed: usize,
    strict: bool,
    /// The differences, the most serious first. This includes those that count only with
    /// `--strict`.
    differences: Vec<Difference>,
}

impl<'a> Comparison<'a> {
    pub fn new(legacy: &'a ParsedReport, new: &'a ParsedReport, strict: bool) -> Self {
        let reports = [legacy, new];
        // In a report without wrappers, the end of a rejected record has to be guessed. The other
        // report's wrappers are then ignored too, so that both are divided in the same way.
        let trust_wrappers = reports.iter().all(|report| !report.wrappers.is_empty());
        let groups = reports.map(|report| group::by_patron(report, trust_wrappers));
        let patrons = groups.each_ref().map(Vec::len);
        let pairs = pair::pair(groups);
        let guessed = pairs.iter().filter(|pair| pair.is_guess).count();
        let pairs = pairs.into_iter().map(|Pair { sides, is_guess }| Difference {
            kinds: classify::kinds(reports, &sides),
            sides,
            is_guess,
        });
        let mut differences: Vec<_> =
            pairs.filter(|difference| !difference.kinds.is_empty()).collect();
        differences.sort_by_key(|difference| difference.kinds[0]);
        Self { reports, patrons, guessed, strict, differences }
    }

    /// Returns the number of patrons with a difference that counts.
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

    /// The kinds that the summary counts. Other wording is listed only if there is some, so that
    /// the summary of other reports stays as users have pinned it.
    fn listed_kinds(&self) -> impl Iterator<Item = Kind> {
        let kinds = Kind::ALL.into_iter().map(|(kind, _)| kind);
        kinds.filter(|&kind| kind != Kind::OtherWording || self.count_of(kind) > 0)
    }
}
