//! Whether a run has read its feed whole. Only then is a patron whom it has not met missing.

use crate::message::{Note, note};
use std::mem::discriminant;

/// A reason to think that a feed's patrons have not all been met. The most telling come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    /// No file of the run has a record.
    EmptyFeed,
    /// A rejects file, or an export of some patrons.
    MarkedPartial,
    Rejects,
    /// The rejected record on this line does not say whom it means.
    Nameless(u64),
    /// One file of several has no records.
    NoRecords,
    /// Something on this line might be a record, and was not read as one.
    Skipped(u64),
    /// A file ends on this line as one that was cut would.
    PerhapsCut(u64),
    /// A workbook has another sheet with the same columns.
    UnreadSheet,
}

/// How a source's delimited text ends. One that has always ended its last line and now does not
/// has probably been cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LastLine {
    Ended,
    Open,
    /// It was open and left out. With a hash of it, since the same file is no sounder next time.
    Doubted(u32),
}

impl LastLine {
    /// What an open line with this hash is, after `self`.
    pub fn then_open(self, hash: u32) -> Self {
        if self == Self::Ended || self == Self::Doubted(hash) {
            Self::Doubted(hash)
        } else {
            Self::Open
        }
    }

    /// As the database keeps it.
    pub fn number(self) -> i64 {
        match self {
            Self::Ended => -1,
            Self::Open => -2,
            Self::Doubted(hash) => hash.into(),
        }
    }

    pub fn numbered(number: i64) -> Self {
        u32::try_from(number)
            .map_or(if number == -1 { Self::Ended } else { Self::Open }, Self::Doubted)
    }
}

/// The first gap of each kind, with its file. With none, the feed is whole.
#[derive(Debug, Default)]
pub struct Wholeness(Vec<(Gap, String)>);

impl Wholeness {
    pub fn note(&mut self, gap: Gap, file: &str) {
        if self.0.iter().all(|(known, _)| discriminant(known) != discriminant(&gap)) {
            self.0.push((gap, file.to_owned()));
        }
    }

    /// Whether a copy of the records that were read must be marked as partial.
    pub fn leaves_patrons_out(&self) -> bool {
        self.0.iter().any(|(gap, _)| *gap != Gap::NoRecords)
    }

    pub fn is_marked_partial(&self) -> bool {
        self.0.iter().any(|(gap, _)| *gap == Gap::MarkedPartial)
    }

    pub fn has_skipped(&self) -> bool {
        self.0.iter().any(|(gap, _)| matches!(gap, Gap::Skipped(_)))
    }

    /// Why nobody may be expired, if there is a reason.
    pub fn objection(&self) -> Option<Note> {
        let (gap, file) = self.0.iter().min()?;
        Some(match gap {
            Gap::EmptyFeed => note!(EXPIRY_SKIPPED_EMPTY),
            Gap::MarkedPartial => note!(EXPIRY_SKIPPED_PARTIAL),
            Gap::Rejects => note!(EXPIRY_SKIPPED_REJECTS),
            Gap::Nameless(line) => note!(EXPIRY_SKIPPED_NAMELESS, line),
            Gap::NoRecords => note!(EXPIRY_SKIPPED_EMPTY_FILE, file),
            Gap::Skipped(line) => note!(EXPIRY_SKIPPED_DEBRIS, file, line),
            Gap::UnreadSheet => note!(EXPIRY_SKIPPED_SHEET, file),
            Gap::PerhapsCut(line) => note!(EXPIRY_SKIPPED_CUT, file, line),
        })
    }
}
