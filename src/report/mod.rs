//! This module writes the reports of a run. Each record's [`Outcome`] is passed to the
//! [`Reporter`], which writes it in every format that was asked for. No report appears until the
//! run has been stored or abandoned.

mod chart;
mod html;
mod jsonl;
mod outcome;
mod settings;
mod summary;
mod text;
mod xml;

use std::path::{Path, PathBuf};

pub use chart::{PAST_RUNS, PastRun, Series, series};
pub use outcome::{FieldChange, Line, Op, Origin, Outcome, Person, Verdict};
pub use settings::{OpenStdout, ReportSettings};
pub use summary::{Summary, Totals, named_totals};
pub use xml::ROOT as XML_ROOT;

use crate::alert::ShownAlert;
use crate::clock::Clock;
use crate::error::{Error, Refusal};
use crate::input::InputFile;
use crate::message::{Message, Messages, RowCounts};
use crate::output::{Output, OutputError};
use crate::pipeline::{BatchSender, write_behind};
use crate::run_mode::RunMode;

/// The format of a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// One line for each message, with its detail below it
    #[default]
    Text,
    /// Aleph's action, msg-code and msg-desc elements
    Xml,
    /// One JSON object for each message
    Jsonl,
    /// One page of totals, causes and changes
    Html,
}

/// Returns the format that a file's extension names.
fn format_of(path: &Path) -> Option<Format> {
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

/// The facts about the run that every report may show.
pub struct Heading {
    /// True if the records are patrons, and not items or catalogue records.
    pub of_patrons: bool,
    pub mode: RunMode,
    pub files: Vec<String>,
    pub clock: Clock,
    /// If this is true, the text report leaves out unchanged patrons and default values.
    pub is_brief: bool,
}

impl Heading {
    /// The heading of a patron load.
    pub fn new(sources: &[InputFile], clock: &Clock, mode: RunMode) -> Self {
        Self {
            of_patrons: true,
            mode,
            files: sources.iter().map(InputFile::name).collect(),
            clock: clock.clone(),
            is_brief: false,
        }
    }
}

/// The data that every format can use.
struct Context<'a> {
    messages: &'a Messages,
    heading: Heading,
    /// The run's source. `past` has that source's earlier loads.
    source: Option<String>,
    past: Vec<PastRun>,
    headline: Headline,
}

/// The alerts that the HTML report opens with.
#[derive(Default)]
pub struct Headline {
    pub alerts: Vec<ShownAlert>,
    /// True if the run rejected records, and a person has acknowledged every one of them before.
    pub are_rejects_acknowledged: bool,
}

/// One format of report. Each method appends its text to `out`.
trait View: Send {
    fn begin(&mut self, _: &Context, _out: &mut String) {}
    /// Writes a message about the whole run, such as the reason why it was stopped.
    fn notice(&mut self, message: &Message, context: &Context, out: &mut String);
    fn outcome(&mut self, outcome: &Outcome, context: &Context, out: &mut String);
    /// Writes a line into a report that has no messages, so that it is not mistaken for a failed
    /// transfer.
    fn no_messages(&mut self, _: &Context, _out: &mut String) {}
    fn end(&mut self, _: &Summary, _: &Context, _out: &mut String) {}
}

/// One report, with its format and its file.
struct Report<'a> {
    format: Format,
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

