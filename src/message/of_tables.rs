//! This module words what the reader of tables has noticed.

use super::{Message, message};
use crate::input::rows::{Finding, NotData, Partial};
use crate::text::Value;

/// What became of the rows of a feed's tables. The rows that are not named here were read as
/// records. Empty rows and the header are not counted.
#[derive(Clone, Debug, Default)]
pub struct RowCounts {
    pub all: u64,
    /// The number of rows that the mapping skipped.
    pub skipped: u64,
    pub passed_over: Vec<PassedOver>,
}

impl RowCounts {
    /// Returns the sentences that account for every row.
    pub fn message(&self) -> Message {
        let passed_over = self.passed_over.len() as u64;
        let read = self.all.saturating_sub(self.skipped + passed_over);
        message!(ROWS_ACCOUNTED, self.all, read, self.skipped, passed_over)
    }
}

/// A row of a table that was passed over, because it is not data.
#[derive(Clone, Debug)]
pub struct PassedOver {
    /// The file or the sheet, if the run has several.
    pub file: Option<Value>,
    pub line: u64,
    pub reason: NotData,
}

impl PassedOver {
    /// The row's text is never quoted, because a row above the header could hold a PIN.
    pub fn message(&self) -> Message {
        let row = match &self.file {
            Some(file) => format!("{} ({file})", self.line),
            None => self.line.to_string(),
        };
        match self.reason {
            NotData::Title => message!(PASSED_TITLE, row),
            NotData::RepeatedHeader => message!(PASSED_HEADER, row),
            NotData::ToolLine | NotData::QueryError => message!(PASSED_TOOL_LINE, row),
            NotData::Count(_) => message!(PASSED_COUNT, row),
            NotData::PageNumber => message!(PASSED_PAGE, row),
            NotData::Labels => message!(PASSED_LABELS, row),
            NotData::Total => message!(PASSED_TOTAL, row),
            NotData::Summary => message!(PASSED_SUMMARY, row),
            NotData::Note => message!(PASSED_NOTE, row),
            NotData::Remark => message!(PASSED_REMARK, row),
        }
    }
}

/// Returns the warning for something that was noticed about the table in `file`.
pub fn finding(finding: &Finding, file: &str) -> Message {
    match finding {
        Finding::UnreadSheets(sheets) => message!(SHEET_UNREAD, file, sheets.join(", ")),
        Finding::Partial(Partial::NextPage(key)) => message!(PART_NEXT_PAGE, file, key),
        Finding::Partial(Partial::BelowTotal { records, total }) => {
            message!(PART_BELOW_TOTAL, file, records, total)
        }
        Finding::Partial(Partial::ErrorPage(line)) => message!(PART_ERROR_PAGE, file, line),
        Finding::Partial(Partial::Delta) => message!(PART_DELTA, file),
        Finding::CutList(name, line) => message!(LIST_CUT, file, name, line),
        Finding::Utf8(encoding, line) => message!(READ_AS_UTF8, file, encoding, line),
    }
}
