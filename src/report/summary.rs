//! This module counts a run's totals and warnings. They come from the same outcomes as the reports,
//! so the two always agree.

use std::path::PathBuf;
use std::time::Duration;

use super::{Outcome, Verdict};
use crate::exit::Exit;
use crate::message::{Message, MessageId, Messages, RowCounts, message};
use crate::output::OutputError;
use crate::run_mode::RunMode;
use crate::stored::source::HeldRun;

/// The greatest number of warnings of one kind that are shown. A warning for every record would
/// otherwise hide all the others.
const WARNINGS_OF_A_KIND: u64 = 20;

/// How many records a run read, and what became of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// The number of records in the input.
    pub read: u64,
    /// The number of records that created a patron.
    pub new: u64,
    /// The number of records that changed a stored row, plus the patrons who expired because the
    /// feed left them out.
    pub changed: u64,
    /// The number of records that were accepted and changed nothing.
    pub unchanged: u64,
    /// The number of records that deleted a patron.
    pub deleted: u64,
    /// The number of records that were rejected.
    pub rejected: u64,
    /// The number of warnings. A warning never rejects a record.
    pub warnings: u64,
    /// The number of patrons who could borrow before the run, and cannot after it. They are also
    /// counted as changed or deleted.
    pub expired: u64,
}

impl Totals {
    /// The totals of a run that is about a single patron.
    pub(crate) fn of_one_record(verdict: Verdict, warnings: usize) -> Self {
        let mut totals = Self { read: 1, warnings: warnings as u64, ..Self::default() };
        totals.count(verdict);
        totals
    }

    pub(crate) fn count(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::New => self.new += 1,
            Verdict::Changed => self.changed += 1,
            Verdict::Unchanged => self.unchanged += 1,
            Verdict::Deleted => self.deleted += 1,
            Verdict::Rejected => self.rejected += 1,
        }
    }
}

/// Returns the totals that text tables show, with their names. It is not a method, because the
/// methods of [`Totals`] are public.
pub fn named_totals(totals: &Totals) -> [(&'static str, u64); 7] {
    let Totals { read, new, changed, unchanged, deleted, rejected, warnings, expired: _ } = *totals;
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

/// The warnings of one kind: their number, and the texts of the first few.
#[derive(Debug)]
struct WarningKind {
    msg: MessageId,
    count: u64,
    first: Vec<String>,
}

/// The totals, warnings and result of one run.
#[derive(Debug, Default)]
pub struct Summary {
    pub totals: Totals,
    /// The rows that a mapping skipped or passed over do not count as records.
    pub rows: RowCounts,
    pub mode: RunMode,
    /// The run's number, if it was stored.
    pub run: Option<u64>,
    /// A message for each guard that stopped the run.
    pub stops: Vec<Message>,
    /// The warnings about the run as a whole.
    pub notes: Vec<Message>,
    /// The errors of files that could not be published after the run had ended.
    pub unpublished: Vec<OutputError>,
    /// The reports and the rejects file that were published.
    pub report_files: Vec<PathBuf>,
    /// If a night's run was stopped, this is what must be stored so that it can be approved.
    pub held: Option<Box<HeldRun>>,
    record_warnings: Vec<WarningKind>,
}

impl Summary {
    pub(super) fn new(mode: RunMode) -> Self {
        Self { mode, ..Self::default() }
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
            let kinds = &mut self.record_warnings;
            let msg = warning.message.msg;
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
        !self.mode.is_dry_run() && self.stops.is_empty()
    }

    /// How a command that has made this run ends.
    pub fn exit(&self) -> Exit {
        let has_lost_a_file = !self.unpublished.is_empty();
        if !self.stops.is_empty() {
            Exit::Stopped
        } else if has_lost_a_file && self.mode.is_dry_run() {
            // A dry run has no other result than its report.
            Exit::NothingDone
        } else {
            Exit::with_findings(has_lost_a_file || self.totals.rejected > 0)
        }
    }

    /// The warnings that say that the run did not do everything, for example that it expired nobody.
    pub fn left_undone(&self) -> impl Iterator<Item = &Message> {
        self.notes.iter().filter(|message| MessageId::LEFT_UNDONE.contains(&message.msg))
    }

    /// Returns the warnings to print: the first few of each kind, followed by those about the whole
    /// run.
    pub fn warnings(&self, messages: &Messages) -> Vec<String> {
        let mut warnings = Vec::new();
        for kind in &self.record_warnings {
            warnings.extend_from_slice(&kind.first);
            if kind.count > WARNINGS_OF_A_KIND {
                warnings
                    .push(messages.text(&message!(MORE_WARNINGS, kind.count - WARNINGS_OF_A_KIND)));
            }
        }
        warnings.extend(self.notes.iter().map(|message| messages.text(message)));
        warnings
    }

    /// Returns one line with the totals, and with whether the run was stored.
    pub fn line(&self, messages: &Messages, elapsed: Option<Duration>) -> String {
        let Totals { read, new, changed, unchanged, deleted, rejected, warnings, expired } =
            self.totals;
        let mut sentences =
            vec![message!(TOTALS, read, new, changed, unchanged, deleted, rejected, warnings)];
        if expired > 0 {
            sentences.push(message!(EXPIRED_COUNT, expired));
        }
        if self.rows.skipped > 0 {
            sentences.push(message!(ROWS_SKIPPED, self.rows.skipped));
        }
        if let Some(elapsed) = elapsed {
            sentences.push(message!(TIME_TAKEN, format!("{:.2}", elapsed.as_secs_f64())));
        }
        if self.mode.is_dry_run() {
            sentences.push(message!(DRY_RUN));
        } else if !self.is_stored() {
            sentences.push(message!(NOTHING_STORED));
        } else if let Some(run) = self.run {
            sentences.push(message!(STORED_AS_RUN, run));
        }
        itertools::join(sentences.iter().map(|sentence| messages.text(sentence)), " ")
    }
}
