//! The settings file: options at the top level, and a table for each source, target and so on.

mod options;
mod sources;
mod targets;

pub use options::{Options, Setting};
pub use sources::{NIGHTLY_KEYS, SourceSettings};

use crate::catalog::index::Bases;
use crate::error::Error;
use crate::input::Source;
use crate::patron::job::deliver::Target;
use crate::patron::write::systems::ExportSettings;
use crate::server;
use clap::Command;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::path::Path;

const TABLES: [&str; 5] = ["sources", "targets", "export", "server", "bases"];

#[derive(Default)]
pub struct Settings {
    pub options: Options,
    pub sources: Vec<SourceSettings>,
    pub targets: Vec<Target>,
    pub export: ExportSettings,
    pub server: server::Config,
    pub bases: Bases,
}

impl Settings {
    /// The options of `command` say which settings there are.
    pub fn read(path: &Path, command: &Command) -> Result<Self, Error> {
        let (text, folder) =
            (Source::new(path).read_small()?, path.parent().unwrap_or(Path::new("")));
        let table = text.parse().map_err(|error| format!("{error}"));
        table.and_then(|table| Self::of(table, command, folder)).map_err(|what| fault(path, &what))
    }

    fn of(mut table: toml::Table, command: &Command, folder: &Path) -> Result<Self, String> {
        for key in server::Config::OPTIONS {
            let value =
                table.get_mut("server").and_then(|section| section.as_table_mut()?.remove(key));
            table.extend(value.map(|value| (key.to_owned(), value)));
        }
        let server: server::Config = take(&mut table, "server")?;
        let export = take(&mut table, "export")?;
        Ok(Self {
            targets: each(&mut table, "targets", |name, own| {
                targets::read(name, own, &export, folder)
            })?,
            sources: each(&mut table, "sources", |name, own| {
                SourceSettings::read(name, own, command, folder)
            })?,
            export,
            server: server.settle(folder).map_err(|what| format!("server: {what}"))?,
            bases: take(&mut table, "bases")?,
            options: Options::read(table, &options::all(command), &TABLES, folder)?,
        })
    }

    pub fn source(&self, name: &str) -> Option<&SourceSettings> {
        self.sources.iter().find(|source| source.schedule.name == name)
    }
}

/// What is wrong with the settings file at `path`.
pub fn fault(path: &Path, what: &str) -> Error {
    Error::Refused(format!("{}: {what}", path.display()).lines().map(str::to_owned).collect())
}

fn take<T: Default + DeserializeOwned>(table: &mut toml::Table, key: &str) -> Result<T, String> {
    table
        .remove(key)
        .map_or(Ok(T::default()), toml::Value::try_into)
        .map_err(|error| format!("{key}: {error}"))
}

/// Reads each `[key.NAME]`.
fn each<T>(
    table: &mut toml::Table,
    key: &str,
    read: impl Fn(&str, toml::Table) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let tables: BTreeMap<String, toml::Table> = take(table, key)?;
    let one =
        |(name, own): (String, _)| read(&name, own).map_err(|what| format!("{key}.{name}: {what}"));
    tables.into_iter().map(one).collect()
}
