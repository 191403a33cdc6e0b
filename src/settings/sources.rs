//! Reads a `[sources.NAME]` table, which says where a source's feed arrives and how to load it.

use std::path::Path;

use super::declaration::{Declaration, Placement};
use super::file::take;
use super::options::{DECLARATIONS, Options};
use crate::clock::Period;
use crate::input::Pattern;
use crate::patron::job::feeds::night::Schedule;

/// The keys that only a source's table has. Its other keys are options of `load`.
const OWN_KEYS: [&str; 2] = ["feed", "late-after"];

pub struct SourceSettings {
    pub schedule: Schedule,
    pub(super) options: Options,
}

impl SourceSettings {
    pub(super) fn read(name: &str, mut table: toml::Table, folder: &Path) -> Result<Self, String> {
        if name.trim() != name || name.is_empty() {
            return Err("a source's name cannot be empty, or have blanks around it".to_owned());
        }
        for setting in DECLARATIONS.iter().filter(|setting| setting.is_for_load()) {
            if setting.placement() == Placement::TopLevel && table.contains_key(&setting.name) {
                return Err(format!("{} cannot be set for one source. Remove it", setting.name));
            }
        }
        let texts = match table.get("feed") {
            Some(toml::Value::Array(_)) => take(&mut table, "feed")?,
            _ => Vec::from_iter(take::<Option<String>>(&mut table, "feed")?),
        };
        let feed = texts
            .iter()
            .map(|text| Pattern::new(folder, text))
            .collect::<Result<_, _>>()
            .map_err(|why| format!("feed: {why}"))?;
        let late_after = take::<Option<Period>>(&mut table, "late-after")?;
        let options = Options::from_table(table, folder, Declaration::is_for_load, &OWN_KEYS)?;
        options.check_placeholders()?;
        Ok(Self { schedule: Schedule::new(name, feed, late_after), options })
    }
}
