//! A run's totals, counted from the outcomes that its report shows.

use super::{Outcome, Verdict};
use crate::message::{Messages, Msg, Note, note};
use crate::output::OutputError;
use std::time::Duration;

/// A warning that every record earns would otherwise bury the others.
const WARNINGS_OF_A_KIND: u64 = 20;

/// How many records a run read, and what became of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// Records in the input.
    pub read: u64,
    /// Records that created a patron.
    pub new: u64,
    /// Records that changed a stored row, and patrons who expired because the feed left them out.
    pub changed: u64,
    /// Records that were accepted and changed nothing.
    pub unchanged: u64,
    /// Records that deleted a patron.
    pub deleted: u64,
    /// Records that were refused whole.
    pub rejected: u64,
    /// Warnings, which never stop a record.
    pub warnings: u64,
}

impl Totals {
    pub(crate) fn count(&mut self, verdict: Verdict) {
        *match verdict {
            Verdict::New => &mut self.new,
            Verdict::Changed => &mut self.changed,
            Verdict::Unchanged => &mut self.unchanged,
            Verdict::Deleted => &mut self.deleted,
            Verdict::Rejected => &mut self.rejected,
        } += 1;
    }
}

/// The totals in the order that they are shown. No method, since those of [`Totals`] are public.
pub fn named_totals(totals: &Totals) -> [(&'static str, u64); 7] {
    let Totals { read, new, changed, unchanged, deleted, rejected, warnings } = *totals;
    [
        ("read", read),
        ("new", new),
        ("changed", changed),
        ("unchanged", unchanged),
        ("deleted", deleted),
        ("rejected", rejected),
        ("warnings", warnings),
    ]
}

#[derive(Debug)]
struct WarningKind {
    msg: Msg,
    count: u64,
    first: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Summary {
    pub totals: Totals,
    /// The rows that a mapping left out. They are no records.
    pub skipped: u64,
    pub dry_run: bool,
    /// The number under which the journal has the run.
    pub run: Option<u64>,
    /// The guards that stopped it.
    pub stops: Vec<Note>,
    /// Warnings about the run as a whole.
    pub notes: Vec<Note>,
    /// Files that could not be put in place once the run was over.
    pub unpublished: Vec<OutputError>,
    record_warnings: Vec<WarningKind>,
}

impl Summary {
    pub(super) fn new(dry_run: bool) -> Self {
        Self { dry_run, ..Self::default() }
    }

    pub(super) fn count(&mut self, outcome: &Outcome, messages: &Messages) {
        if outcome.origin.is_some() {
            self.totals.read += 1;
            self.totals.count(outcome.verdict);
        } else if outcome.verdict == Verdict::Changed {
            self.totals.changed += 1;
        }
        for warning in &outcome.warnings {
            self.totals.warnings += 1;
            let (kinds, msg) = (&mut self.record_warnings, warning.note.msg);
            let index = kinds.iter().position(|kind| kind.msg == msg).unwrap_or_else(|| {
                kinds.push(WarningKind { msg, count: 0, first: Vec::new() });
                kinds.len() - 1
            });
            kinds[index].count += 1;
            if kinds[index].count <= WARNINGS_OF_A_KIND {
                kinds[index].first.push(outcome.explain(warning, messages));
            }
        }
    }

    pub fn is_stored(&self) -> bool {
        !self.dry_run && self.stops.is_empty()
    }

    /// The warnings for a person to read: the first few of each kind, then those of the whole run.
    pub fn warnings(&self, messages: &Messages) -> Vec<String> {
        let mut warnings = Vec::new();
        for kind in &self.record_warnings {
            warnings.extend_from_slice(&kind.first);
            if kind.count > WARNINGS_OF_A_KIND {
                warnings
                    .push(messages.text(&note!(MORE_WARNINGS, kind.count - WARNINGS_OF_A_KIND)));
            }
        }
        warnings.extend(self.notes.iter().map(|note| messages.text(note)));
        warnings
    }

    /// The totals and what became of them, in a line.
    pub fn line(&self, messages: &Messages, elapsed: Option<Duration>) -> String {
        let Totals { read, new, changed, unchanged, deleted, rejected, warnings } = self.totals;
        let totals = note!(TOTALS, read, new, changed, unchanged, deleted, rejected, warnings);
        let skipped = (self.skipped > 0).then(|| note!(ROWS_SKIPPED, self.skipped));
        let time =
            elapsed.map(|elapsed| note!(TIME_TAKEN, format_args!("{:.2}", elapsed.as_secs_f64())));
        let fate = match self.run {
            _ if self.dry_run => Some(note!(DRY_RUN)),
            _ if !self.is_stored() => Some(note!(NOTHING_STORED)),
            run => run.map(|run| note!(STORED_AS_RUN, run)),
        };
        itertools::join(
            [Some(totals), skipped, time, fate].iter().flatten().map(|note| messages.text(note)),
            " ",
        )
    }
}
