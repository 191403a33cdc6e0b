//! Outcomes to reports. Nothing is shown until the run's fate is known.

mod chart;
mod html;
mod jsonl;
mod outcome;
mod summary;
mod text;
mod xml;

pub use chart::{PAST_RUNS, PastRun, Series, series};
pub use outcome::{FieldChange, Line, Op, Origin, Outcome, Verdict};
pub use summary::{Summary, Totals, named_totals};
pub use xml::ROOT as XML_ROOT;

use crate::clock::Clock;
use crate::error::Error;
use crate::handover::{Feeder, write_behind};
use crate::input::Source;
use crate::message::{Messages, Note};
use crate::order::Order;
use crate::output::{Output, OutputError};
use std::path::Path;

/// The form of a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// A line a message, with details indented
    #[default]
    Text,
    /// Aleph's action, msg-code and msg-desc elements
    Xml,
    /// A JSON object a message
    Jsonl,
    /// One page of totals, causes and changes
    Html,
}

/// The format that a file's extension names.
pub fn format_of(path: &Path) -> Option<Format> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "txt" | "text" | "log" => Some(Format::Text),
        "xml" => Some(Format::Xml),
        "jsonl" | "ndjson" | "json" => Some(Format::Jsonl),
        "html" | "htm" => Some(Format::Html),
        _ => None,
    }
}

impl Format {
    fn view(self) -> Box<dyn View> {
        match self {
            Self::Text => Box::new(text::Text::default()),
            Self::Xml => Box::new(xml::Xml::default()),
            Self::Jsonl => Box::new(jsonl::JsonLines),
            Self::Html => Box::new(html::Html::default()),
        }
    }
}

/// What the reports say about the run itself.
pub struct Heading {
    /// Whether the records are patrons, whose runs can be undone.
    pub of_patrons: bool,
    pub dry_run: bool,
    pub files: Vec<String>,
    pub clock: Clock,
    /// Whether the text report leaves out what stays as it is, or as it would be by default.
    pub is_brief: bool,
}

impl Heading {
    /// The heading of a patron load.
    pub fn new(sources: &[Source], clock: &Clock, dry_run: bool) -> Self {
        Self {
            of_patrons: true,
            dry_run,
            files: sources.iter().map(Source::name).collect(),
            clock: clock.clone(),
            is_brief: false,
        }
    }
}

/// What every view may consult.
struct Context<'a> {
    messages: &'a Messages,
    heading: Heading,
    /// The run's `--source`, and that source's earlier loads.
    source: Option<String>,
    past: Vec<PastRun>,
}

/// A format. Each method appends to `out`.
trait View: Send {
    fn begin(&mut self, _: &Context, _out: &mut String) {}
    /// A message about the whole run, which stands in place of any success.
    fn notice(&mut self, note: &Note, context: &Context, out: &mut String);
    fn outcome(&mut self, outcome: &Outcome, context: &Context, out: &mut String);
    /// Marks a report that has no messages, so that it is not taken for a failed transfer.
    fn no_messages(&mut self, _: &Context, _out: &mut String) {}
    fn end(&mut self, _: &Summary, _: &Context, _out: &mut String) {}
}

struct Report<'a> {
    view: Box<dyn View>,
    output: Output<'a>,
}

impl Report<'_> {
    fn write(
        &mut self,
        buffer: &mut String,
        compose: impl FnOnce(&mut dyn View, &mut String),
    ) -> Result<(), OutputError> {
        buffer.clear();
        compose(self.view.as_mut(), buffer);
        self.output.push(buffer)
    }
}

pub struct Reporter<'a> {
    context: Context<'a>,
    reports: Vec<Report<'a>>,
    /// For each report, the one that takes its place if a guard stops the run.
    if_stopped: Vec<Output<'static>>,
    attachments: Vec<Output<'a>>,
    summary: Summary,
    has_messages: bool,
    buffer: String,
}

impl<'a> Reporter<'a> {
    pub fn new(
        messages: &'a Messages,
        heading: Heading,
        outputs: Vec<(Format, Output<'a>)>,
    ) -> Result<Self, OutputError> {
        let (summary, mut buffer) = (Summary::new(heading.dry_run), String::new());
        let context = Context { messages, heading, source: None, past: Vec::new() };
        let mut reports: Vec<_> = outputs
            .into_iter()
            .map(|(format, output)| Report { view: format.view(), output })
            .collect();
        for report in &mut reports {
            report.write(&mut buffer, |view, out| view.begin(&context, out))?;
        }
        let (if_stopped, attachments) = Default::default();
        Ok(Self { context, reports, if_stopped, attachments, summary, has_messages: false, buffer })
    }

    pub fn messages(&self) -> &'a Messages {
        self.context.messages
    }

