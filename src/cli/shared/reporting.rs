//! What every kind of load does around its own work: reports, progress, summary and exit code.

use super::Global;
use super::Setting;
use super::paths::Paths;
use super::terminal::{self, ProgressBar};
use crate::cli::{Exit, Result};
use crate::input::Source;
use crate::output::Output;
use crate::report::{Format, Heading, Reporter, Summary, format_of};
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub struct ReportArgs {
    /// Report as a real run would, with each field's old and new value, and store nothing
    #[arg(long, short = 'n')]
    pub dry_run: bool,
    /// In the text report, show only those who change or are rejected, and no default values
    #[arg(long, add = Setting::Value)]
    pub brief: bool,
    /// Write the report here, not to standard output. Repeat it for several. The extension (.txt,
    /// .xml, .jsonl, .html) picks the format; with none it is XML
    #[arg(long, value_name = "FILE", add = Setting::Output)]
    pub report: Vec<PathBuf>,
    /// The report's format. With several reports, it is for those whose extension names none
    #[arg(long, value_enum, value_name = "FORMAT", add = Setting::Value)]
    report_format: Option<Format>,
}

impl ReportArgs {
    /// `open` gives nothing for a file that is not to be written.
    pub fn outputs(
        &self,
        bar: &ProgressBar,
        mut open: impl FnMut(&Path) -> Result<Option<Output<'static>>>,
    ) -> Result<Vec<(Format, Output<'static>)>> {
        let mut outputs = Vec::new();
        for path in &self.report {
            let (named, implied) = (self.report_format, format_of(path));
            let format = if self.report.len() == 1 { named.or(implied) } else { implied.or(named) };
            if path.as_os_str() == "-" {
                outputs.push((named.unwrap_or_default(), bar.stdout()?));
            } else {
                outputs.extend(open(path)?.map(|file| (format.unwrap_or(Format::Xml), file)));
            }
        }
        Ok(outputs)
    }

    /// The report on standard output: the only one, or the preview beside those of the settings.
    fn shown(&self, global: &Global, others: usize) -> Option<Format> {
        let is_preview = self.dry_run
            && self.brief
            && !global.is_typed("report")
            && self.report.iter().all(|path| path.as_os_str() != "-");
        match others {
            _ if self.report.is_empty() => Some(self.report_format.unwrap_or_default()),
            0 => Some(Format::Text),
            _ => is_preview.then_some(Format::Text),
        }
    }

    /// Opens the reports, runs `load`, and says how it went.
    pub fn run(
        &self,
        global: &Global,
        sources: &[Source],
        heading: Heading,
        mut paths: Paths,
        load: impl FnOnce(Reporter) -> Result<Summary>,
    ) -> Result {
        self.run_with(global, sources, heading, |path| paths.output(path).map(Some), load)
    }

    /// The same, with a say in how each file is opened.
    pub fn run_with(
        &self,
        global: &Global,
        sources: &[Source],
        heading: Heading,
        open: impl FnMut(&Path) -> Result<Option<Output<'static>>>,
        load: impl FnOnce(Reporter) -> Result<Summary>,
    ) -> Result {
        let (started, messages) = (Instant::now(), global.messages()?);
        let heading = Heading { is_brief: self.brief, ..heading };
        let bar = ProgressBar::of_files(sources, global.quiet);
        let mut outputs = self.outputs(&bar, open)?;
        if let Some(format) = self.shown(global, outputs.len()) {
            outputs.push((format, bar.stdout()?));
        }
        let summary = load(Reporter::new(&messages, heading, outputs)?);
        drop(bar);
        let summary = summary?;
        global.warn(summary.warnings(&messages));
        summary.stops.iter().for_each(|stop| terminal::error(&[messages.text(stop)]));
        let fate = if summary.is_stored() { "the run was stored, but " } else { "" };
        summary.unpublished.iter().for_each(|error| terminal::error(&[format!("{fate}{error}")]));
        // Under a fixed clock the whole output is repeatable.
        global.say(&summary.line(&messages, global.now.is_none().then(|| started.elapsed())));
        Ok(match summary.unpublished.is_empty() {
            _ if !summary.stops.is_empty() => Exit::Stopped,
            false if summary.dry_run => Exit::NothingDone,
            is_published => Exit::with_findings(!is_published || summary.totals.rejected > 0),
        })
    }
}
