//! What every kind of load prints on standard error when it has ended.

use crate::cli::terminal;
use crate::message::Messages;
use crate::report::Summary;
use crate::run_mode::RunMode;
use crate::settings::Config;
use std::time::Instant;

/// The `--dry-run` flag of the commands that write a report.
#[derive(clap::Args)]
pub struct PreviewArgs {
    /// Store nothing, but report as a real run would. The report also shows each field's old and
    /// new value
    #[arg(long, short = 'n')]
    dry_run: bool,
}

impl PreviewArgs {
    pub fn mode(&self) -> RunMode {
        RunMode::from_dry_run_flag(self.dry_run)
    }
}

/// Prints the warnings, errors and totals of a load that began at `started`.
pub fn print_summary(summary: &Summary, started: Instant, config: &Config, messages: &Messages) {
    config.warn(summary.warnings(messages));
    for stop in &summary.stops {
        terminal::error(&[messages.text(stop)]);
    }
    let prefix = if summary.is_stored() { "the run was stored, but " } else { "" };
    for error in &summary.unpublished {
        terminal::error(&[format!("{prefix}{error}")]);
    }
    // With a fixed clock the time taken is left out, so that the whole output is repeatable.
    let elapsed = if config.options.now.is_none() { Some(started.elapsed()) } else { None };
    config.say(&summary.line(messages, elapsed));
}
