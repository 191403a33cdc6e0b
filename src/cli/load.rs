use super::Result;
use super::shared::Setting;
use super::shared::{EncodingArgs, FieldName, Global, MapArgs, ReportArgs, RuleArgs, ValueArgs};
use crate::error::Error;
use crate::patron::job::guard::{Guards, Limit};
use crate::patron::job::load::{Expiry, Load, load};
use crate::patron::plan::Rules;
use crate::report::Heading;
use std::path::PathBuf;

use super::shared::Paths;
use crate::clock::Clock;
use crate::input::{Source, Stamp};
use crate::output::{Name, Output};
use crate::patron::job::guard::MaxLost;
use crate::patron::job::load::Arrival;
use crate::patron::plan::Speaker;
use std::path::Path;

/// Load patron feeds, as one run
///
/// A feed is PLIF XML, segment XML or flat PLIF, or with --map CSV, a workbook, JSON or LDIF. A
/// faulty record is rejected whole and the rest are stored; a cut-off file stores nothing. The
/// database is created if need be.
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
    pub reports: ReportArgs,
    /// Write the rejected records here, each with its cause, as a feed that loads once mended
    #[arg(long, value_name = "FILE", add = Setting::Output)]
    pub rejects: Option<PathBuf>,
    /// Once the run is stored, write what it accepted and expired here, as PLIF XML for Aleph
    #[arg(long, value_name = "FILE", add = Setting::Output)]
    pub accepted: Option<PathBuf>,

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
    /// Store nothing if more of the source's patrons are left out, deleted or unable to borrow than N, or N% of them
    #[arg(long, value_name = "N[%]", help_heading = "Guards", add = Setting::Value)]
    max_lost: Option<Limit>,
    /// A change to this field alone does not count towards --max-changed, unless it moves a date earlier. Repeat it, or give a list
    #[arg(long, value_name = "FIELD", value_delimiter = ',', help_heading = "Guards", add = Setting::Value)]
    routine: Vec<FieldName>,

    #[command(flatten)]
    rules: RuleArgs,
    /// Name the system that the feed comes from, and remember which z305 rows it loads
    #[arg(long, value_name = "NAME", help_heading = "Rules", add = Setting::Value)]
    source: Option<String>,
    /// The feed is complete: expire today what its --source loaded for patrons it now leaves out
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    pub expire_missing: bool,
    /// Let --expire-missing go ahead when records are rejected, sparing the patrons whom those name
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    expire_despite_rejects: bool,
    /// Rank the sources, the highest first. While a higher one lists a patron, a lower may only add
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = "Rules", add = Setting::Value)]
    pub source_order: Vec<String>,

    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    mapping: MapArgs,
    #[command(flatten)]
    pub encoding: EncodingArgs,
}

impl Args {
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref().map(str::trim).filter(|name| !name.is_empty())
    }

    pub fn run(self, global: &Global) -> Result {
        let (sources, dry_run) = (self.encoding.sources(&self.files)?, self.reports.dry_run);
        let mut job =
            self.job(global, sources.clone(), Arrival::ByHand { is_feed: self.is_feed(global) })?;
        let (mut paths, clock) = (global.paths_with(&job.feed), job.rules.clock.clone());
        let mut open = |path: &Path| self.output(path, &clock, &mut paths);
        self.open_files(&mut job, &mut open)?;
        global.warn(self.unranked());
        let heading = Heading::new(&sources, &clock, dry_run);
        self.reports.run_with(global, &sources, heading, open, |reporter| {
            job.feed.probe()?;
            load(&global.open_for_load(dry_run)?, job, reporter)
        })
    }

    /// All of the load but its outputs.
    pub fn job(
        &self,
        global: &Global,
        sources: Vec<Source>,
        arrival: Arrival,
    ) -> Result<Load<'static>> {
        if self.expire_missing && self.source().is_none() {
            return Err(Error::refused(
                "--expire-missing needs --source NAME, to know whose patrons are missing",
            ));
        }
        let rules = Rules {
            speaker: self.source().map_or(Speaker::Unnamed, |name| Speaker::Source(name.into())),
            source_order: self.source_order.iter().map(|name| name.trim().into()).collect(),
            preview: self.reports.dry_run,
            ..self.rules.rules(global)?
        };
        Ok(Load {
            feed: self.mapping.feed(sources, self.values.spelling()?, &rules.clock)?,
            guards: self.guards(&arrival),
            arrival,
            rules,
            key_file: global.key_file(),
            expiry: match (self.expire_missing, self.expire_despite_rejects) {
                (false, _) => Expiry::None,
                (true, false) => Expiry::IfNoneRejected,
                (true, true) => Expiry::DespiteRejects,
            },
            rejects: None,
            accepted: None,
        })
    }

    fn guards(&self, arrival: &Arrival) -> Guards {
        let lost = match (&self.max_lost, arrival) {
            (_, Arrival::Nightly(night)) if night.approved.is_some() => return Guards::default(),
            (Some(limit), _) => MaxLost::StopAt(limit.clone()),
            (None, Arrival::Nightly(_)) => MaxLost::Stop,
            (None, _) if self.source().is_some() => MaxLost::Warn,
            (None, _) => MaxLost::Nothing,
        };
        Guards {
            lost,
            rejects: self.max_rejects.clone(),
            new: self.max_new.clone(),
            changed: self.max_changed.clone(),
            deleted: self.max_deleted.clone(),
            expired: self.max_expired.clone(),
            routine: FieldName::all(&self.routine),
        }
    }

    pub fn open_files(
        &self,
        job: &mut Load,
        mut open: impl FnMut(&Path) -> Result<Option<Output<'static>>>,
    ) -> Result<()> {
        job.rejects = self.rejects.as_deref().map_or(Ok(None), &mut open)?;
        job.accepted = self.accepted.as_deref().map_or(Ok(None), &mut open)?;
        Ok(())
    }

    /// A dry run writes no file of a series.
    pub fn output(
        &self,
        path: &Path,
        clock: &Clock,
        paths: &mut Paths,
    ) -> Result<Option<Output<'static>>> {
        let name = Name::new(path)
            .with("date", &clock.now().date().to_string())
            .with("source", self.source().unwrap_or("load"));
        match name.is_series() {
            true if self.reports.dry_run => Ok(None),
            true => Ok(Some(Output::fresh(name)?)),
            false => paths.output(path).map(Some),
        }
    }

    pub fn unranked(&self) -> Option<String> {
        let (source, order) = (self.source()?, &self.source_order);
        let is_left_out = !order.is_empty() && order.iter().all(|ranked| ranked.trim() != source);
        is_left_out
            .then(|| format!("--source-order does not name {source:?}, which therefore ranks last"))
    }

    /// Where the settings say how a source's feed comes, any other file is a correction.
    fn is_feed(&self, global: &Global) -> bool {
        let settings = self.source().and_then(|name| global.settings.source(name));
        let Some(pattern) = settings.and_then(|source| source.schedule.feed.as_ref()) else {
            return true;
        };
        let feeds = pattern.matches().unwrap_or_default();
        let is_among_them = |path: &PathBuf| {
            Stamp::of(path).is_ok_and(|stamp| feeds.iter().any(|feed| feed.stamp == stamp))
        };
        self.expire_missing || self.files.iter().any(is_among_them)
    }
}
