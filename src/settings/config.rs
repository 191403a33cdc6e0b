//! The settings that are in force for one command, and the files that they name.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::declaration::Group;
use super::file::SettingsFile;
use super::layers::PathForm;
use super::options::Options;
use crate::alert::Program;
use crate::clock::local_zone;
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::input::InputFile;
use crate::internal::Clock;
use crate::message::Messages;
use crate::patron::job::feeds::night::{all_files, traces_of_database};
use crate::patron::read::Feed;
use crate::patron::store::key::{self, default_key_file};
use crate::reserved_paths::ReservedPaths;
use crate::site::Site;
use crate::text::Value;

/// The settings file that is read from the current folder if `--config` names none.
const DEFAULT_FILE: &str = "file20.toml";

/// The environment variable that names the settings file if `--config` does not.
const FILE_VARIABLE: &str = "FILE20_CONFIG";

/// The settings file of the Debian package.
const PACKAGE_FILE: &str = "/etc/file20/file20.toml";

/// The flags combined with the settings file.
#[derive(Clone)]
pub struct Config {
    /// The value of each setting, after the layers have been combined.
    pub options: Options,
    pub file: Rc<SettingsFile>,
    /// The path of the settings file, if there is one.
    pub path: Option<PathBuf>,
    /// The path that was given with `--config`.
    named_path: Option<PathBuf>,
    pub(super) flags: Options,
    print_warning: fn(&str),
    /// The warnings that have been printed. Several sources may share the same faulty table.
    warned: Rc<RefCell<HashSet<String>>>,
}

impl Config {
    /// Reads the settings file at `named_path`, or else the default one if it exists.
    pub fn read(
        flags: Options,
        named_path: Option<PathBuf>,
        print_warning: fn(&str),
    ) -> Result<Self, Error> {
        let from_environment =
            || std::env::var_os(FILE_VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from);
        let named_path = named_path.or_else(from_environment);
        let mut path = named_path.clone();
        if path.is_none() && Path::new(DEFAULT_FILE).exists() {
            path = Some(DEFAULT_FILE.into());
        }
        let file = match &path {
            Some(path) => SettingsFile::read(path)?,
            None => SettingsFile::default(),
        };
        let mut options = Options::combine(&[&file.top_level, &flags]);
        if let Some(settings) = named_path.as_ref().filter(|_| !options.is_given("db")) {
            // cron starts in the home folder, where a second database must not be made.
            let beside = settings.with_file_name(&options.db);
            if !options.db.exists()
                && (beside.exists()
                    || !traces_of_database(&beside, &default_key_file(&beside)).is_empty())
            {
                options.db = beside;
            }
        }
        Ok(Self {
            options,
            file: Rc::new(file),
            path,
            named_path,
            flags,
            print_warning,
            warned: Rc::default(),
        })
    }

    /// Reads the settings file again and combines it with the same flags, for a running server.
    pub fn reread(&self) -> Result<Self, Error> {
        let new = Self::read(self.flags.clone(), self.named_path.clone(), self.print_warning)?;
        if new.path.is_none() && self.path.is_some() {
            return Err(Refusal::new("the settings file is gone").into());
        }
        Ok(new)
    }

    /// The same settings, with a source's layer between the top level and the flags.
    pub(super) fn with_source_layer(&self, source: &Options) -> Self {
        self.with_options(Options::combine(&[&self.file.top_level, source, &self.flags]))
    }

    /// The database stays the same, since it may have been found beside the settings.
    fn with_options(&self, mut options: Options) -> Self {
        options.db.clone_from(&self.options.db);
        Self { options, ..self.clone() }
    }

    /// If no settings are in use although the package's exist, this says how to use them.
    pub fn hint_at_package(&self) -> Option<String> {
        let is_unaware =
            self.path.is_none() && !self.options.is_given("db") && Path::new(PACKAGE_FILE).exists();
        is_unaware.then(|| format!("To use the installed settings, add --config {PACKAGE_FILE}, or set {FILE_VARIABLE} to that path."))
    }

    /// The settings for `load`. If the load names a source, they include that source's table.
    pub fn for_load_by_hand(&self) -> Self {
        match self.source_name().and_then(|name| self.file.source(name)) {
            Some(source) => self.with_source_layer(&source.options.for_load_by_hand()),
            None => self.clone(),
        }
    }

    /// The settings for `inspect`, and the file to read. With a source, they include that source's
    /// table, and the file is its newest feed unless one is named.
    pub fn for_inspection(
        &self,
        source: Option<&str>,
        file: Option<&Path>,
    ) -> Result<(Self, PathBuf), Error> {
        let Some(name) = source else {
            let mut config = self.clone();
            // Nobody can be missing from a feed that has no source.
            config.options.expire_missing &= self.source_name().is_some();
            return Ok((config, file.unwrap_or(Path::new("-")).to_owned()));
        };
        let Some(source) = self.file.source(name) else {
            let known =
                itertools::join(self.file.sources.iter().map(|source| &source.schedule.name), ", ");
            let advice = if known.is_empty() {
                format!("Add a [sources.{name}] table")
            } else {
                format!("The sources are {known}")
            };
            return Err(Error::refused(format!("the settings have no source {name:?}"), advice));
        };
        let path = match file {
            Some(file) => Some(file.to_owned()),
            None => all_files(&source.schedule.feed)?.pop().map(|newest| newest.path),
        };
        let path = path.ok_or_else(|| {
            Error::refused(format!("no feed of source {name} is there"), "Name a file")
        })?;
        Ok((self.with_source_layer(&source.options), path))
    }

