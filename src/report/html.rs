//! This module writes the HTML report. It counts everything but keeps only a few examples, so the
//! page stays small for any feed.

use super::chart::{self, PastRun, Series};
use super::{Context, Heading, Headline, Outcome, Summary, Totals, Verdict, View};
use crate::message::{LocatedMessage, Message, MessageId, Messages};
use crate::text::{Value, escape};
use askama::Template;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const CASES_OF_A_CAUSE: usize = 25;
const EXAMPLES: usize = 5;

/// The counts and examples that have been collected for the page.
#[derive(Default)]
pub struct Html {
    causes: BTreeMap<MessageId, Cause>,
    /// The details of accepted records, such as withheld changes, removed IDs and expiries.
    remarks: BTreeMap<MessageId, Cause>,
    fields: BTreeMap<&'static str, Examples>,
}

/// How often something happened, with the first few cases as examples.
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

/// All the details in a run that have the same message.
struct Cause {
    /// The message with the values that all its cases share. Each other value is replaced by an
    /// ellipsis.
    common: Message,
    count: u64,
    cases: Vec<(Message, Examples)>,
}

impl Cause {
    fn add(
        causes: &mut BTreeMap<MessageId, Self>,
        located: &LocatedMessage,
        outcome: &Outcome,
        messages: &Messages,
    ) {
        let message = &located.message;
        let cause = causes.entry(message.msg).or_insert_with(|| Self {
            common: message.clone(),
            count: 0,
            cases: Vec::new(),
        });
        cause.count += 1;
        for (common, _) in cause
            .common
            .values
            .iter_mut()
            .zip(&message.values)
            .filter(|(common, value)| *common != *value)
        {
            *common = Value::const_new("…");
        }
        if cause.cases.len() < CASES_OF_A_CAUSE
            && cause.cases.iter().all(|(case, _)| case != message)
        {
            cause.cases.push((message.clone(), Examples::default()));
        }
        if let Some((_, examples)) = cause.cases.iter_mut().find(|(case, _)| case == message) {
            examples
                .add(|| outcome.place(located.line, &escape::visible(&outcome.who()), messages));
        }
    }

    fn unlisted(&self) -> u64 {
        self.count - self.cases.iter().map(|(_, examples)| examples.count).sum::<u64>()
    }

    fn commonest_first(causes: &mut BTreeMap<MessageId, Self>) -> Vec<Self> {
        let mut causes: Vec<_> = std::mem::take(causes).into_values().collect();
        causes.sort_by_key(|cause| Reverse(cause.count));
        for cause in &mut causes {
            cause.cases.sort_by_key(|(_, examples)| Reverse(examples.count));
        }
        causes
    }
}

/// The values that the template `report.html` uses.
#[derive(Template)]
#[template(path = "report.html", config = "messages/askama.toml")]
struct Page<'a> {
    messages: &'a Messages,
    heading: &'a Heading,
    headline: &'a Headline,
    summary: &'a Summary,
    totals: Totals,
    causes: Vec<Cause>,
    remarks: Vec<Cause>,
    warnings: Vec<String>,
    fields: Vec<(&'static str, Examples)>,
    source: Option<&'a str>,
    chart: [Series<'a>; 4],
}

impl View for Html {
    /// This does nothing, because the page takes the guards' messages from the summary.
    fn notice(&mut self, _: &Message, _: &Context, _: &mut String) {}

    fn outcome(&mut self, outcome: &Outcome, context: &Context, _: &mut String) {
        let causes =
            if outcome.verdict == Verdict::Rejected { &mut self.causes } else { &mut self.remarks };
        for line in &outcome.lines {
            for detail in
                line.details.iter().filter(|detail| detail.message.msg != MessageId::NO_ID_LOST)
            {
                Cause::add(causes, detail, outcome, context.messages);
            }
            for change in line.changes.iter().filter(|change| change.is_update()) {
                self.fields.entry(change.field.label).or_default().add(|| {
                    let id = escape::visible(&outcome.who()).into_owned();
                    if context.heading.mode.is_dry_run() {
                        format!("{id} {}", change.describe(context.messages))
                    } else {
                        id
                    }
                });
            }
        }
    }

    fn end(&mut self, summary: &Summary, context: &Context, out: &mut String) {
        let mut fields: Vec<_> = std::mem::take(&mut self.fields).into_iter().collect();
        fields.sort_by_key(|(_, examples)| Reverse(examples.count));
        let tonight = PastRun { started: context.heading.clock.iso(), totals: summary.totals };
        let runs = [&context.past[..], &[tonight]].concat();
        let page = Page {
            source: context.source.as_deref(),
            chart: chart::series(&runs),
            messages: context.messages,
            heading: &context.heading,
            headline: &context.headline,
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
