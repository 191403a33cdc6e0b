//! This module writes the text report. Each message is one line, and everything else is indented.

use super::{Context, FieldChange, Outcome, Summary, Verdict, View};
use crate::message::{Message, message};

#[derive(Default)]
pub struct Text {
    has_shown: bool,
    has_left_out: bool,
}

impl View for Text {
    fn notice(&mut self, message: &Message, context: &Context, out: &mut String) {
        out.extend([
            context.messages.code(message.msg),
            " ",
            &context.messages.text(message),
            "\n",
        ]);
    }

    fn outcome(&mut self, outcome: &Outcome, context: &Context, out: &mut String) {
        let messages = context.messages;
        let heading = &context.heading;
        if heading.is_brief && outcome.verdict == Verdict::Unchanged {
            self.has_left_out |= !outcome.lines.is_empty();
            return;
        }
        self.has_shown = true;
        let is_shown = |change: &&FieldChange| {
            heading.mode.is_dry_run() && !(heading.is_brief && change.is_default(&heading.clock))
        };
        for line in &outcome.lines {
            out.extend([messages.code(line.msg), " "]);
            outcome.message(line, messages, out);
            out.push('\n');
            for detail in &line.details {
                out.extend(["  ", &outcome.explain(detail, messages), "\n"]);
            }
            for change in line.changes.iter().filter(is_shown) {
                out.extend(["  ", &change.describe(messages), "\n"]);
            }
        }
    }

    fn no_messages(&mut self, context: &Context, out: &mut String) {
        self.notice(&message!(NO_MESSAGES), context, out);
    }

    fn end(&mut self, summary: &Summary, context: &Context, out: &mut String) {
        if self.has_left_out && !self.has_shown && summary.stops.is_empty() {
            self.notice(&message!(NOTHING_CHANGES), context, out);
        }
        if summary.mode.is_dry_run() {
            out.extend(["  ", &context.messages.text(&message!(DRY_RUN)), "\n"]);
        }
    }
}
