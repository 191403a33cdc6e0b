//! This module compares two reports, usually one from Aleph and one from file20.
//!
//! `read` turns each report back into lines, and `group` gathers those lines by patron. `pair`
//! finds the same patron in both reports, `classify` says how their lines differ, `causes` puts
//! that into words, and `view` prints the result.

mod align;
mod causes;
mod classify;
mod cost;
mod group;
mod pair;
mod read;
mod rejections;
mod view;

use crate::message::Messages;
use crate::parallel::{AcceptFile, Findings};
use causes::Causes;
use classify::Kind;
use group::Group;
use pair::Pair;
pub use read::ParsedReport;

/// The places of the two reports in an array of two.
const LEGACY: usize = 0;
const NEW: usize = 1;

/// One patron about whom the two reports differ. A side is `None` if that report does not have the
/// patron.
struct Difference {
    sides: [Option<Group>; 2],
    /// The kinds of difference that count and are not accepted, the most serious first.
    kinds: Vec<Kind>,
    /// Whether the two sides were paired only by their order in the reports.
    is_guess: bool,
}

/// The result of comparing two reports.
pub struct Comparison<'a> {
    reports: [&'a ParsedReport; 2],
    messages: &'a Messages,
    strict: bool,
    patrons: [usize; 2],
    /// The number of patrons in either report.
    all_patrons: usize,
    /// The number of new patrons who were paired only by their order in the reports.
    guessed: usize,
    /// The same for the patrons who were stored before.
    drifted: usize,
    /// The number of patrons with each kind of difference. It includes the kinds that count only
    /// with `--strict`, and leaves out what is accepted.
    counts: [usize; Kind::ALL.len()],
    /// The patrons who differ, the most serious first.
    differences: Vec<Difference>,
    findings: Findings<'a>,
}

impl<'a> Comparison<'a> {
    /// Compares the legacy report with the new one.
    pub fn new(
        reports: [&'a ParsedReport; 2],
        strict: bool,
        accept: &'a AcceptFile,
        messages: &'a Messages,
    ) -> Self {
        let groups = group::by_patron(reports);
        let mut comparison = Self {
            reports,
            messages,
            strict,
            patrons: groups.each_ref().map(Vec::len),
            all_patrons: 0,
            guessed: 0,
            drifted: 0,
            counts: Default::default(),
            differences: Vec::new(),
            findings: Findings::new(accept),
        };
        for pair in pair::pair(groups) {
            comparison.add(pair);
        }
        comparison.differences.sort_by_key(|difference| difference.kinds[0]);
        comparison
    }

    fn add(&mut self, Pair { sides, is_guess }: Pair) {
        self.all_patrons += 1;
        let is_new = sides.iter().flatten().any(|group| group.is_new);
        self.guessed += usize::from(is_guess && is_new);
        self.drifted += usize::from(is_guess && !is_new);
        let (counted, harmless): (Vec<_>, Vec<_>) =
            classify::kinds(self.reports, &sides).into_iter().partition(|&kind| self.counts(kind));
        let kinds = self.unaccepted(&sides, &counted);
        for &kind in kinds.iter().chain(&harmless) {
            self.counts[kind as usize] += 1;
        }
        if !kinds.is_empty() {
            self.differences.push(Difference { sides, kinds, is_guess });
        }
    }

    /// Adds a patron's causes to the findings. Returns the kinds that have one that is not accepted.
    fn unaccepted(&mut self, sides: &[Option<Group>; 2], kinds: &[Kind]) -> Vec<Kind> {
        if kinds.is_empty() {
            return Vec::new();
        }
        let causes = Causes { reports: self.reports, sides, messages: self.messages };
        let with_kind =
            |&kind: &Kind| causes.of_kind(kind).into_iter().map(move |cause| (kind, cause));
        let (mut kinds, all): (Vec<_>, Vec<_>) = kinds.iter().flat_map(with_kind).unzip();
        let mut are_accepted = self.findings.add(&causes.patron(), all).into_iter();
        kinds.retain(|_| are_accepted.next() == Some(false));
        kinds.dedup();
        kinds
    }

    /// Returns the number of patrons with a difference that counts.
    pub fn differing(&self) -> usize {
        self.differences.len()
    }

    fn counts(&self, kind: Kind) -> bool {
        self.strict || !kind.is_strict_only()
    }

    /// The kinds that the summary counts, with their counts. Two are listed only if they occur, so
    /// that the summary of other reports stays as users have pinned it.
    fn listed_kinds(&self) -> impl Iterator<Item = (Kind, usize)> {
        let kinds = Kind::ALL.into_iter().map(|(kind, _)| kind).zip(self.counts);
        kinds.filter(|(kind, count)| {
            *count > 0 || ![Kind::LostId, Kind::OtherWording].contains(kind)
        })
    }
}