/// Writes all the reports of one run, and counts its totals.
pub struct Reporter<'a> {
    context: Context<'a>,
    reports: Vec<Report<'a>>,
    /// For each report, a copy with only the rejections. It is used instead if a guard stops the
    /// run.
    if_stopped: Vec<Output<'static>>,
    attachments: Vec<Output<'a>>,
    /// The file of accepted records. It is not a report, because another system loads it.
    feed: Option<Output<'a>>,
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
        let summary = Summary::new(heading.mode);
        let mut buffer = String::new();
        let context = Context {
            messages,
            heading,
            source: None,
            past: Vec::new(),
            headline: Headline::default(),
        };
        let mut reports: Vec<_> = outputs
            .into_iter()
            .map(|(format, output)| Report { format, view: format.view(), output })
            .collect();
        for report in &mut reports {
            report.write(&mut buffer, |view, out| view.begin(&context, out))?;
        }
        Ok(Self {
            context,
            reports,
            if_stopped: Vec::new(),
            attachments: Vec::new(),
            feed: None,
            summary,
            has_messages: false,
            buffer,
        })
    }

    pub fn messages(&self) -> &'a Messages {
        self.context.messages
    }

    pub fn mode(&self) -> RunMode {
        self.summary.mode
    }

    pub fn totals(&self) -> Totals {
        self.summary.totals
    }

    /// The totals and warnings of the run so far.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Sets the source and its earlier loads, oldest first, for the chart in the HTML report.
    pub fn recall(&mut self, source: Option<&str>, past: impl Iterator<Item = PastRun>) {
        self.context.source = source.map(str::to_owned);
        self.context.past = past.collect();
    }

    /// Whether any report opens with a [`Headline`].
    pub fn shows_headline(&self) -> bool {
        self.reports.iter().any(|report| report.format == Format::Html)
    }

    pub fn set_headline(&mut self, headline: Headline) {
        self.context.headline = headline;
    }

    /// Returns the path that the most readable report will have, if any report is a file.
    pub fn report_path(&self, run: Option<u64>) -> Option<PathBuf> {
        let html = self.reports.iter().filter(|report| report.format == Format::Html);
        html.chain(&self.reports).find_map(|report| report.output.destination(run))
    }

    /// Starts to keep a separate copy of the rejections, which are all that the report of a stopped
    /// run shows.
    pub fn allow_for_stop(&mut self) -> Result<(), OutputError> {
        self.if_stopped =
            self.reports.iter().map(|report| report.output.scratch()).collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Calls `work` with a function that takes outcomes. Those outcomes are written to the reports
    /// on another thread.
    pub fn during<R>(
        &mut self,
        work: impl FnOnce(&mut dyn FnMut(Outcome) -> Result<(), Error>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let feed = |sender: &mut BatchSender<Outcome>| {
            work(&mut |outcome| {
                let bytes = outcome.weight();
                if sender.send(outcome, bytes) {
                    Ok(())
                } else {
                    Err(Refusal::new("the report failed").into())
                }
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

    /// Starts to sync the reports to the disk, while the run does its last steps.
    pub fn sync_ahead(&mut self) -> Result<(), OutputError> {
        self.reports.iter_mut().try_for_each(|report| report.output.sync_ahead())
    }

    /// Adds warnings about the run as a whole.
    pub fn warn(&mut self, notes: impl IntoIterator<Item = Message>) {
        for message in notes {
            self.summary.totals.warnings += 1;
            self.summary.notes.push(message);
        }
    }

    pub fn count_rows(&mut self, rows: RowCounts) {
        self.summary.rows = rows;
    }

    pub fn count_expired(&mut self, patrons: u64) {
        self.summary.totals.expired = patrons;
    }

    /// Adds a file that is published together with the reports, such as the rejects file.
    pub fn attach(&mut self, output: Output<'a>) {
        self.attachments.push(output);
    }

    pub fn attach_feed(&mut self, output: Output<'a>) {
        self.feed = Some(output);
    }

    /// Marks the run as stopped. Each report is replaced by the reasons, followed by the
    /// rejections.
    pub fn stop(&mut self, reasons: Vec<Message>) -> Result<(), OutputError> {
        for (report, rejections) in self.reports.iter_mut().zip(&mut self.if_stopped) {
            report.output.restart()?;
            report.write(&mut self.buffer, |view, out| {
                view.begin(&self.context, out);
                for reason in &reasons {
                    view.notice(reason, &self.context, out);
                }
            })?;
            report.output.append(rejections)?;
        }
        self.has_messages = true;
        self.summary.stops = reasons;
        Ok(())
    }

    /// Ends the run in three steps. The reports are written to temporary files, so that a full
    /// disk shows while the run can still be abandoned. Then `finish_run` is called, unless a
    /// guard stopped the run. Only then do the reports appear under their names.
    pub fn finish(
        mut self,
        run: Option<u64>,
        finish_run: impl FnOnce() -> Result<(), Error>,
    ) -> Result<Summary, Error> {
        if self.summary.is_stored() {
            self.summary.run = run;
        }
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
        for output in self.attachments.iter_mut().chain(&mut self.feed) {
            output.number(self.summary.run);
            output.prepare()?;
        }
        if self.summary.stops.is_empty() {
            finish_run()?;
        }
        // Files are published first, because a stream can block for ever on its reader.
        let reports = self.attachments.into_iter().map(|output| (output, true));
        let mut outputs: Vec<_> =
            self.feed.map(|feed| (feed, false)).into_iter().chain(reports).collect();
        outputs.sort_by_key(|(output, _)| !output.is_file());
        for (output, is_report) in outputs {
            let is_listed = is_report && output.is_file();
            match output.publish_as() {
                Ok(path) if is_listed => self.summary.report_files.push(path),
                Ok(_) => {}
                Err(error) => self.summary.unpublished.push(error),
            }
        }
        Ok(self.summary)
    }
}
