//! Reads the settings file, which is usually called `file20.toml`.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::DeserializeOwned;

use super::declaration::Placement;
use super::options::{DECLARATIONS, Options};
use super::sources::SourceSettings;
use super::targets;
use crate::catalog::index::Bases;
use crate::error::{Error, Refusal};
use crate::input::InputFile;
use crate::output::Name;
use crate::patron::job::feeds::night::Housekeeping;
use crate::patron::job::systems::deliver::Target;
use crate::patron::write::systems::ExportSettings;
use crate::server;

/// The tables that the file may have beside its top-level options.
const TABLES: [&str; 6] = ["housekeeping", "sources", "targets", "export", "server", "bases"];

/// The content of the settings file. The default stands for no file at all.
#[derive(Default)]
pub struct SettingsFile {
    pub(super) top_level: Options,
    pub sources: Vec<SourceSettings>,
    pub targets: Vec<Target>,
    pub export: ExportSettings,
    pub housekeeping: Housekeeping,
    pub server: server::ServerSettings,
    pub bases: Bases,
}

impl SettingsFile {
    pub(super) fn read(path: &Path) -> Result<Self, Error> {
        let text = InputFile::new(path).read_small()?;
        let table: toml::Table =
            text.parse().map_err(|error| mistake_in(path, &format!("{error}")))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::from_table(table, folder).map_err(|why| mistake_in(path, &why))
    }

    fn from_table(mut table: toml::Table, folder: &Path) -> Result<Self, String> {
        move_server_options_to_top_level(&mut table);
        let server: server::ServerSettings = take(&mut table, "server")?;
        let export = take(&mut table, "export")?;
        let targets = read_each(&mut table, "targets", |name, keys| {
            targets::read(name, keys, &export, folder)
        })?;
        let sources = read_each(&mut table, "sources", |name, keys| {
            SourceSettings::read(name, keys, folder)
        })?;
        let mut housekeeping: Housekeeping = take(&mut table, "housekeeping")?;
        if let Some(backup) = &mut housekeeping.backup {
            Name::check(&backup.to_string_lossy(), &["date"])
                .map_err(|why| format!("housekeeping.backup: {why}"))?;
            *backup = folder.join(&*backup);
        }
        Ok(Self {
            housekeeping,
            targets,
            sources,
            export,
            server: server.validate(folder).map_err(|why| format!("server: {why}"))?,
            bases: take(&mut table, "bases")?,
            top_level: Options::from_table(table, folder, |_| true, &TABLES)?,
        })
    }

    pub fn source(&self, name: &str) -> Option<&SourceSettings> {
        self.sources.iter().find(|source| source.schedule.name == name)
    }
}

/// The server's options, such as `listen`, mean the same under `[server]` and at the top level.
fn move_server_options_to_top_level(table: &mut toml::Table) {
    for setting in
        DECLARATIONS.iter().filter(|setting| setting.placement() == Placement::TopLevelOrServer)
    {
        let server = table.get_mut("server").and_then(toml::Value::as_table_mut);
        if let Some(value) = server.and_then(|server| server.remove(&setting.name)) {
            table.insert(setting.name.clone(), value);
        }
    }
}

/// The error for a mistake in the settings file at `path`. `why` may have several lines.
pub(super) fn mistake_in(path: &Path, why: &str) -> Error {
    let mut lines = why.lines().map(str::to_owned);
    let first = lines.next().unwrap_or_default();
    Refusal::new(format!("{}: {first}", path.display())).details(lines).into()
}

/// Removes `key` from the table and deserialises its value. A missing key gives the default.
pub(super) fn take<T: Default + DeserializeOwned>(
    table: &mut toml::Table,
    key: &str,
) -> Result<T, String> {
    match table.remove(key) {
        Some(value) => value.try_into().map_err(|error| format!("{key}: {error}")),
        None => Ok(T::default()),
    }
}

/// Removes the tables `[key.NAME]`, and calls `read` with the name and the content of each.
fn read_each<T>(
    table: &mut toml::Table,
    key: &str,
    read: impl Fn(&str, toml::Table) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let tables: BTreeMap<String, toml::Table> = take(table, key)?;
    let mut all = Vec::new();
    for (name, content) in tables {
        all.push(read(&name, content).map_err(|why| format!("{key}.{name}: {why}"))?);
    }
    Ok(all)
}
