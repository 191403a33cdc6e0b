//! This module is the library's public interface. Everything in it must keep working in later
//! releases, so it is kept small.

use crate::clock::Clock;
use crate::db::{Db, DbError};
use crate::diff::{Comparison, ParsedReport};
use crate::input::InputFile;
use crate::layout::value::{self, ValueConventions};
use crate::message::Messages;
use crate::output::Output;
use crate::parallel::AcceptFile;
use crate::patron::job::feeds::load::{Arrival, Expiry, Load, load};
use crate::patron::plan::Rules;
use crate::patron::read::Feed;
use crate::patron::store::key::default_key_file;
use crate::report::{Format, Heading, Reporter, Totals};
use crate::run_mode::RunMode;
use crate::site::Site;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// The reason why a call failed. Its text says where the problem is, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    kind: ErrorKind,
    text: String,
}

/// The kind of an [`Error`], for a caller who wants to react to it without reading its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value in the [`LoadOptions`] is not valid.
    InvalidOption,
    /// A feed, a report or a site's table cannot be read.
    Input,
    /// The report cannot be written, so nothing was stored.
    Output,
    /// The load was completed, and only the writing of its report failed.
    ReportNotWritten,
    /// Another program is writing to the database. The same call may succeed later.
    Locked,
    /// The database cannot be opened, read or written.
    Database,
    /// The key to the PINs is missing, or does not belong to the database.
    Key,
    /// The request cannot be carried out for some other reason, which the text gives.
    Refused,
}

impl Error {
    /// The kind of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// Converts an internal error. A `From` implementation would make the internal types public.
fn public(error: impl Into<crate::error::Error>) -> Error {
    use crate::error::Error as Internal;
    let error = error.into();
    let kind = match &error {
        Internal::Input(_) => ErrorKind::Input,
        Internal::Output(_) => ErrorKind::Output,
        Internal::Db(DbError::Locked) => ErrorKind::Locked,
        Internal::Db(_) => ErrorKind::Database,
        Internal::Key { .. } => ErrorKind::Key,
        Internal::NotFound(_) | Internal::Refused(_) => ErrorKind::Refused,
    };
    Error { kind, text: error.to_string() }
}

/// A file20 database.
pub struct Database(Db);

impl Database {
    /// Opens the database at `path`, making an empty one if there is none.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Db::create(path).map(Self).map_err(|error| {
            let Error { kind, text } = public(error);
            Error { kind, text: format!("{}: {text}", path.display()) }
        })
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
        let clock = match &options.now {
            Some(time) => time
                .parse::<Clock>()
                .map_err(|text| Error { kind: ErrorKind::InvalidOption, text: text.to_owned() })?,
            None => Clock::system(),
        };
        let messages = Messages::read(options.messages.as_deref(), None).map_err(public)?;
        let site =
            Site::read(options.tab_dir.as_deref(), options.library.as_deref().map(value::code))
                .map_err(public)?;
        let sources: Vec<_> = feeds.iter().map(|path| InputFile::new(path.as_ref())).collect();
        let heading = Heading::new(&sources, &clock, RunMode::from_dry_run_flag(options.dry_run));
        let outputs = vec![(options.format, Output::stream("the report", report).map_err(public)?)];
        let job = Load {
            feed: Feed::new(sources, Some(ValueConventions::default())),
            rules: Rules { preview: options.dry_run, ..Rules::new(site, clock) },
            key_file: options.key_file.clone().unwrap_or_else(|| default_key_file(self.0.path())),
            guards: Default::default(),
            expiry: Expiry::None,
            arrival: Arrival::ByHand { is_feed: false },
            rejects: None,
            accepted: None,
            late_after: None,
            program: Default::default(),
        };
        let summary =
            load(&self.0, job, Reporter::new(&messages, heading, outputs).map_err(public)?)
                .map_err(public)?;
        match summary.unpublished.first() {
            None => Ok(summary.totals),
            Some(error) => {
                let text = format!("only the report failed: {error}");
                Err(Error { kind: ErrorKind::ReportNotWritten, text })
            }
        }
    }
}

/// The settings for a load. Each one is the command-line option of the same name.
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
    /// Makes the load report as a real run would, and store nothing.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// Sets the format of the report. The default is text.
    pub fn report_format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Sets a fixed local time, such as `2026-12-21T03:00:00`.
    pub fn now(self, time: impl Into<String>) -> Self {
        Self { now: Some(time.into()), ..self }
    }

    /// Sets the library whose patrons these are.
    pub fn library(self, code: impl Into<String>) -> Self {
        Self { library: Some(code.into()), ..self }
    }

    /// Sets the folder that holds tab31, tab100 and tab_bor_id.
    pub fn tab_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { tab_dir: Some(folder.into()), ..self }
    }

    /// Sets the site's own message table.
    pub fn messages(self, file: impl Into<PathBuf>) -> Self {
        Self { messages: Some(file.into()), ..self }
    }

    /// Sets the file of the key that encrypts PINs. The default is the database's name with `.key`
    /// added.
    pub fn key_file(self, file: impl Into<PathBuf>) -> Self {
        Self { key_file: Some(file.into()), ..self }
    }
}

/// A report that Aleph or file20 wrote, read back for comparison.
pub struct Report {
    parsed: ParsedReport,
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
        let messages = Messages::read(messages, None).map_err(public)?;
        Ok(Self {
            parsed: ParsedReport::read(&InputFile::new(path), &messages).map_err(public)?,
            messages,
        })
    }

    /// Returns the report's messages. Each starts with its number, if it has one.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.parsed.displayed()
    }
}

/// The differences between two reports.
pub struct Diff<'a> {
    comparison: Comparison<'a>,
}

/// Compares two reports patron by patron, as `file20 diff` does.
pub fn diff<'a>(legacy: &'a Report, new: &'a Report, strict: bool) -> Diff<'a> {
    static NOTHING: LazyLock<AcceptFile> = LazyLock::new(AcceptFile::default);
    let reports = [&legacy.parsed, &new.parsed];
    Diff { comparison: Comparison::new(reports, strict, &NOTHING, &new.messages) }
}

impl Diff<'_> {
    /// Returns the number of patrons about whom the reports disagree.
    pub fn differing(&self) -> usize {
        self.comparison.differing()
    }

    /// Writes what `file20 diff` prints.
    pub fn write_text(&self, mut out: impl Write) -> io::Result<()> {
        self.comparison.write_text(false, &mut out)
    }

    /// Writes what `file20 diff --format json` prints.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        self.comparison.write_json(false, &mut out)
    }
}
