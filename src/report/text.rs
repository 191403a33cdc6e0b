//! The text report: a line a message, and anything else indented.

use super::{Context, FieldChange, Outcome, Summary, Verdict, View};
use crate::message::{Note, note};

#[derive(Default)]
pub struct Text {
    has_shown: bool,
    has_left_out: bool,
}

impl View for Text {
    fn notice(&mut self, note: &Note, context: &Context, out: &mut String) {
        out.extend([context.messages.code(note.msg), " ", &context.messages.text(note), "\n"]);
    }

    fn outcome(&mut self, outcome: &Outcome, context: &Context, out: &mut String) {
        let (messages, heading) = (context.messages, &context.heading);
        if heading.is_brief && outcome.verdict == Verdict::Unchanged {
            self.has_left_out |= !outcome.lines.is_empty();
            return;
        }
        self.has_shown = true;
        let is_shown = |change: &&FieldChange| {
            heading.dry_run && !(heading.is_brief && change.is_default(&heading.clock))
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
        self.notice(&note!(NO_MESSAGES), context, out);
    }

    fn end(&mut self, summary: &Summary, context: &Context, out: &mut String) {
        if self.has_left_out && !self.has_shown && summary.stops.is_empty() {
            self.notice(&note!(NOTHING_CHANGES), context, out);
        }
        if summary.dry_run {
            out.extend(["  ", &context.messages.text(&note!(DRY_RUN)), "\n"]);
        }
    }
}
