use std::path::PathBuf;
use std::time::Instant;

use super::Result;
use super::shared::reporting::{PreviewArgs, print_summary};
use super::terminal::ProgressBar;
use crate::settings::{Config, Group, flags};

/// Load one or more patron files, as one run
///
/// A file may be in PLIF, Aleph's patron load format, either as XML or flat. With --map, it may be
/// CSV, a workbook, JSON or LDIF. A faulty record is rejected, and the others are stored. If a file
/// is cut off, nothing is stored. The database is created if it does not exist.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 load patrons.xml
  file20 load students.xlsx --map students.toml --dry-run
  file20 load patrons.xml --report report.xml --report report.html --rejects rejects.xml
  file20 load students.xml --source students --expire-missing --max-changed 10%")]
#[command(args = flags(&Group::OF_LOAD))]
pub struct Args {
    /// The files to load. Give - to read standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    preview: PreviewArgs,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let started = Instant::now();
        let config = &config.for_load_by_hand();
        let files = config.input_files(&self.files)?;
        let settings = config.load_settings(config.source_name())?;
        let source = config.source_name().and_then(|name| config.file.source(name));
        let patterns = source.map_or(&[][..], |source| &source.schedule.feed);

        let bar = ProgressBar::of_files(&files, config.options.quiet);
        let mode = self.preview.mode();
        let summary =
            settings.load_by_hand(&config.options.db, &files, patterns, mode, &|| bar.stdout())?;
        drop(bar);
        print_summary(&summary, started, config, &settings.messages);
        Ok(summary.exit())
    }
}