    pub fn is_dry_run(&self) -> bool {
        self.summary.dry_run
    }

    pub fn totals(&self) -> Totals {
        self.summary.totals
    }

    /// The warnings about the run as a whole, so far.
    pub fn notes(&self) -> &[Note] {
        &self.summary.notes
    }

    /// Gives the source's earlier loads, oldest first, for the chart.
    pub fn recall(&mut self, source: Option<&str>, past: impl Iterator<Item = PastRun>) {
        (self.context.source, self.context.past) = (source.map(str::to_owned), past.collect());
    }

    /// Keeps the rejections aside as well: they are all that a stopped run's report may show.
    pub fn allow_for_stop(&mut self) -> Result<(), OutputError> {
        self.if_stopped =
            self.reports.iter().map(|report| report.output.scratch()).collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Reports, on another thread, each outcome that `work` passes to its argument.
    pub fn during<R>(
        &mut self,
        work: impl FnOnce(&mut dyn FnMut(Outcome) -> Result<(), Error>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let feed = |feeder: &mut Feeder<Outcome>| {
            work(&mut |outcome| {
                let bytes = outcome.weight();
                feeder
                    .send(outcome, bytes)
                    .then_some(())
                    .ok_or_else(|| Error::refused("the report failed"))
            })
        };
        write_behind(feed, |outcome| self.outcome(outcome))
    }

    fn outcome(&mut self, outcome: &Outcome) -> Result<(), OutputError> {
        self.summary.count(outcome, self.context.messages);
        self.has_messages |= !outcome.lines.is_empty();
        for (index, report) in self.reports.iter_mut().enumerate() {
            report
                .write(&mut self.buffer, |view, out| view.outcome(outcome, &self.context, out))?;
            if let (Verdict::Rejected, Some(aside)) =
                (outcome.verdict, self.if_stopped.get_mut(index))
            {
                aside.push(&self.buffer)?;
            }
        }
        Ok(())
    }

    /// Has what is written so far go to the disk while the run is concluded.
    pub fn sync_ahead(&mut self) -> Result<(), OutputError> {
        self.reports.iter_mut().try_for_each(|report| report.output.sync_ahead())
    }

    /// Adds warnings about the run as a whole.
    pub fn warn(&mut self, notes: impl IntoIterator<Item = Note>) {
        for note in notes {
            self.summary.totals.warnings += 1;
            self.summary.notes.push(note);
        }
    }

    pub fn count_skipped(&mut self, rows: u64) {
        self.summary.skipped += rows;
    }

    /// Adds a file that appears when the reports do.
    pub fn attach(&mut self, output: Output<'a>) {
        self.attachments.push(output);
    }

    /// Takes back every success, and puts the reasons at the top.
    pub fn stop(&mut self, reasons: Vec<Note>) -> Result<(), OutputError> {
        for (report, rejections) in self.reports.iter_mut().zip(&mut self.if_stopped) {
            report.output.restart()?;
            report.write(&mut self.buffer, |view, out| {
                view.begin(&self.context, out);
                reasons.iter().for_each(|reason| view.notice(reason, &self.context, out));
            })?;
            report.output.append(rejections)?;
        }
        self.has_messages = true;
        self.summary.stops = reasons;
        Ok(())
    }

    /// Ends the run. The reports reach the disk, then `commit` is called unless the run is dry or
    /// stopped, and only then do they appear.
    pub fn finish(
        mut self,
        run: Option<u64>,
        commit: impl FnOnce() -> Result<(), crate::db::DbError>,
    ) -> Result<Summary, Error> {
        self.summary.run = run.filter(|_| self.summary.is_stored());
        for mut report in self.reports {
            let needs_mark = !self.has_messages && report.output.is_file();
            report.write(&mut self.buffer, |view, out| {
                if needs_mark {
                    view.no_messages(&self.context, out);
                }
                view.end(&self.summary, &self.context, out);
            })?;
            self.attachments.push(report.output);
        }
        for output in &mut self.attachments {
            output.number(self.summary.run);
            output.prepare()?;
        }
        if self.summary.is_stored() {
            commit()?;
        }
        // Files go first, since a stream may wait on its reader for ever.
        self.attachments.order_by_key(|output| !output.is_file());
        self.summary.unpublished =
            self.attachments.into_iter().filter_map(|output| output.publish().err()).collect();
        Ok(self.summary)
    }
}