    /// The settings for a load of items or catalogue records. The reports that the file names are
    /// those of the patron load, and must not be overwritten.
    pub fn for_catalog_load(&self) -> Self {
        let top_level = self.file.top_level.without(Group::Reports);
        self.with_options(Options::combine(&[&top_level, &self.flags]))
    }

    /// The source that `--source` names.
    pub fn source_name(&self) -> Option<&str> {
        self.options.source.as_deref().map(str::trim).filter(|name| !name.is_empty())
    }

    /// The start of a command that we suggest to the user, such as `file20 --config site.toml`.
    /// It repeats the flags that choose the database, the key and the site's tables.
    pub fn program(&self) -> String {
        let mut words = vec!["file20".to_owned()];
        words.extend(self.typed_flags(PathForm::AsTyped));
        words.join(" ")
    }

    /// The same for the commands of alerts, which may be pasted in any folder.
    pub fn program_for_alerts(&self) -> Program {
        let mut implied_flags = Vec::new();
        if let (Some(path), None) = (&self.path, &self.named_path) {
            implied_flags.extend(["--config".to_owned(), PathForm::Absolute.shell_word(path)]);
        }
        if !self.options.is_given("db") {
            implied_flags
                .extend(["--db".to_owned(), PathForm::Absolute.shell_word(&self.options.db)]);
        }
        Program { typed_flags: self.typed_flags(PathForm::Absolute), implied_flags }
    }

    fn typed_flags(&self, paths: PathForm) -> Vec<String> {
        let mut words = Vec::new();
        if let Some(path) = &self.named_path {
            words.extend(["--config".to_owned(), paths.shell_word(path)]);
        }
        words.extend(self.flags.global_flags(paths));
        words
    }

    pub fn library(&self) -> Option<&str> {
        self.options.library.as_ref().map(|code| code.0.as_str())
    }

    /// The time of `--now`, or else the present time.
    pub fn clock(&self) -> Clock {
        if let (None, Err(name)) = (&self.options.now, local_zone()) {
            // Wrong dates are serious, so this warning is printed even with --quiet.
            self.print_once(format!(
                "TZ is {name:?}, which is no known time zone, so dates are those of UTC. Set it \
                 to a name such as Europe/Berlin"
            ));
        }
        Clock::fixed_or_system(self.options.now.as_ref())
    }

    /// Reads the site's tab31, tab100 and tab_bor_id.
    pub fn site(&self) -> Result<Site, Error> {
        let tab_dir = self.options.tab_dir.as_deref();
        if let Some(folder) = tab_dir
            && !Site::is_in(folder)?
        {
            let folder = folder.display();
            self.warn_once(format!(
                "{folder} holds no tab31, tab100 or tab_bor_id. Check --tab-dir"
            ));
        }
        Ok(Site::read(tab_dir, self.library().map(Value::from))?)
    }

    /// Reads the message table.
    pub fn messages(&self) -> Result<Messages, Error> {
        let messages =
            Messages::read(self.options.messages.as_deref(), self.options.messages_encoding)?;
        for warning in &messages.warnings {
            self.warn_once(warning.clone());
        }
        Ok(messages)
    }

    pub fn key_file(&self) -> PathBuf {
        self.options.key_file.clone().unwrap_or_else(|| default_key_file(&self.options.db))
    }

    /// Opens the database, which must exist.
    pub fn open(&self) -> Result<Db, Error> {
        Ok(Db::open(&self.options.db)?)
    }

    /// The files that no output may overwrite: the `inputs`, and those that the settings name.
    pub fn reserved_paths(&self, inputs: &[InputFile]) -> ReservedPaths {
        let mut paths = ReservedPaths::of_database(&self.options.db);
        paths.reserve(&self.key_file(), "the key");
        for path in key::others(&self.key_file()) {
            paths.reserve(&path, "a key");
        }
        paths.reserve_inputs(inputs);
        if let Some(path) = &self.options.messages {
            paths.reserve(path, "the message table");
        }
        if let Some(path) = &self.options.accept {
            paths.reserve(path, "the accept file");
        }
        if let Some(path) = &self.path {
            paths.reserve(path, "the settings file");
        }
        let tab_dir = self.options.tab_dir.as_ref().and_then(|folder| folder.read_dir().ok());
        for entry in tab_dir.into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().to_lowercase().starts_with("tab") {
                paths.reserve(&entry.path(), "a site table");
            }
        }
        paths
    }

    /// The same as [`reserved_paths`](Self::reserved_paths), with the files of a feed's mapping.
    pub fn reserved_paths_for(&self, feed: &Feed) -> ReservedPaths {
        let mut paths = self.reserved_paths(&feed.sources);
        for path in feed.mapping.iter().flat_map(|mapping| &mapping.files) {
            paths.reserve(path, "part of the mapping");
        }
        paths
    }

    pub(super) fn warn_once(&self, warning: String) {
        if !self.options.quiet {
            self.print_once(warning);
        }
    }

    fn print_once(&self, warning: String) {
        if self.warned.borrow_mut().insert(warning.clone()) {
            (self.print_warning)(&warning);
        }
    }
}
