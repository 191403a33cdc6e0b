//! The options that hold for every command.

use super::Setting;
use super::paths::Paths;
use super::terminal;
use crate::cli::Result;
use crate::clock::{Clock, local_zone};
use crate::db::Db;
use crate::input::{Charset, Source};
use crate::layout::value::code;
use crate::message::{Messages, Note};
use crate::patron::read::Feed;
use crate::patron::store::key::{self, default_key_file};
use crate::settings::Settings;
use crate::site::Site;
use crate::text::escape::shell_word;
use std::path::PathBuf;
use std::rc::Rc;

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Global {
    /// The database
    #[arg(long, global = true, value_name = "FILE", default_value = "patrons.db", add = Setting::Path)]
    pub db: PathBuf,
    /// The key that seals PINs [default: the database's name, with .key added]
    #[arg(long, global = true, value_name = "FILE", add = Setting::Path)]
    pub key_file: Option<PathBuf>,
    /// The library whose patrons these are, such as XXX50
    #[arg(long, global = true, value_name = "CODE", value_parser = library, add = Setting::Value)]
    pub library: Option<String>,
    /// The folder of the site's tab31, tab100 and tab_bor_id
    #[arg(long, global = true, value_name = "DIR", add = Setting::Path)]
    pub tab_dir: Option<PathBuf>,
    /// The site's own message table, laid over ours
    #[arg(long, global = true, value_name = "FILE", add = Setting::Path)]
    pub messages: Option<PathBuf>,
    /// That table's encoding, such as iso-8859-2, if it is not UTF-8, UTF-16 or Latin-1
    #[arg(long, global = true, value_name = "NAME", add = Setting::Value)]
    pub messages_encoding: Option<Charset>,
    /// A fixed local clock, such as 2026-12-21T03:00:00
    #[arg(long, global = true, value_name = "TIME", add = Setting::Value)]
    pub now: Option<Clock>,
    /// Print no summary, warnings or progress
    #[arg(long, short, global = true, add = Setting::Value)]
    pub quiet: bool,
    /// The settings file [default: file20.toml, if present]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[arg(skip)]
    pub settings: Rc<Settings>,
    /// The names of the options that were typed.
    #[arg(skip)]
    pub typed: Vec<String>,
    /// The settings that were typed or set, as a file anywhere would have them.
    #[arg(skip)]
    pub given: toml::Table,
    #[arg(skip)]
    pub has_warned_of_messages: std::cell::Cell<bool>,
}

fn library(text: &str) -> std::result::Result<String, &'static str> {
    Some(code(text).into())
        .filter(|code: &String| (1..=5).contains(&code.len()))
        .ok_or("expected a code of up to five characters")
}

impl Global {
    pub fn is_typed(&self, option: &str) -> bool {
        self.typed.iter().any(|name| name == option)
    }

    /// Whether the option was typed, or is in the settings file.
    pub fn is_given(&self, option: &str) -> bool {
        self.is_typed(option) || self.settings.options.keys().any(|key| key == option)
    }

    /// How a command that we suggest must start, to reach the same settings and database.
    pub fn program(&self) -> String {
        let mut words = "file20".to_owned();
        for (option, path) in [("config", self.config.as_ref()), ("db", Some(&self.db))] {
            if let Some(path) = path
                && self.is_typed(option)
            {
                words += &format!(" --{option} {}", shell_word(&path.to_string_lossy()));
            }
        }
        words
    }

    pub fn clock(&self) -> Clock {
        if let (None, Err(name)) = (&self.now, local_zone()) {
            terminal::warning(&format!(
                "TZ is {name:?}, which is no known time zone, so dates are those of UTC. Set it \
                 to a name such as Europe/Berlin"
            ));
        }
        self.now.clone().unwrap_or_else(Clock::system)
    }

    pub fn site(&self) -> Result<Site> {
        if let Some(folder) = &self.tab_dir
            && !Site::is_in(folder)?
        {
            let folder = folder.display();
            self.warn([format!("{folder} holds no tab31, tab100 or tab_bor_id. Check --tab-dir")]);
        }
        Ok(Site::read(self.tab_dir.as_deref(), self.library.as_deref().map(Into::into))?)
    }

    pub fn messages(&self) -> Result<Messages> {
        let messages = Messages::read(self.messages.as_deref(), self.messages_encoding)?;
        if !self.has_warned_of_messages.replace(true) {
            self.warn(messages.warnings.iter().cloned());
        }
        Ok(messages)
    }

    pub fn key_file(&self) -> PathBuf {
        self.key_file.clone().unwrap_or_else(|| default_key_file(&self.db))
    }

    /// The database, which must exist.
    pub fn open(&self) -> Result<Db> {
        Ok(Db::open(&self.db)?)
    }

    /// The database for a load. A dry run creates none.
    pub fn open_for_load(&self, dry_run: bool) -> Result<Db> {
        Ok(if dry_run { Db::open_or_scratch(&self.db) } else { Db::create_for_one_run(&self.db) }?)
    }

    /// The files that no output may overwrite.
    pub fn paths(&self, inputs: &[Source]) -> Paths {
        let mut paths = Paths::of_database(&self.db);
        paths.reserve(&self.key_file(), "the key");
        key::others(&self.key_file()).iter().for_each(|path| paths.reserve(path, "a key"));
        inputs.iter().for_each(|input| paths.reserve(&input.path, "an input file"));
        self.messages.iter().for_each(|path| paths.reserve(path, "the message table"));
        self.config.iter().for_each(|path| paths.reserve(path, "the settings file"));
        let tables = self.tab_dir.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
        for table in tables
            .filter(|entry| entry.file_name().to_string_lossy().to_lowercase().starts_with("tab"))
        {
            paths.reserve(&table.path(), "a site table");
        }
        paths
    }

    /// The same, with a feed's mapping and its tables.
    pub fn paths_with(&self, feed: &Feed) -> Paths {
        let mut paths = self.paths(&feed.sources);
        let files = feed.mapping.iter().flat_map(|mapping| &mapping.files);
        files.for_each(|path| paths.reserve(path, "part of the mapping"));
        paths
    }

    /// Says what was done, on standard error.
    pub fn say(&self, text: &str) {
        if !self.quiet {
            terminal::say(text);
        }
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        warnings
            .into_iter()
            .filter(|_| !self.quiet)
            .for_each(|warning| terminal::warning(&warning));
    }

    pub fn warn_of(&self, notes: &[Note], messages: &Messages) {
        self.warn(notes.iter().map(|note| messages.text(note)));
    }
}
