use std::io::Write;

use itertools::Itertools;

use super::Result;
use super::shared::delivering;
use super::shared::terminal::{self, ProgressBar};
use crate::alert::{Alert, ShownAlert};
use crate::message::{Messages, message};
use crate::output::{Output, OutputError};
use crate::patron::job::feeds::night::{
    Event, NightRequest, Observer, ResolvedSource, SourceResult, Tidied,
};
use crate::patron::job::systems::deliver::Extent;
use crate::report::Summary;
use crate::run_mode::RunMode;
use crate::settings::Config;
use crate::text::escape::{shell_word, visible};

/// Load each source's new files, and send the changes to each target
///
/// The settings file names the sources and the targets. Each file is loaded as one run. If a source
/// fails, or its run waits for approval, the others still load. Then come the deliveries and the
/// housekeeping. The night ends by printing the alerts, and with --quiet it prints nothing else.
/// The exit code is 3 if a run waits for approval, and otherwise 2 if something failed. It is 1 if
/// records were rejected, expiry was skipped, a source is late, or a patron was left out of a
/// delivery.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 night --quiet
  file20 night students --dry-run --brief
  file20 night students --approve")]
pub struct Args {
    /// Load only these sources [default: all]
    #[arg(value_name = "SOURCE")]
    sources: Vec<String>,
    /// Load the file that waits for approval, although it is unusual, over a limit or old
    #[arg(long, requires = "sources")]
    approve: bool,
    /// Try the whole night on a copy of the database, and write no file
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// In a dry run, also list the patrons who would change or be rejected
    #[arg(long, requires = "dry_run")]
    brief: bool,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let mode = if self.dry_run { RunMode::DryRunOnCopy } else { RunMode::Real };
        let request = NightRequest { mode, approves: self.approve, shows_preview: self.brief };
        let night = config.night(&self.sources)?;
        let messages = night.expected.messages.clone();
        night.run(request, &mut Printer { config, messages, mode, bar: None })
    }
}

/// Prints a line for each event of a night, and then the alerts.
struct Printer<'a> {
    config: &'a Config,
    messages: Messages,
    mode: RunMode,
    /// The progress of the load that is running.
    bar: Option<ProgressBar>,
}

impl Observer for Printer<'_> {
    fn event(&mut self, event: Event) {
        self.bar = None;
        let config = self.config;
        match event {
            Event::CreatedElsewhere(db) => terminal::warning(&format!(
                "a new database was created at {}, which is not beside the settings. If that is wrong, set db in them",
                db.display()
            )),
            Event::Tidied(tidied) => {
                if let Some(text) = describe_housekeeping(tidied) {
                    self.print("housekeeping", &text);
                }
            }
            Event::Reading(source, files) => {
                self.bar = Some(ProgressBar::of_files(files, source.is_quiet));
            }
            Event::Source(source, result) => {
                print_warnings(source, &result);
                self.print(&source.schedule.name, &describe(source, &result, &config.program()));
            }
            Event::NotScrubbed(error) => {
                if !config.options.quiet {
                    super::erase::report_scrub(Some(&error), config);
                }
            }
            Event::Notice(target, notice) => self.print(&target.target.name, &notice.text),
            Event::Delivered(target, delivered) => {
                if delivered.written.lacks_cities {
                    config.warn_of(&[message!(NO_CITY_LINE)], &target.messages);
                }
                self.print(
                    &target.target.name,
                    &delivering::summary(&delivered, Extent::Difference, self.mode),
                );
            }
            Event::Sent(target, sent) => {
                for line in
                    delivering::refusals(sent, &target.messages).chain(delivering::taken(sent))
                {
                    self.print(&target.target.name, &line);
                }
            }
            Event::Failed { name, reason } => self.print(name, &format!("failed. {reason}")),
        }
    }

    fn alerts(&mut self, alerts: &[Alert], last_stored_run: u64) -> bool {
        let is_quiet = self.config.options.quiet;
        let program = self.config.program_for_alerts();
        let mut paragraphs = Vec::new();
        for alert in alerts.iter().filter(|alert| !is_quiet || alert.is_due_in_mail()) {
            let shown = ShownAlert::new(alert, &program, &self.messages);
            let is_stored = alert.run.is_none_or(|run| run <= last_stored_run);
            paragraphs.push(if is_stored { shown } else { shown.without_steps() });
        }
        if paragraphs.is_empty() {
            return true;
        }
        // Without --quiet, an empty line separates the alerts from the lines before them.
        let start = if is_quiet { "" } else { "\n" };
        terminal::print(|out| writeln!(out, "{start}{}", paragraphs.iter().format("\n\n"))).is_ok()
    }

    fn stdout(&self) -> std::result::Result<Output<'static>, OutputError> {
        self.bar.as_ref().map_or_else(Output::stdout, ProgressBar::stdout)
    }
}

