//! What `items load` and `docs load` share.

use super::Setting;
use super::{EncodingArgs, Global, ReportArgs};
use crate::catalog::Job;
use crate::catalog::queue::Origin;
use crate::cli::Result;
use crate::db::Db;
use crate::input::{InputError, Source};
use crate::report::{Heading, Reporter, Summary};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct CataloguingArgs {
    /// The file; - is standard input
    file: PathBuf,
    /// Where the changes come from, which sets their place in the indexing queue
    #[arg(long, value_enum, default_value_t, add = Setting::Value)]
    origin: Origin,
    /// Who makes the changes, for the items and their history
    #[arg(long, value_name = "NAME", add = Setting::Value)]
    cataloger: Option<String>,
    /// The subfields of an 852 that make up the call number
    #[arg(long, value_name = "CODES", default_value = "hijklm", value_parser = subfield_codes, add = Setting::Value)]
    correct_852_subfields: String,
    #[command(flatten)]
    reports: ReportArgs,
    #[command(flatten)]
    encoding: EncodingArgs,
}

fn subfield_codes(text: &str) -> std::result::Result<String, &'static str> {
    let is_sound = !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric());
    is_sound.then(|| text.to_ascii_lowercase()).ok_or("expected subfield codes, such as khi")
}

impl CataloguingArgs {
    pub fn run(
        self,
        global: &Global,
        probe: fn(&Source) -> std::result::Result<(), InputError>,
        load: impl FnOnce(&Db, Source, &Job, Reporter) -> Result<Summary>,
    ) -> Result {
        let (sources, clock, dry_run) =
            (self.encoding.sources(&[self.file])?, global.clock(), self.reports.dry_run);
        let heading = Heading { of_patrons: false, ..Heading::new(&sources, &clock, dry_run) };
        let job = Job::new(
            clock,
            self.origin,
            self.cataloger.as_deref(),
            global.tab_dir.as_deref(),
            self.correct_852_subfields,
            dry_run,
        )?;
        self.reports.run(global, &sources, heading, global.paths(&sources), |reporter| {
            probe(&sources[0])?;
            load(&global.open_for_load(dry_run)?, sources[0].clone(), &job, reporter)
        })
    }
}
