//! The library's public face. All of it must keep working, so it stays small.

use crate::clock::Clock;
use crate::db::Db;
use crate::diff::{Comparison, Transcript};
use crate::input::Source;
use crate::layout::value::{self, Spelling};
use crate::message::Messages;
use crate::output::Output;
use crate::patron::job::load::{Arrival, Expiry, Load, load};
use crate::patron::plan::Rules;
use crate::patron::read::Feed;
use crate::patron::store::key::default_key_file;
use crate::report::{Format, Heading, Reporter, Totals};
use crate::site::Site;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Why a call failed. Its text says where, what, and what to do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

fn opaque(error: impl Into<crate::error::Error>) -> Error {
    Error(error.into().to_string())
}

/// A file20 database.
pub struct Database(Db);

impl Database {
    /// Opens the database at `path`, making an empty one if there is none.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Db::create(path).map(Self).map_err(|error| Error(format!("{}: {error}", path.display())))
    }

    /// Loads `feeds` as one run, and writes its report once the run is stored.
    ///
    /// Rejected records are no error: the totals count them. After an error nothing is stored,
    /// unless its text says that only the report failed.
    pub fn load(
        &self,
        feeds: &[impl AsRef<Path>],
        options: &LoadOptions,
        report: impl Write + Send,
    ) -> Result<Totals, Error> {
        let clock = options
            .now
            .as_deref()
            .map_or(Ok(Clock::system()), str::parse)
            .map_err(|what| Error(what.to_owned()))?;
        let messages = Messages::read(options.messages.as_deref(), None).map_err(opaque)?;
        let site =
            Site::read(options.tab_dir.as_deref(), options.library.as_deref().map(value::code))
                .map_err(opaque)?;
        let sources: Vec<_> = feeds.iter().map(|path| Source::new(path.as_ref())).collect();
        let heading = Heading::new(&sources, &clock, options.dry_run);
        let outputs = vec![(options.format, Output::stream("the report", report).map_err(opaque)?)];
        let job = Load {
            feed: Feed::new(sources, Some(Spelling::default())),
            rules: Rules { preview: options.dry_run, ..Rules::new(site, clock) },
            key_file: options.key_file.clone().unwrap_or_else(|| default_key_file(self.0.path())),
            guards: Default::default(),
            expiry: Expiry::None,
            arrival: Arrival::ByHand { is_feed: false },
            rejects: None,
            accepted: None,
        };
        let summary =
            load(&self.0, job, Reporter::new(&messages, heading, outputs).map_err(opaque)?)
                .map_err(opaque)?;
        summary.unpublished.first().map_or(Ok(summary.totals), |error| {
            Err(Error(format!("only the report failed: {error}")))
        })
    }
}

/// How to load. Each setting is the command-line option of the same name.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LoadOptions {
    dry_run: bool,
    format: Format,
    now: Option<String>,
    library: Option<String>,
    tab_dir: Option<PathBuf>,
    messages: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl LoadOptions {
    /// Report as a real run would, and store nothing.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// The report's format; text by default.
    pub fn report_format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// A fixed local time, such as `2026-12-21T03:00:00`.
    pub fn now(self, time: impl Into<String>) -> Self {
        Self { now: Some(time.into()), ..self }
    }

    /// The library whose patrons these are.
    pub fn library(self, code: impl Into<String>) -> Self {
        Self { library: Some(code.into()), ..self }
    }

    /// The folder that holds tab31, tab100 and tab_bor_id.
    pub fn tab_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { tab_dir: Some(folder.into()), ..self }
    }

    /// A site's own message table.
    pub fn messages(self, file: impl Into<PathBuf>) -> Self {
        Self { messages: Some(file.into()), ..self }
    }

    /// The key that seals PINs; by default the database's name with `.key` added.
    pub fn key_file(self, file: impl Into<PathBuf>) -> Self {
        Self { key_file: Some(file.into()), ..self }
    }
}

/// A report that has been read back: Aleph's, or one of ours.
pub struct Report {
    transcript: Transcript,
    messages: Messages,
}

impl Report {
    /// Reads a report in the built-in wording.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open(path.as_ref(), None)
    }

    /// Reads a report that a site's own message table may have worded.
    pub fn read_with_messages(
        path: impl AsRef<Path>,
        messages: impl AsRef<Path>,
    ) -> Result<Self, Error> {
        Self::open(path.as_ref(), Some(messages.as_ref()))
    }

    fn open(path: &Path, messages: Option<&Path>) -> Result<Self, Error> {
        let messages = Messages::read(messages, None).map_err(opaque)?;
        Ok(Self {
            transcript: Transcript::read(&Source::new(path), &messages).map_err(opaque)?,
            messages,
        })
    }

    /// Its messages, each after its number if it has one.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.transcript.displayed()
    }
}

/// How two reports differ.
pub struct Diff<'a> {
    comparison: Comparison<'a>,
    messages: &'a Messages,
}

/// Compares two reports patron by patron, as `file20 diff` does.
pub fn diff<'a>(legacy: &'a Report, new: &'a Report, strict: bool) -> Diff<'a> {
    Diff {
        comparison: Comparison::new(&legacy.transcript, &new.transcript, strict),
        messages: &new.messages,
    }
}

impl Diff<'_> {
    /// How many patrons the reports disagree about.
    pub fn differing(&self) -> usize {
        self.comparison.differing()
    }

    /// Writes what `file20 diff` prints.
    pub fn write_text(&self, mut out: impl Write) -> io::Result<()> {
        self.comparison.write_text(self.messages, false, &mut out)
    }

    /// Writes what `file20 diff --format json` prints.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        self.comparison.write_json(&mut out)
    }
}
