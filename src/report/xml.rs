//! This module writes the XML report. Each message has Aleph's three elements, inside wrappers of
//! file20's own.

use compact_str::ToCompactString;

use super::{Context, Outcome, Summary, View, named_totals};
use crate::message::Message;
use crate::text::escape;

pub const ROOT: &str = "p-file-20-report";

#[derive(Default)]
pub struct Xml {
    text: String,
}

fn attribute(name: &str, value: &str, out: &mut String) {
    out.extend([" ", name, "=\"", &quick_xml::escape::escape(escape::visible(value)), "\""]);
}

/// Writes the start of a message. The element stays open, so that a dry run can add its changes.
fn open_message(action: &str, code: &str, text: &str, detail: &str, out: &mut String) {
    out.extend(["<message><action>", action, "</action><msg-code>", code, "</msg-code><msg-desc>"]);
    out.extend([&escape::xml(text), "</msg-desc><detail>", &escape::xml(detail), "</detail>"]);
}

fn warning(text: &str, out: &mut String) {
    out.extend(["<warning>", &escape::xml(text), "</warning>\n"]);
}

impl View for Xml {
    fn begin(&mut self, context: &Context, out: &mut String) {
        out.extend(["<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<", ROOT]);
        if context.heading.mode.is_dry_run() {
            attribute("dry-run", "true", out);
        }
        out.push_str(">\n");
    }

    fn notice(&mut self, message: &Message, context: &Context, out: &mut String) {
        open_message(
            "",
            context.messages.code(message.msg),
            &context.messages.text(message),
            "",
            out,
        );
        out.push_str("</message>\n");
    }

    fn outcome(&mut self, outcome: &Outcome, context: &Context, out: &mut String) {
        let messages = context.messages;
        out.push_str("<record");
        if let Some(origin) = &outcome.origin {
            if let Some(file) = &origin.file {
                attribute("file", file, out);
            }
            attribute("number", &origin.record.to_compact_string(), out);
            attribute("line", &origin.line.to_compact_string(), out);
        }
        attribute("id", &outcome.id, out);
        attribute("match-id", &outcome.match_id, out);
        attribute("result", outcome.verdict.name(), out);
        out.push_str(">\n");
        for line in &outcome.lines {
            self.text.clear();
            outcome.message(line, messages, &mut self.text);
            open_message(
                line.action(),
                messages.code(line.msg),
                &self.text,
                &outcome.detail(line, messages),
                out,
            );
            for change in line.changes.iter().filter(|_| context.heading.mode.is_dry_run()) {
                out.push_str("<change");
                attribute("field", change.field.label, out);
                for (side, value) in [("old", &change.old), ("new", &change.new)] {
                    if let Some(value) = value {
                        attribute(side, value, out);
                    }
                }
                out.push_str("/>");
            }
            out.push_str("</message>\n");
        }
        for located in &outcome.warnings {
            warning(&outcome.explain(located, messages), out);
        }
        out.push_str("</record>\n");
    }

    fn end(&mut self, summary: &Summary, context: &Context, out: &mut String) {
        for message in &summary.notes {
            warning(&context.messages.text(message), out);
        }
        for row in &summary.rows.passed_over {
            out.push_str("<passed-over");
            if let Some(file) = &row.file {
                attribute("file", file, out);
            }
            attribute("line", &row.line.to_string(), out);
            out.extend([
                ">",
                &escape::xml(&context.messages.text(&row.message())),
                "</passed-over>\n",
            ]);
        }
        out.push_str("<totals");
        for (name, count) in named_totals(&summary.totals) {
            attribute(name, &count.to_string(), out);
        }
        let rows = &summary.rows;
        if rows.skipped > 0 {
            attribute("skipped", &rows.skipped.to_string(), out);
        }
        if !rows.passed_over.is_empty() {
            attribute("passed-over", &rows.passed_over.len().to_string(), out);
            attribute("rows", &rows.all.to_string(), out);
        }
        attribute("stored", &summary.is_stored().to_string(), out);
        out.extend(["/>\n</", ROOT, ">\n"]);
    }
}
