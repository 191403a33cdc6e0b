//! This module has the flags that `diff` and `compare` share, and opens the files that they name.

use crate::cli::Result;
use crate::exit::Exit;
use crate::input::InputFile;
use crate::output::Output;
use crate::parallel::{AcceptFile, Log, Sources, Tonight};
use crate::reserved_paths::ReservedPaths;
use crate::settings::Config;
use jiff::civil::Date;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct ParallelArgs {
    /// Print the totals, and then each cause with its count and up to three patrons
    #[arg(long)]
    pub brief: bool,
    /// Add a line with tonight's counts and causes to this file. The web page shows all its nights
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
}

/// The place where a night's result goes.
pub struct Outputs {
    pub out: Output<'static>,
    log: Option<Log>,
    today: Date,
}

impl ParallelArgs {
    pub fn is_to_stdout(&self) -> bool {
        self.output.as_os_str() == "-"
    }

    /// Reads the accept file, and checks the log and the output, before any work is done.
    pub fn open(
        &self,
        mut reserved: ReservedPaths,
        config: &Config,
    ) -> Result<(AcceptFile, Outputs)> {
        let today = config.clock().now().date();
        let mut accept = AcceptFile::default();
        if let Some(path) = &config.options.accept {
            accept = AcceptFile::read(&InputFile::new(path), today)?;
        }
        let mut log = None;
        if let Some(path) = &self.log {
            reserved.claim(path, "the log")?;
            log = Some(Log::check(path)?);
        }
        Ok((accept, Outputs { out: reserved.output(&self.output)?, log, today }))
    }
}

impl Outputs {
    /// Adds the night to the log, and publishes the output. With `page`, that is the web page.
    pub fn finish(mut self, tonight: &Tonight, page: Option<&Sources>) -> Result {
        let log = self.log.map(|log| log.append(tonight, self.today)).transpose()?;
        if let Some(sources) = page {
            self.out.push(&tonight.page(log.as_deref(), sources, self.today))?;
        }
        self.out.publish()?;
        Ok(Exit::with_findings(tonight.findings.differing > 0))
    }
}
