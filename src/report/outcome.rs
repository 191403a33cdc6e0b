//! What became of a record. Every report format, and the summary, is a view of these.

use crate::clock::Clock;
use crate::layout::{Field, Row, Rule};
use crate::message::{Messages, Msg, Remark, note};
use crate::text::Value;
use compact_str::ToCompactString;
use std::sync::Arc;

/// Where a record stands in the input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// Only in a run of several files.
    pub file: Option<Arc<str>>,
    pub record: u64,
    pub line: u64,
    /// Whether its lines are the rows of a sheet.
    pub is_in_sheet: bool,
}

impl Origin {
    /// `text`, led by the record's number and `line`.
    pub fn place(&self, line: u64, text: &str, messages: &Messages) -> String {
        let (record, line) = (self.record.to_compact_string(), line.to_compact_string());
        let msg = match (self.is_in_sheet, &self.file) {
            (false, None) => Msg::AT_RECORD,
            (false, Some(_)) => Msg::AT_RECORD_OF_FILE,
            (true, None) => Msg::AT_ROW,
            (true, Some(_)) => Msg::AT_ROW_OF_FILE,
        };
        let mut placed = String::with_capacity(text.len() + 32);
        messages.render(
            msg,
            &[&record, &line, text, self.file.as_deref().unwrap_or_default()],
            &mut placed,
        );
        placed
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    New,
    Changed,
    Unchanged,
    Deleted,
    Rejected,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Changed => "changed",
            Self::Unchanged => "unchanged",
            Self::Deleted => "deleted",
            Self::Rejected => "rejected",
        }
    }
}

/// Aleph's word for what is done to a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Write,
    Rewrite,
    Delete,
}

impl Op {
    pub fn name(self) -> &'static str {
        match self {
            Self::Write => "WRITE",
            Self::Rewrite => "REWRITE",
            Self::Delete => "DELETE",
        }
    }
}

/// A field's value before and after, with secrets masked. A side is `None` where the row is not.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct FieldChange {
    pub field: &'static Field,
    pub old: Option<Value>,
    pub new: Option<Value>,
}

impl FieldChange {
    /// The fields that differ; or, for a row that comes or goes, all that it holds.
    pub fn between(old: Option<&Row>, new: Option<&Row>) -> Vec<Self> {
        let change = |field: &'static Field| {
            let side = |row: &Row| field.masked(&row[field]).into();
            Self { field, old: old.map(side), new: new.map(side) }
        };
        match (old, new) {
            (Some(old), Some(new)) => old.differences(new).map(change).collect(),
            (Some(row), None) | (None, Some(row)) => row
                .filled()
                .filter(|(field, _)| field.rule != Rule::System)
                .map(|(field, _)| change(field))
                .collect(),
            (None, None) => Vec::new(),
        }
    }

    /// One field's change, if it has one.
    pub fn of(field: &'static Field, old: Option<&Row>, new: &Row) -> Option<Self> {
        let side = |row: &Row| Value::from(field.masked(&row[field]));
        old.is_none_or(|old| old[field] != new[field]).then(|| Self {
            field,
            old: old.map(side),
            new: Some(side(new)),
        })
    }

    pub fn is_update(&self) -> bool {
        self.old.is_some() && self.new.is_some()
    }

    /// Whether it is a value that any row has which is new at this time, in a row that comes or goes.
    pub fn is_default(&self, clock: &Clock) -> bool {
        let only = self.old.as_ref().xor(self.new.as_ref());
        only.is_some_and(|value| self.field.rule != Rule::Key && value == self.field.initial(clock))
    }

    pub fn describe(&self, messages: &Messages) -> String {
        let label = self.field.label;
        messages.text(&match (&self.old, &self.new) {
            (Some(old), Some(new)) => note!(FIELD_CHANGED, label, old, new),
            (Some(old), None) => note!(FIELD_REMOVED, label, old),
            (None, new) => note!(FIELD_SET, label, new.as_deref().unwrap_or_default()),
        })
    }
}

/// One message of the report.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub msg: Msg,
    pub table: &'static str,
    /// What was done or, in a rejected record, asked for.
    pub op: Option<Op>,
    /// The line of the input that it answers; zero if none.
    pub at: u64,
    pub details: Vec<Remark>,
    pub changes: Vec<FieldChange>,
}

impl Line {
    pub fn success(table: &'static str, op: Op, at: u64) -> Self {
        Self {
            msg: Msg::SUCCEEDED,
            table,
            op: Some(op),
            at,
            details: Vec::new(),
            changes: Vec::new(),
        }
    }

    pub fn failure(
        msg: Msg,
        table: &'static str,
        op: Option<Op>,
        at: u64,
        details: Vec<Remark>,
    ) -> Self {
        Self { msg, table, op, at, details, changes: Vec::new() }
    }

    pub fn has_detail(&self, msg: Msg) -> bool {
        self.details.iter().any(|detail| detail.note.msg == msg)
    }

    pub fn action(&self) -> &'static str {
        self.op.map_or("", Op::name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// `None` for what a run does of its own accord, such as expiring a missing patron.
    pub origin: Option<Origin>,
    /// The messages' cur-id.
    pub id: Value,
    pub match_id: Value,
    pub verdict: Verdict,
    pub lines: Vec<Line>,
    pub warnings: Vec<Remark>,
}

impl Outcome {
    /// Roughly the bytes that it holds.
    pub(super) fn weight(&self) -> usize {
        let changes = self.lines.iter().flat_map(|line| &line.changes);
        let values = changes.flat_map(|change| change.old.iter().chain(&change.new));
        size_of_val(&self.lines[..])
            + values.map(|value| size_of::<Value>() + value.len()).sum::<usize>()
    }

    pub fn message(&self, line: &Line, messages: &Messages, out: &mut String) {
        messages.render(line.msg, &[line.table, line.action(), &self.id], out);
    }

    /// A detail or warning, led by its place in the input.
    pub fn explain(&self, remark: &Remark, messages: &Messages) -> String {
        self.place(remark.line, &messages.text(&remark.note), messages)
    }

    pub fn place(&self, line: u64, text: &str, messages: &Messages) -> String {
        self.origin
            .as_ref()
            .map_or_else(|| text.to_owned(), |origin| origin.place(line, text, messages))
    }

    /// All of a line's details as one text.
    pub fn detail(&self, line: &Line, messages: &Messages) -> String {
        itertools::join(line.details.iter().map(|remark| self.explain(remark, messages)), " ")
    }
}
