//! The HTML report. It counts everything and keeps a few examples, so its size has a ceiling.

use super::chart::{self, PastRun, Series};
use super::{Context, Heading, Outcome, Summary, Totals, Verdict, View};
use crate::message::{Messages, Msg, Note, Remark};
use crate::order::Order;
use crate::text::{Value, escape};
use askama::Template;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const CASES_OF_A_CAUSE: usize = 25;
const EXAMPLES: usize = 5;

#[derive(Default)]
pub struct Html {
    causes: BTreeMap<Msg, Cause>,
    /// What accepted records had to say: withheld changes, lost IDs, expiries.
    remarks: BTreeMap<Msg, Cause>,
    fields: BTreeMap<&'static str, Examples>,
}

/// How often something happened, and the first few times.
#[derive(Default)]
struct Examples {
    count: u64,
    first: Vec<String>,
}

impl Examples {
    fn add(&mut self, example: impl FnOnce() -> String) {
        self.count += 1;
        if self.first.len() < EXAMPLES {
            self.first.push(example());
            self.first.dedup();
        }
    }

    fn unlisted(&self) -> u64 {
        self.count - self.first.len() as u64
    }
}

/// All the details that one message gave.
struct Cause {
    /// The message, with the values that all share.
    common: Note,
    count: u64,
    cases: Vec<(Note, Examples)>,
}

impl Cause {
    fn add(
        causes: &mut BTreeMap<Msg, Self>,
        remark: &Remark,
        outcome: &Outcome,
        messages: &Messages,
    ) {
        let note = &remark.note;
        let cause = causes.entry(note.msg).or_insert_with(|| Self {
            common: note.clone(),
            count: 0,
            cases: Vec::new(),
        });
        cause.count += 1;
        for (common, _) in cause
            .common
            .values
            .iter_mut()
            .zip(&note.values)
            .filter(|(common, value)| *common != *value)
        {
            *common = Value::const_new("…");
        }
        if cause.cases.len() < CASES_OF_A_CAUSE && cause.cases.iter().all(|(case, _)| case != note)
        {
            cause.cases.push((note.clone(), Examples::default()));
        }
        if let Some((_, examples)) = cause.cases.iter_mut().find(|(case, _)| case == note) {
            examples.add(|| outcome.place(remark.line, &escape::visible(&outcome.id), messages));
        }
    }

    fn unlisted(&self) -> u64 {
        self.count - self.cases.iter().map(|(_, examples)| examples.count).sum::<u64>()
    }

    fn commonest_first(causes: &mut BTreeMap<Msg, Self>) -> Vec<Self> {
        let mut causes: Vec<_> = std::mem::take(causes).into_values().collect();
        causes.order_by_key(|cause| Reverse(cause.count));
        causes
            .iter_mut()
            .for_each(|cause| cause.cases.order_by_key(|(_, examples)| Reverse(examples.count)));
        causes
    }
}

#[derive(Template)]
#[template(path = "report.html", config = "messages/askama.toml")]
struct Page<'a> {
    messages: &'a Messages,
    heading: &'a Heading,
    summary: &'a Summary,
    totals: Totals,
    causes: Vec<Cause>,
    remarks: Vec<Cause>,
    warnings: Vec<String>,
    fields: Vec<(&'static str, Examples)>,
    source: Option<&'a str>,
    chart: [Series<'a>; 3],
}

impl View for Html {
    /// The page takes the guards' messages from the summary.
    fn notice(&mut self, _: &Note, _: &Context, _: &mut String) {}

    fn outcome(&mut self, outcome: &Outcome, context: &Context, _: &mut String) {
        let causes =
            if outcome.verdict == Verdict::Rejected { &mut self.causes } else { &mut self.remarks };
        for line in &outcome.lines {
            for detail in line.details.iter().filter(|detail| detail.note.msg != Msg::NO_ID_LOST) {
                Cause::add(causes, detail, outcome, context.messages);
            }
            for change in line.changes.iter().filter(|change| change.is_update()) {
                self.fields.entry(change.field.label).or_default().add(|| {
                    let id = escape::visible(&outcome.id);
                    if context.heading.dry_run {
                        format!("{id} {}", change.describe(context.messages))
                    } else {
                        id.into_owned()
                    }
                });
            }
        }
    }

    fn end(&mut self, summary: &Summary, context: &Context, out: &mut String) {
        let mut fields: Vec<_> = std::mem::take(&mut self.fields).into_iter().collect();
        fields.order_by_key(|(_, examples)| Reverse(examples.count));
        let tonight = PastRun { started: context.heading.clock.iso(), totals: summary.totals };
        let runs = [&context.past[..], &[tonight]].concat();
        let page = Page {
            source: context.source.as_deref(),
            chart: chart::series(&runs),
            messages: context.messages,
            heading: &context.heading,
            summary,
            totals: summary.totals,
            causes: Cause::commonest_first(&mut self.causes),
            remarks: Cause::commonest_first(&mut self.remarks),
            warnings: summary.warnings(context.messages),
            fields,
        };
        // Writing to a string cannot fail.
        let _ = page.render_into(out);
    }
}
