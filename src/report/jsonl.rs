//! This module writes the JSON Lines report, which has one object for each message.

use serde::Serialize;

use super::{Context, FieldChange, Outcome, Summary, View};
use crate::message::{Message, message};
use crate::text::escape;

pub struct JsonLines;

/// One line of the report.
#[derive(Default, Serialize)]
struct Object<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    record: Option<u64>,
    line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patron_id: Option<&'a str>,
    /// This takes the place of `patron_id` for an item or a catalogue record.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    match_id: &'a str,
    table: &'a str,
    action: &'a str,
    code: &'a str,
    message: String,
    detail: String,
    changed_fields: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    changes: &'a [FieldChange],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    dry_run: bool,
    /// True if the object is about a row of a table that is not data.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    passed_over: bool,
}

impl View for JsonLines {
    fn notice(&mut self, message: &Message, context: &Context, out: &mut String) {
        let object = Object {
            code: context.messages.code(message.msg),
            message: context.messages.text(message),
            dry_run: context.heading.mode.is_dry_run(),
            ..Object::default()
        };
        out.extend([&escape::json(&object), "\n"]);
    }

    fn outcome(&mut self, outcome: &Outcome, context: &Context, out: &mut String) {
        let messages = context.messages;
        let heading = &context.heading;
        let origin = outcome.origin.as_ref();
        // A record's warnings are added to its first message.
        let mut warnings =
            outcome.warnings.iter().map(|located| outcome.explain(located, messages)).collect();
        for line in &outcome.lines {
            let mut message = String::new();
            outcome.message(line, messages, &mut message);
            let object = Object {
                file: origin.and_then(|origin| origin.file.as_deref()),
                record: origin.map(|origin| origin.record),
                line: origin.map(|_| line.at),
                patron_id: heading.of_patrons.then_some(&outcome.id),
                id: (!heading.of_patrons).then_some(&outcome.id),
                match_id: &outcome.match_id,
                table: line.table,
                action: line.action(),
                code: messages.code(line.msg),
                message,
                detail: outcome.detail(line, messages),
                changed_fields: line
                    .changes
                    .iter()
                    .filter(|c| c.is_update())
                    .map(|c| c.field.label)
                    .collect(),
                warnings: std::mem::take(&mut warnings),
                changes: if heading.mode.is_dry_run() { &line.changes } else { &[] },
                dry_run: heading.mode.is_dry_run(),
                passed_over: false,
            };
            out.extend([&escape::json(&object), "\n"]);
        }
    }

    fn no_messages(&mut self, context: &Context, out: &mut String) {
        self.notice(&message!(NO_MESSAGES), context, out);
    }

    fn end(&mut self, summary: &Summary, context: &Context, out: &mut String) {
        for row in &summary.rows.passed_over {
            let message = row.message();
            let object = Object {
                file: row.file.as_deref(),
                line: Some(row.line),
                code: context.messages.code(message.msg),
                message: context.messages.text(&message),
                dry_run: context.heading.mode.is_dry_run(),
                passed_over: true,
                ..Object::default()
            };
            out.extend([&escape::json(&object), "\n"]);
        }
    }
}
