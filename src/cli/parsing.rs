//! The command line, over the settings.

use super::shared::Global;
use super::{Cli, Command, Result, help, load};
use crate::error::Error;
use crate::settings::{self, NIGHTLY_KEYS, Options, Setting, Settings, SourceSettings};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, CommandFactory, FromArgMatches};
use std::ffi::OsString;
use std::path::PathBuf;
use std::rc::Rc;

const DEFAULT_FILE: &str = "file20.toml";

/// The command line, in which each switch that a setting can turn on has its `--no-` form.
fn command() -> clap::Command {
    fn with_negations(command: clap::Command) -> clap::Command {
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
    with_negations(help::with_groups(Cli::command()))
}

fn negation_of(key: &str) -> String {
    format!("no-{key}")
}

fn is_switched_off(matches: &ArgMatches, key: &str) -> bool {
    matches!(matches.try_get_one(&negation_of(key)), Ok(Some(true)))
        || matches.subcommand().is_some_and(|(_, matches)| is_switched_off(matches, key))
}

fn is_typed(matches: &ArgMatches, id: &str) -> bool {
    matches.value_source(id) == Some(ValueSource::CommandLine)
}

fn typed_names(matches: &ArgMatches) -> Vec<String> {
    let typed = matches.ids().filter(|id| is_typed(matches, id.as_str()));
    let names = typed.map(|id| id.as_str().trim_start_matches("no-").replace('_', "-"));
    names
        .chain(matches.subcommand().into_iter().flat_map(|(_, matches)| typed_names(matches)))
        .collect()
}

fn as_setting(arg: &Arg, matches: &ArgMatches) -> Option<toml::Value> {
    let text = |raw: &std::ffi::OsStr| match arg.get::<Setting>() {
        Some(Setting::Path) => std::path::absolute(raw).unwrap_or(raw.into()).display().to_string(),
        _ => raw.display().to_string(),
    };
    let mut texts = matches.try_get_raw(arg.get_id().as_str()).ok()??.map(text);
    Some(match arg.get_action() {
        ArgAction::Append => texts.collect::<Vec<_>>().into(),
        ArgAction::SetTrue => (texts.next()? == "true").into(),
        _ => texts.next()?.into(),
    })
}

fn parse_over(options: &Options, arguments: &[OsString]) -> Cli {
    let mut command = command();
    let parse = |command: &mut clap::Command| {
        command.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit())
    };
    let typed = parse(&mut command);
    let matches = if options.keys().next().is_none() {
        typed.clone()
    } else {
        parse(&mut options.apply(self::command(), |key| is_switched_off(&typed, key)))
    };
    let mut cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    cli.global.typed = typed_names(&typed);
    let Some((name, own)) = matches.subcommand() else { return cli };
    let settings = command.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments);
    let settings = settings.filter(|arg| arg.get::<Setting>().is_some());
    for (arg, name) in settings.filter_map(|arg| Some((arg, arg.get_long()?))) {
        if cli.global.typed.iter().any(|typed| typed == name)
            || options.keys().any(|key| key == name)
        {
            cli.global.given.extend(as_setting(arg, own).map(|value| (name.to_owned(), value)));
        }
    }
    cli
}

pub fn parse() -> Result<Cli> {
    let arguments: Vec<_> = std::env::args_os().collect();
    let cli = parse_over(&Options::default(), &arguments);
    let default = || Some(PathBuf::from(DEFAULT_FILE)).filter(|path| path.exists());
    let Some(path) = cli.global.config.clone().or_else(default) else { return Ok(cli) };
    let settings = Settings::read(&path, &command())?;
    let mut cli = parse_over(&settings.options, &arguments);
    if let Command::Load(load) = &cli.command
        && let Some(source) = load.source().and_then(|name| settings.source(name))
    {
        let options = settings.options.under(&source.options, |key| !NIGHTLY_KEYS.contains(&key));
        cli = parse_over(&options, &arguments);
    }
    (cli.global.config, cli.global.settings) = (Some(path), Rc::new(settings));
    Ok(cli)
}

/// The `load` that a night runs for a source. The options for every command that were typed hold.
pub fn nightly_load(source: &SourceSettings, global: &Global) -> Result<(load::Args, Global)> {
    let options = global.settings.options.under(&source.options, |_| true);
    let path = global.config.clone().unwrap_or_default();
    options.check_placeholders().map_err(|what| settings::fault(&path, &what))?;
    let name = format!("--source={}", source.schedule.name);
    let mut arguments = ["file20", "load", "-", &name].map(OsString::from).to_vec();
    let typed = command().get_matches();
    for arg in command().get_arguments().filter(|arg| is_typed(&typed, arg.get_id().as_str())) {
        let mut flag = OsString::from(format!("--{}", arg.get_long().unwrap_or_default()));
        if arg.get_action().takes_values() {
            flag.push("=");
            flag.extend(typed.get_raw(arg.get_id().as_str()).into_iter().flatten());
        }
        arguments.push(flag);
    }
    let Cli { command: Command::Load(load), global: own } = parse_over(&options, &arguments) else {
        return Err(Error::refused("the night's load cannot be put together"));
    };
    Ok((*load, Global { config: Some(path), settings: Rc::clone(&global.settings), ..own }))
}
