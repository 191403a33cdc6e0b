//! This module defines [`Outcome`], which says what became of one record. Every report, and the
//! summary, is made from these.

use crate::clock::Clock;
use crate::layout::{Field, Row, Rule};
use crate::message::{LocatedMessage, Message, MessageId, Messages, message};
use crate::text::Value;
use compact_str::ToCompactString;
use std::sync::Arc;

/// The position of a record in the input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// The file's name. It is set only in a run of several files.
    pub file: Option<Arc<str>>,
    pub record: u64,
    pub line: u64,
    /// True if the lines are the rows of a table, which messages then call rows.
    pub is_in_sheet: bool,
}

impl Origin {
    /// Returns `text` with the record's number and `line` in front.
    pub fn place(&self, line: u64, text: &str, messages: &Messages) -> String {
        let record = self.record.to_compact_string();
        let line = line.to_compact_string();
        let msg = match (self.is_in_sheet, &self.file) {
            (false, None) => MessageId::AT_RECORD,
            (false, Some(_)) => MessageId::AT_RECORD_OF_FILE,
            (true, None) => MessageId::AT_ROW,
            (true, Some(_)) => MessageId::AT_ROW_OF_FILE,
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

/// What a record did to its patron.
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

/// What is done to a row, in Aleph's words.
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

/// The value of a field before and after a change, with PINs masked. `old` is `None` for an insert,
/// and `new` for a delete.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct FieldChange {
    pub field: &'static Field,
    pub old: Option<Value>,
    pub new: Option<Value>,
}

impl FieldChange {
    /// Returns the fields that differ. For an insert or a delete, it returns all the fields that
    /// are not blank.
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

    /// Returns the change in one field, if it has changed.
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

    /// Returns true if this is only a default value in a row that is inserted or deleted.
    pub fn is_default(&self, clock: &Clock) -> bool {
        let only = self.old.as_ref().xor(self.new.as_ref());
        only.is_some_and(|value| self.field.rule != Rule::Key && value == self.field.initial(clock))
    }

    pub fn describe(&self, messages: &Messages) -> String {
        let label = self.field.label;
        messages.text(&match (&self.old, &self.new) {
            (Some(old), Some(new)) => message!(FIELD_CHANGED, label, old, new),
            (Some(old), None) => message!(FIELD_REMOVED, label, old),
            (None, new) => message!(FIELD_SET, label, new.as_deref().unwrap_or_default()),
        })
    }
}

/// One message line of the report, with its details.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub msg: MessageId,
    pub table: &'static str,
    /// What was done to the row. In a rejected record, it is what the section asked for.
    pub op: Option<Op>,
    /// The line of the input that this line answers, or zero if there is none.
    pub at: u64,
    pub details: Vec<LocatedMessage>,
    pub changes: Vec<FieldChange>,
}

impl Line {
    pub fn success(table: &'static str, op: Op, at: u64) -> Self {
        Self {
            msg: MessageId::SUCCEEDED,
            table,
            op: Some(op),
            at,
            details: Vec::new(),
            changes: Vec::new(),
        }
    }

    pub fn failure(
        msg: MessageId,
        table: &'static str,
        op: Option<Op>,
        at: u64,
        details: Vec<LocatedMessage>,
    ) -> Self {
        Self { msg, table, op, at, details, changes: Vec::new() }
    }

    pub fn has_detail(&self, msg: MessageId) -> bool {
        self.details.iter().any(|detail| detail.message.msg == msg)
    }

    pub fn action(&self) -> &'static str {
        self.op.map_or("", Op::name)
    }
}

/// The result of one record, or of one expiry.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The record's position. It is `None` if there was no record, as when a missing patron is
    /// expired.
    pub origin: Option<Origin>,
    /// The ID that the messages show as `cur-id`.
    pub id: Value,
    pub match_id: Value,
    /// The patron as people know them. It is `None` for an item or a catalogue record.
    pub person: Option<Person>,
    pub verdict: Verdict,
    pub lines: Vec<Line>,
    pub warnings: Vec<LocatedMessage>,
}

/// The name of a patron, and the ID by which their feed knows them. Either may be empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Person {
    pub name: Value,
    pub feed_id: Value,
    /// The system ID of the stored patron that a rejected record matched.
    pub matched: Value,
}

impl Outcome {
    /// Returns roughly the number of bytes that the outcome holds.
    pub(super) fn weight(&self) -> usize {
        let changes = self.lines.iter().flat_map(|line| &line.changes);
        let values = changes.flat_map(|change| change.old.iter().chain(&change.new));
        size_of_val(&self.lines[..])
            + values.map(|value| size_of::<Value>() + value.len()).sum::<usize>()
    }

    pub fn message(&self, line: &Line, messages: &Messages, out: &mut String) {
        messages.render(line.msg, &[line.table, line.action(), &self.id], out);
    }

    /// Returns the text of a detail or a warning, with its position in the input in front.
    pub fn explain(&self, located: &LocatedMessage, messages: &Messages) -> String {
        self.place(located.line, &messages.text(&located.message), messages)
    }

    /// Names the record for an example, as in `ID000412 (Example, Ana; S1412)`.
    pub fn who(&self) -> String {
        let Some(Person { name, feed_id, .. }) = &self.person else { return self.id.to_string() };
        let known_as =
            [name, feed_id].into_iter().filter(|text| !text.is_empty() && **text != self.id);
        match itertools::join(known_as, "; ") {
            text if text.is_empty() => self.id.to_string(),
            text => format!("{} ({text})", self.id).trim_start().to_owned(),
        }
    }

    /// Returns the first reason why a record was rejected.
    pub fn main_cause(&self) -> LocatedMessage {
        if let Some(detail) = self.lines.iter().flat_map(|line| &line.details).next() {
            return detail.clone();
        }
        let start = self.origin.as_ref().map_or(0, |origin| origin.line);
        match self.lines.iter().find(|line| line.msg != MessageId::OTHER_PROBLEMS) {
            Some(line) => {
                Message::new(line.msg, &[&line.table, &line.action(), &self.id]).at(start)
            }
            None => message!(OTHER_PROBLEMS).at(start),
        }
    }

    pub fn place(&self, line: u64, text: &str, messages: &Messages) -> String {
        self.origin
            .as_ref()
            .map_or_else(|| text.to_owned(), |origin| origin.place(line, text, messages))
    }

    /// Returns all the details of a line as one text.
    pub fn detail(&self, line: &Line, messages: &Messages) -> String {
        itertools::join(line.details.iter().map(|located| self.explain(located, messages)), " ")
    }
}
