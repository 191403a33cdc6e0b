use super::Result;
use super::shared::Setting;
use super::shared::{EncodingArgs, FieldName, Global, MapArgs, ReportArgs, RuleArgs, ValueArgs};
use crate::error::Error;
use crate::patron::job::guard::{Guards, Limit};
use crate::patron::job::load::{Expiry, Load, load};
use crate::patron::plan::Rules;
use crate::report::Heading;
use std::path::PathBuf;

/// Load patron feeds, as one run
///
/// A feed is PLIF XML, segment XML or flat PLIF, or with --map a CSV file or workbook. A faulty record is rejected whole
/// and the rest are stored; a cut-off file stores nothing. The database is created if need be.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 load patrons.xml
  file20 load students.xlsx --map students.toml --dry-run
  file20 load patrons.xml --report report.xml --report report.html --rejects rejects.xml
  file20 load students.xml --source students --expire-missing --max-changed 10%")]
pub struct Args {
    /// The feeds; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reports: ReportArgs,
    /// Write the rejected records here, each with its cause, as a feed that loads once mended
    #[arg(long, value_name = "FILE", add = Setting::Path)]
    rejects: Option<PathBuf>,
    /// Once the run is stored, write what it accepted and expired here, as PLIF XML for Aleph
    #[arg(long, value_name = "FILE", add = Setting::Path)]
    accepted: Option<PathBuf>,

    /// Store nothing if more records are rejected than N, or N% of those read
    #[arg(long, value_name = "N[%]", help_heading = "Guards", add = Setting::Value)]
    max_rejects: Option<Limit>,
    /// Store nothing if more patrons are new than N, or N% of those stored
    #[arg(long, value_name = "N[%]", help_heading = "Guards", add = Setting::Value)]
    max_new: Option<Limit>,
    /// Store nothing if more patrons change than N, or N% of those stored
    #[arg(long, value_name = "N[%]", help_heading = "Guards", add = Setting::Value)]
    max_changed: Option<Limit>,
    /// Store nothing if more patrons are deleted than N, or N% of those stored
    #[arg(long, value_name = "N[%]", help_heading = "Guards", add = Setting::Value)]
    max_deleted: Option<Limit>,
    /// Store nothing if more patrons can no longer borrow than N, or N% of those stored
    #[arg(long, value_name = "N[%]", help_heading = "Guards", add = Setting::Value)]
    max_expired: Option<Limit>,
    /// A change to this field alone does not count towards --max-changed. Repeat it, or give a list
    #[arg(long, value_name = "FIELD", value_delimiter = ',', help_heading = "Guards", add = Setting::Value)]
    routine: Vec<FieldName>,

    #[command(flatten)]
    rules: RuleArgs,
    /// Name the system that the feed comes from, and remember which z305 rows it loads
    #[arg(long, value_name = "NAME", help_heading = "Rules", add = Setting::Value)]
    source: Option<String>,
    /// The feed is complete: expire today what its --source loaded for patrons it now leaves out
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    expire_missing: bool,
    /// Let --expire-missing go ahead when records are rejected, sparing the patrons whom those name
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    expire_despite_rejects: bool,
    /// Rank the sources, the highest first. While a higher one lists a patron, a lower may only add
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Rules", add = Setting::Value)]
    source_order: Vec<String>,

    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    mapping: MapArgs,
    #[command(flatten)]
    encoding: EncodingArgs,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let source = self.source.as_deref().map(str::trim).filter(|name| !name.is_empty());
        if self.expire_missing && source.is_none() {
            return Err(Error::refused(
                "--expire-missing needs --source NAME, to know whose patrons are missing",
            ));
        }
        let (sources, dry_run) = (self.encoding.sources(&self.files)?, self.reports.dry_run);
        let rules = self.rules.rules(global)?;
        let feed = self.mapping.feed(sources.clone(), self.values.spelling()?, &rules.clock)?;
        let mut paths = global.paths_with(&feed);
        let job = Load {
            feed,
            rules: Rules {
                source: source.map(Into::into),
                source_order: self.source_order.iter().map(|name| name.trim().into()).collect(),
                preview: dry_run,
                ..rules
            },
            key_file: global.key_file(),
            guards: Guards {
                rejects: self.max_rejects,
                new: self.max_new,
                changed: self.max_changed,
                deleted: self.max_deleted,
                expired: self.max_expired,
                routine: FieldName::all(&self.routine),
            },
            expiry: match (self.expire_missing, self.expire_despite_rejects) {
                (false, _) => Expiry::None,
                (true, false) => Expiry::IfNoneRejected,
                (true, true) => Expiry::DespiteRejects,
            },
            rejects: self.rejects.map(|path| paths.output(&path)).transpose()?,
            accepted: self.accepted.map(|path| paths.output(&path)).transpose()?,
        };
        let order = &job.rules.source_order;
        if let Some(source) =
            source.filter(|source| !order.is_empty() && order.iter().all(|ranked| ranked != source))
        {
            global.warn([format!(
                "--source-order does not name {source:?}, which therefore ranks last"
            )]);
        }
        let heading = Heading::new(&sources, &job.rules.clock, dry_run);
        self.reports.run(global, &sources, heading, paths, |reporter| {
            job.feed.probe()?;
            load(&global.open_for_load(dry_run)?, job, reporter)
        })
    }
}
