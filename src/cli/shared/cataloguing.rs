//! The arguments and steps that `items load` and `docs load` share.

use super::reporting::{PreviewArgs, print_summary};
use super::terminal::ProgressBar;
use crate::catalog::Job;
use crate::cli::Result;
use crate::db::Db;
use crate::input::{InputError, InputFile};
use crate::report::{Heading, Reporter, Summary};
use crate::settings::Config;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub struct CataloguingArgs {
    /// The file to load. Give - to read standard input
    file: PathBuf,
    #[command(flatten)]
    preview: PreviewArgs,
}

impl CataloguingArgs {
    /// Opens the reports, and calls `load`. `probe` first checks that the file can be read, so
    /// that no database is created for a file that cannot.
    pub fn run(
        self,
        config: &Config,
        probe: fn(&InputFile) -> std::result::Result<(), InputError>,
        load: impl FnOnce(&Db, InputFile, &Job, Reporter) -> Result<Summary>,
    ) -> Result {
        let started = Instant::now();
        let config = &config.for_catalog_load();
        let mode = self.preview.mode();
        let files = config.input_files(&[self.file])?;
        let job = config.catalog_job(mode)?;
        let messages = config.messages()?;

        let bar = ProgressBar::of_files(&files, config.options.quiet);
        let mut reserved = config.reserved_paths(&files);
        let mut open = |path: &Path| reserved.output(path).map(Some);
        let reports = config.reports().open_for_person(mode, &mut open, &|| bar.stdout())?;
        let heading = Heading {
            of_patrons: false,
            is_brief: config.options.brief,
            ..Heading::new(&files, &config.clock(), mode)
        };
        let reporter = Reporter::new(&messages, heading, reports)?;
        probe(&files[0])?;
        let db = Db::open_for_load(&config.options.db, mode)?;
        let summary = load(&db, files[0].clone(), &job, reporter)?;
        drop(bar);
        print_summary(&summary, started, config, &messages);
        Ok(summary.exit())
    }
}
