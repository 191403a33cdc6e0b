//! This module records any reason to think that a run has not seen its whole feed. Missing patrons
//! are expired only if there is no such reason.

use std::mem::discriminant;

use crate::input::rows::Finding;
use crate::message::{Message, message};
use crate::stored::last_line::LastLine;

/// A reason to think that some of a feed's patrons were not read. If there are several, the one
/// that is listed first here is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Incompleteness {
    /// No file of the run has any record.
    EmptyFeed,
    /// The file is marked as partial. It is a rejects file, or an export of only some patrons.
    MarkedPartial,
    Rejects,
    /// The record on this line was rejected, and it does not say which patron it is about.
    Nameless(u64),
    /// One of several files has no records.
    NoRecords,
    /// Something on this line might be a record, but was not read as one.
    Skipped(u64),
    /// A file ends on this line in the way that a file that was cut off would.
    PerhapsCut(u64),
    /// A workbook has another sheet with the same columns, which was not read.
    UnreadSheet,
    /// The file says itself that it is only a part, as the first page of a JSON reply does.
    Part,
}

impl Incompleteness {
    pub fn of(finding: &Finding) -> Option<Self> {
        match finding {
            Finding::UnreadSheets(_) => Some(Self::UnreadSheet),
            Finding::Partial(_) => Some(Self::Part),
            Finding::CutList(..) | Finding::Utf8(..) => None,
        }
    }
}

impl LastLine {
    /// Judges a last line that has no line ending. `self` is how the source's previous feed ended,
    /// and `hash` identifies the line.
    ///
    /// The line is doubted if the previous feed had a line ending, or if this same line was doubted
    /// before.
    pub fn then_open(self, hash: u32) -> Self {
        if self == Self::Ended || self == Self::Doubted(hash) {
            Self::Doubted(hash)
        } else {
            Self::Open
        }
    }
}

/// The first reason of each kind, with the name of its file. If there are none, the feed is
/// complete.
#[derive(Debug, Default)]
pub struct Completeness(Vec<(Incompleteness, String)>);

impl Completeness {
    pub fn add(&mut self, gap: Incompleteness, file: &str) {
        if self.0.iter().all(|(known, _)| discriminant(known) != discriminant(&gap)) {
            self.0.push((gap, file.to_owned()));
        }
    }

    /// Returns true if a copy of the records that were read must be marked as partial.
    pub fn is_partial(&self) -> bool {
        self.0.iter().any(|(gap, _)| *gap != Incompleteness::NoRecords)
    }

    pub fn is_marked_partial(&self) -> bool {
        self.0.iter().any(|(gap, _)| *gap == Incompleteness::MarkedPartial)
    }

    pub fn has_skipped(&self) -> bool {
        self.0.iter().any(|(gap, _)| matches!(gap, Incompleteness::Skipped(_)))
    }

    /// Returns the reason why missing patrons must not be expired, if there is one.
    pub fn objection(&self) -> Option<Message> {
        let (gap, file) = self.0.iter().min()?;
        Some(match gap {
            Incompleteness::EmptyFeed => message!(EXPIRY_SKIPPED_EMPTY),
            Incompleteness::MarkedPartial => message!(EXPIRY_SKIPPED_PARTIAL),
            Incompleteness::Rejects => message!(EXPIRY_SKIPPED_REJECTS),
            Incompleteness::Nameless(line) => message!(EXPIRY_SKIPPED_NAMELESS, line),
            Incompleteness::NoRecords => message!(EXPIRY_SKIPPED_EMPTY_FILE, file),
            Incompleteness::Skipped(line) => message!(EXPIRY_SKIPPED_DEBRIS, file, line),
            Incompleteness::Part => message!(EXPIRY_SKIPPED_PART, file),
            Incompleteness::UnreadSheet => message!(EXPIRY_SKIPPED_SHEET, file),
            Incompleteness::PerhapsCut(line) => message!(EXPIRY_SKIPPED_CUT, file, line),
        })
    }
}
