//! The settings file. A setting becomes the default of the option of the same name, so the two
//! are parsed alike, and a flag wins.

use crate::catalog::index::Bases;
use crate::cli::{Cli, Result};
use crate::error::Error;
use crate::input::Source;
use crate::patron::write::systems::ExportSettings;
use crate::server;
use crate::text::names::nearest;
use clap::builder::ArgExt;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory, FromArgMatches};
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};

const DEFAULT_FILE: &str = "file20.toml";

/// Marks an option as one that the settings file may give: `#[arg(long, add = Setting::Value)]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    Value,
    /// It names a file, relative to the settings file, since cron's folder is not the user's.
    Path,
}

impl ArgExt for Setting {}

/// The settings that are no options.
#[derive(Default)]
pub struct Sections {
    pub bases: Bases,
    pub export: ExportSettings,
    pub server: server::Config,
}

impl Sections {
    /// Leaves only options in `settings`, which are those of a file in `folder`.
    fn take(settings: &mut toml::Table, folder: &Path) -> std::result::Result<Self, String> {
        for key in server::Config::OPTIONS {
            let value =
                settings.get_mut("server").and_then(|section| section.as_table_mut()?.remove(key));
            settings.extend(value.map(|value| (key.to_owned(), value)));
        }
        let server: server::Config = section(settings, "server")?;
        Ok(Self {
            bases: section(settings, "bases")?,
            export: section(settings, "export")?,
            server: server.settle(folder).map_err(|what| format!("server: {what}"))?,
        })
    }
}

fn section<T: Default + DeserializeOwned>(
    settings: &mut toml::Table,
    name: &str,
) -> std::result::Result<T, String> {
    settings
        .remove(name)
        .map_or(Ok(T::default()), toml::Value::try_into)
        .map_err(|error| format!("{name}: {error}"))
}

/// The command line, in which each switch that a setting can turn on has its `--no-` form.
fn command() -> Command {
    fn with_negations(command: Command) -> Command {
        let is_switch =
            |arg: &&Arg| arg.get::<Setting>().is_some() && !arg.get_action().takes_values();
        let negation = |arg: &Arg| {
            let name = negation_of(arg.get_long().unwrap_or_default());
            let switch = Arg::new(name.clone()).long(name).action(ArgAction::SetTrue).hide(true);
            switch.overrides_with(arg.get_id()).global(arg.is_global_set())
        };
        let negations: Vec<_> = command.get_arguments().filter(is_switch).map(negation).collect();
        command.args(negations).mut_subcommands(with_negations)
    }
    with_negations(Cli::command())
}

fn negation_of(key: &str) -> String {
    format!("no-{key}")
}

fn is_switched_off(matches: &ArgMatches, key: &str) -> bool {
    matches!(matches.try_get_one(&negation_of(key)), Ok(Some(true)))
        || matches.subcommand().is_some_and(|(_, matches)| is_switched_off(matches, key))
}

fn typed_names(matches: &ArgMatches) -> Vec<String> {
    let typed = matches
        .ids()
        .filter(|id| matches.value_source(id.as_str()) == Some(ValueSource::CommandLine));
    let names = typed.map(|id| id.as_str().trim_start_matches("no-").replace('_', "-"));
    names
        .chain(matches.subcommand().into_iter().flat_map(|(_, matches)| typed_names(matches)))
        .collect()
}

fn parse_with(matches: &ArgMatches) -> Cli {
    Cli::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}

/// Parses the command line over the settings.
pub fn parse() -> Result<Cli> {
    let typed = command().get_matches();
    let mut cli = parse_with(&typed);
    cli.global.given = typed_names(&typed);
    let default = || Some(PathBuf::from(DEFAULT_FILE)).filter(|path| path.exists());
    let Some(path) = cli.global.config.clone().or_else(default) else {
        return Ok(cli);
    };
    let refuse = |what: String| {
        Error::Refused(format!("{}: {what}", path.display()).lines().map(str::to_owned).collect())
    };
    let mut settings: toml::Table =
        Source::new(&path).read_small()?.parse().map_err(|error| refuse(format!("{error}")))?;
    let sections =
        Sections::take(&mut settings, path.parent().unwrap_or(Path::new(""))).map_err(refuse)?;

    let given = cli.global.given.into_iter().chain(settings.keys().cloned()).collect();
    let mut command = command();
    let options = settable(&command);
    for (key, value) in settings {
        let option = find(&options, &key).map_err(refuse)?;
        let folder = path.parent().filter(|_| option.get() == Some(&Setting::Path));
        let values = values(&key, value, folder).map_err(refuse)?;
        validate(option, &key, &values).map_err(|what| refuse(format!("{key}: {what}")))?;
        if !is_switched_off(&typed, &key) {
            command = set_default(command, &key, &values);
        }
    }
    let mut cli = parse_with(&command.get_matches());
    (cli.global.config, cli.global.sections) = (Some(path), sections);
    cli.global.given = given;
    Ok(cli)
}

/// A setting as it would be typed. One that names a file has the `folder` that it starts from.
fn values(
    key: &str,
    value: toml::Value,
    folder: Option<&Path>,
) -> std::result::Result<Vec<String>, String> {
    let one = |value| match value {
        toml::Value::String(text) => Ok(match folder {
            Some(folder) if text != "-" => folder.join(text).display().to_string(),
            _ => text,
        }),
        toml::Value::Array(_) | toml::Value::Table(_) => {
            Err(format!("{key}: expected a text, a number, true or false"))
        }
        toml::Value::Datetime(time) => Ok(time.to_string()),
        other => Ok(other.to_string()),
    };
    match value {
        toml::Value::Array(values) => values.into_iter().map(one).collect(),
        value => Ok(vec![one(value)?]),
    }
}

/// The options of every command that are settings too.
fn settable(command: &Command) -> Vec<Arg> {
    let own = command.get_arguments().filter(|arg| arg.get::<Setting>().is_some()).cloned();
    own.chain(command.get_subcommands().flat_map(settable)).collect()
}

fn find<'a>(options: &'a [Arg], key: &str) -> std::result::Result<&'a Arg, String> {
    options.iter().find(|option| option.get_long() == Some(key)).ok_or_else(|| {
        let nearest = nearest(key, options.iter().filter_map(Arg::get_long));
        format!("unknown setting {key:?}; the nearest is {nearest}. Correct or remove it")
    })
}

/// Every setting is checked whatever the command, so that a fault shows before the night's load.
fn validate(arg: &Arg, key: &str, values: &[String]) -> std::result::Result<(), String> {
    if !arg.get_action().takes_values() {
        return matches!(values, [one] if one == "true" || one == "false")
            .then_some(())
            .ok_or("expected true or false".to_owned());
    }
    let alone = Command::new("file20").no_binary_name(true).arg(arg.clone());
    let parsed = alone.try_get_matches_from(values.iter().map(|value| format!("--{key}={value}")));
    parsed.map(drop).map_err(|error| {
        error
            .to_string()
            .trim_start_matches("error: ")
            .split("\n\n")
            .next()
            .unwrap_or_default()
            .to_owned()
    })
}

fn set_default(command: Command, key: &str, values: &[String]) -> Command {
    // The patron load's report must not be overwritten by that of a load of items.
    let is_shielded = key.starts_with("report") && ["items", "docs"].contains(&command.get_name());
    if is_shielded {
        return command;
    }
    command
        .mut_args(|arg| {
            let is_meant = arg.get_long() == Some(key) && arg.get::<Setting>().is_some();
            if is_meant { arg.default_values(values.to_vec()) } else { arg }
        })
        .mut_subcommands(|command| set_default(command, key, values))
}
