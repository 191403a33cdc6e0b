//! Starts a load from its resolved settings, either for `file20 load` or for a night.
//!
//! The two differ in their outputs. A load by hand reports on standard output unless it is told
//! otherwise. A night writes only the files that the settings name, and creates their folders.

use std::path::{Path, PathBuf};

use super::{Arrival, ChosenFiles, Db, Expiry, Guards, InputFile, Load, Messages, Output, load};
use crate::Format;
use crate::alert::Program;
use crate::clock::Period;
use crate::error::Error;
use crate::input::{Charset, Pattern, Stamp};
use crate::internal::Clock;
use crate::output::{Name, folder_of};
use crate::patron::plan::Rules;
use crate::patron::read::Feed;
use crate::report::{Heading, OpenStdout, ReportSettings, Reporter, Summary};
use crate::reserved_paths::ReservedPaths;
use crate::run_mode::RunMode;

/// Everything that a load needs, except for its files. `settings/resolve.rs` builds it.
pub struct LoadSettings {
    pub rules: Rules,
    /// The time of `--now`. Without it, each run reads the clock when it starts.
    pub fixed_clock: Option<Clock>,
    /// How the files are read. It has no files yet.
    pub feed: Feed,
    pub charset: Option<Charset>,
    pub key_file: PathBuf,
    pub guards: Guards,
    pub expiry: Expiry,
    pub messages: Messages,
    pub reports: ReportSettings,
    pub rejects: Option<PathBuf>,
    pub accepted: Option<PathBuf>,
    pub reserved_paths: ReservedPaths,
    /// The source's `late-after`, which also applies to the files that its mapping joins.
    pub late_after: Option<Period>,
    pub program: Program,
}

impl LoadSettings {
    /// Loads files that a person has named. `feed_patterns` say where the source's feeds arrive,
    /// if the settings file says so.
    pub fn load_by_hand(
        &self,
        db: &Path,
        files: &[InputFile],
        feed_patterns: &[Pattern],
        mode: RunMode,
        stdout: &OpenStdout,
    ) -> Result<Summary, Error> {
        let arrival = Arrival::ByHand { is_feed: self.is_feed(files, feed_patterns) };
        let mut job = self.job(files, arrival, mode);
        let mut outputs = self.outputs(&job, mode);
        job.rejects = outputs.open_if_named(&self.rejects)?;
        job.accepted = outputs.open_if_named(&self.accepted)?;
        let reports = self.reports.open_for_person(mode, &mut |path| outputs.open(path), stdout)?;
        let heading = Heading {
            is_brief: self.reports.is_brief,
            ..Heading::new(files, &job.rules.clock, mode)
        };
        let reporter = Reporter::new(&self.messages, heading, reports)?;
        // No database is created for a file that turns out to be missing or empty.
        job.feed.probe()?;
        load(&Db::open_for_load(db, mode)?, job, reporter)
    }

    /// Makes one run of a night. `files` are the `chosen` ones, ready to be read.
    pub fn load_for_night(
        &self,
        context: &NightContext,
        files: &[InputFile],
        chosen: ChosenFiles,
        stdout: &OpenStdout,
    ) -> Result<Summary, Error> {
        let NightContext { db, key_file, mode, shows_preview } = *context;
        let mut job = self.job(files, Arrival::Chosen(chosen), mode);
        job.key_file = key_file.to_owned();
        let mut heading = Heading::new(files, &job.rules.clock, mode);
        let mut reports = Vec::new();
        if !mode.is_dry_run() {
            let mut outputs = Outputs { creates_folders: true, ..self.outputs(&job, mode) };
            job.rejects = outputs.open_if_named(&self.rejects)?;
            job.accepted = outputs.open_if_named(&self.accepted)?;
            reports = self.reports.open_named(&mut |path| outputs.open(path), stdout)?;
            heading.is_brief = self.reports.is_brief;
        } else if shows_preview {
            reports.push((Format::Text, stdout()?));
            heading.is_brief = true;
        }
        load(db, job, Reporter::new(&self.messages, heading, reports)?)
    }

    /// The load without its outputs.
    fn job(&self, files: &[InputFile], arrival: Arrival, mode: RunMode) -> Load<'static> {
        let clock = Clock::fixed_or_system(self.fixed_clock.as_ref());
        Load {
            feed: Feed { sources: files.to_vec(), ..self.feed.clone() },
            guards: self.guards.for_run(&arrival, self.rules.origin.source().is_some()),
            arrival,
            rules: Rules { clock, preview: mode.is_dry_run(), ..self.rules.clone() },
            key_file: self.key_file.clone(),
            expiry: self.expiry,
            rejects: None,
            accepted: None,
            late_after: self.late_after,
            program: self.program.clone(),
        }
    }

    fn outputs(&self, job: &Load, mode: RunMode) -> Outputs {
        let mut reserved = self.reserved_paths.clone();
        reserved.reserve_inputs(&job.feed.sources);
        Outputs {
            reserved,
            date: job.rules.clock.now().date().to_string(),
            source: job.rules.origin.source().unwrap_or("load").to_owned(),
            mode,
            creates_folders: false,
        }
    }

    /// Whether files that are loaded by hand count as the source's feed, so that the source is no
    /// longer late. If the source's feeds arrive in a known place, any other file is a correction.
    fn is_feed(&self, files: &[InputFile], feed_patterns: &[Pattern]) -> bool {
        if feed_patterns.is_empty() || self.expiry != Expiry::None {
            return true;
        }
        let feeds = feed_patterns.iter().flat_map(Pattern::matches).flatten().collect::<Vec<_>>();
        let mut stamps = files.iter().filter_map(|file| Stamp::of(&file.path).ok());
        stamps.any(|stamp| feeds.iter().any(|feed| feed.stamp == stamp))
    }
}

/// What all the loads of one night share.
#[derive(Clone, Copy)]
pub struct NightContext<'a> {
    pub db: &'a Db,
    pub key_file: &'a Path,
    pub mode: RunMode,
    /// Whether a dry run shows its changes on standard output.
    pub shows_preview: bool,
}

/// Opens the files that one run writes, and fills in the placeholders of their names.
struct Outputs {
    reserved: ReservedPaths,
    date: String,
    source: String,
    mode: RunMode,
    creates_folders: bool,
}

impl Outputs {
    fn open_if_named(&mut self, path: &Option<PathBuf>) -> Result<Option<Output<'static>>, Error> {
        match path {
            Some(path) => self.open(path),
            None => Ok(None),
        }
    }

    /// A name with a placeholder stands for a new file each time, which a dry run does not write.
    fn open(&mut self, path: &Path) -> Result<Option<Output<'static>>, Error> {
        let name = Name::new(path).with("date", &self.date).with("source", &self.source);
        if !name.is_series() {
            if self.creates_folders {
                // If this fails, opening the file fails too, and its error says why.
                let _ = crate::output::create_folders(folder_of(path));
            }
            Ok(Some(self.reserved.output(path)?))
        } else if self.mode.is_dry_run() {
            Ok(None)
        } else {
            Ok(Some(Output::fresh(name)?))
        }
    }
}