impl Printer<'_> {
    /// Prints one line, unless the night is quiet. A failed write is ignored, so that a closed pipe
    /// does not stop the night.
    fn print(&self, name: &str, text: &str) {
        if !self.config.options.quiet {
            let _ = terminal::print(|out| writeln!(out, "{}", visible(&format!("{name}: {text}"))));
        }
    }
}

fn print_warnings(source: &ResolvedSource, result: &SourceResult) {
    if let SourceResult::Loaded(_, summary) = result
        && !source.is_quiet
    {
        for warning in summary.warnings(&source.settings.messages) {
            terminal::warning(&format!("{}: {warning}", source.schedule.name));
        }
    }
}

fn describe(source: &ResolvedSource, result: &SourceResult, program: &str) -> String {
    let messages = &source.settings.messages;
    match result {
        SourceResult::Loaded(file, summary) => describe_run(source, file, summary),
        SourceResult::Held(path, summary) => {
            let reasons = summary.stops.iter().map(|stop| messages.text(stop)).join(" ");
            let totals = summary.line(messages, None);
            let name = shell_word(&source.schedule.name);
            format!(
                "held {path}. {reasons} {totals} If the file is right: {program} night {name} --approve"
            )
        }
        SourceResult::Failed(reason) => format!("failed. {reason}"),
        SourceResult::NothingNew => "nothing new.".to_owned(),
        SourceResult::MappingChanged(can_be_shown) => {
            let rest = if *can_be_shown {
                "The next line shows what it would do to that feed."
            } else {
                "That feed is no longer there, so the effect cannot be shown."
            };
            format!(
                "The mapping or one of its files has changed since the last feed. A real night applies it to the next feed. {rest}"
            )
        }
        SourceResult::Late(since) => {
            let feed = source.schedule.feed_in_words().unwrap_or_default();
            format!("late. Nothing new has come to {feed} since {since}. Ask whoever sends it.")
        }
    }
}

fn describe_run(source: &ResolvedSource, files: &str, summary: &Summary) -> String {
    let messages = &source.settings.messages;
    let mut sentences = vec![format!("{files}: {}", summary.line(messages, None))];
    sentences.extend(summary.left_undone().map(|message| messages.text(message)));
    for error in &summary.unpublished {
        sentences.push(format!("The run was stored, but {error}."));
    }
    sentences.join(" ")
}

fn describe_housekeeping(tidied: &Tidied) -> Option<String> {
    let mut sentences = Vec::from_iter(
        tidied.backup.iter().map(|path| format!("Backed up to {}.", path.display())),
    );
    if tidied.dropped_runs > 0 {
        sentences.push(format!("Old runs dropped: {}.", tidied.dropped_runs));
    }
    if tidied.removed_files > 0 {
        sentences.push(format!("Old files removed: {}.", tidied.removed_files));
    }
    (!sentences.is_empty()).then(|| sentences.join(" "))
}
