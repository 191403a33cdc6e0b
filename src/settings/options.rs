//! Settings that are options. Each becomes the default of the option of the same name, so the two
//! are parsed alike, and a flag wins.

use crate::output::Name;
use crate::text::names::nearest;
use clap::builder::ArgExt;
use clap::{Arg, Command};
use std::collections::BTreeMap;
use std::path::Path;

/// Marks an option as one that the settings file may give: `#[arg(long, add = Setting::Value)]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    Value,
    /// It names a file, relative to the settings file, since cron's folder is not the user's.
    Path,
    /// The same, for a file that each run writes.
    Output,
}

impl ArgExt for Setting {}

pub const PLACEHOLDERS: [&str; 3] = ["date", "source", "run"];

/// Settings by name, each as it would be typed.
#[derive(Clone, Default)]
pub struct Options {
    values: BTreeMap<String, Vec<String>>,
    /// By setting. To `load`, such a name is only a name.
    unknown_placeholders: BTreeMap<String, String>,
}

impl Options {
    /// Every setting is checked whatever the command, so that a fault shows before the night.
    /// `others` are the names that the table may have beside those of the `known` options.
    pub fn read(
        table: toml::Table,
        known: &[Arg],
        others: &[&str],
        folder: &Path,
    ) -> Result<Self, String> {
        let mut options = Self::default();
        for (key, value) in table {
            let Some(option) = known.iter().find(|option| option.get_long() == Some(&key)) else {
                let names = known.iter().filter_map(Arg::get_long).chain(others.iter().copied());
                return Err(unknown(&key, names));
            };
            let mut values = texts(value).map_err(|what| format!("{key}: {what}"))?;
            if option.get() == Some(&Setting::Output)
                && let Err(what) =
                    values.iter().try_for_each(|text| Name::check(text, &PLACEHOLDERS))
            {
                options.unknown_placeholders.insert(key.clone(), what);
            }
            if option.get() != Some(&Setting::Value) {
                for text in values.iter_mut().filter(|text| *text != "-") {
                    *text = folder.join(&text).display().to_string();
                }
            }
            validate(option, &key, &values).map_err(|what| format!("{key}: {what}"))?;
            options.values.insert(key, values);
        }
        Ok(options)
    }

    pub fn check_placeholders(&self) -> Result<(), String> {
        self.unknown_placeholders.iter().try_for_each(|(key, what)| Err(format!("{key}: {what}")))
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.values.keys().map(String::as_str)
    }

    /// These, with those of `other` that it is `wanted` to overrule them.
    pub fn under(&self, other: &Self, wanted: impl Fn(&str) -> bool) -> Self {
        let mut both = self.clone();
        for (key, values) in other.values.iter().filter(|(key, _)| wanted(key)) {
            both.values.insert(key.clone(), values.clone());
            both.unknown_placeholders.remove(key);
        }
        both
    }

    /// Makes them the defaults, but for those that are `switched_off`.
    pub fn apply(&self, mut command: Command, switched_off: impl Fn(&str) -> bool) -> Command {
        for (key, values) in self.values.iter().filter(|(key, _)| !switched_off(key)) {
            command = set_default(command, key, values);
        }
        command
    }
}

pub fn unknown<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    format!("unknown setting {key:?}; the nearest is {}. Correct or remove it", nearest(key, known))
}

fn texts(value: toml::Value) -> Result<Vec<String>, &'static str> {
    let one = |value| match value {
        toml::Value::String(text) => Ok(text),
        toml::Value::Array(_) | toml::Value::Table(_) => {
            Err("expected a text, a number, true or false")
        }
        toml::Value::Datetime(time) => Ok(time.to_string()),
        other => Ok(other.to_string()),
    };
    match value {
        toml::Value::Array(values) => values.into_iter().map(one).collect(),
        value => Ok(vec![one(value)?]),
    }
}

/// The command's own options that are settings too.
pub fn own(command: &Command) -> impl Iterator<Item = Arg> {
    command.get_arguments().filter(|arg| arg.get::<Setting>().is_some()).cloned()
}

/// The same, with those of all its subcommands.
pub fn all(command: &Command) -> Vec<Arg> {
    own(command).chain(command.get_subcommands().flat_map(all)).collect()
}

fn validate(arg: &Arg, key: &str, values: &[String]) -> Result<(), String> {
    if !arg.get_action().takes_values() {
        let is_switch = matches!(values, [one] if one == "true" || one == "false");
        return if is_switch { Ok(()) } else { Err("expected true or false".to_owned()) };
    }
    let alone = Command::new("file20").no_binary_name(true).arg(arg.clone());
    let parsed = alone.try_get_matches_from(values.iter().map(|value| format!("--{key}={value}")));
    parsed.map(drop).map_err(|error| {
        let text = error.to_string();
        text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().to_owned()
    })
}

fn set_default(command: Command, key: &str, values: &[String]) -> Command {
    // The patron load's report must not be overwritten by that of a load of items.
    if key.starts_with("report") && ["items", "docs"].contains(&command.get_name()) {
        return command;
    }
    command
        .mut_args(|arg| {
            let is_meant = arg.get_long() == Some(key) && arg.get::<Setting>().is_some();
            if is_meant { arg.default_values(values.to_vec()) } else { arg }
        })
        .mut_subcommands(|command| set_default(command, key, values))
}
