//! `[sources.NAME]`: the settings of `load`, and where and how often its feed comes.

use super::options::{self, Options};
use super::take;
use crate::clock::Period;
use crate::input::Pattern;
use crate::patron::job::night::Schedule;
use clap::Command;
use std::path::Path;

const OWN_KEYS: [&str; 2] = ["feed", "late-after"];
/// A night has one database, and a table has its name.
const NOT_FOR_ONE_SOURCE: [&str; 3] = ["db", "key-file", "source"];
/// A file that is given by hand is not the feed.
pub const NIGHTLY_KEYS: [&str; 4] = ["expire-missing", "report", "rejects", "accepted"];

#[derive(Clone)]
pub struct SourceSettings {
    pub schedule: Schedule,
    pub options: Options,
}

impl SourceSettings {
    pub fn read(
        name: &str,
        mut table: toml::Table,
        command: &Command,
        folder: &Path,
    ) -> Result<Self, String> {
        if name.trim() != name || name.is_empty() {
            return Err("a source's name cannot be empty, or have blanks around it".to_owned());
        }
        if let Some(key) = NOT_FOR_ONE_SOURCE.iter().find(|key| table.contains_key(**key)) {
            return Err(format!("{key} cannot be set for one source. Remove it"));
        }
        let feed =
            take::<Option<String>>(&mut table, "feed")?.map(|text| Pattern::new(folder, &text));
        let feed = feed.transpose().map_err(|what| format!("feed: {what}"))?;
        let late_after = take::<Option<Period>>(&mut table, "late-after")?;
        let of_load = command.find_subcommand("load").into_iter().flat_map(options::own);
        let known: Vec<_> = options::own(command).chain(of_load).collect();
        let options = Options::read(table, &known, &OWN_KEYS, folder)?;
        options.check_placeholders()?;
        Ok(Self { schedule: Schedule::new(name, feed, late_after), options })
    }
}
