//! This module is the command line. Each command has a file, which declares its arguments, calls
//! one job and prints the result. Decisions belong in the job, and not here.
//!
//! clap uses the doc comments of the arguments as the text of `--help`.

mod backup;
mod calibrate;
mod check;
mod compare;
mod completions;
mod diff;
mod docs;
mod erase;
mod export;
mod find;
mod history;
mod import;
mod index;
mod inspect;
mod items;
mod key;
mod load;
mod man;
mod map;
mod merge;
mod messages;
mod night;
mod protect;
mod prune;
mod restore;
mod runs;
mod serve;
mod set;
mod show;
mod source;
mod status;
mod undo;
mod verify;

mod help;

mod shared;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use shared::terminal;

use crate::db::{Db, DbError};
use crate::error::{Error, Refusal};
use crate::exit::Exit;
use crate::settings::{Config, Group, flags};

/// Load a university's patron files, by the rules of Aleph's file-20 service
#[derive(Parser)]
#[command(
    name = "file20",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  file20 load patrons.xml -n --brief    See what a feed would change
  file20 load patrons.xml               Load it into patrons.db
  file20 show U100                      Look at a patron
  file20 undo                           Reverse the last run

To turn off a switch that the settings file turns on, put --no- before its name, as in --no-quiet.

Exit codes:
  0  The work was done. There may be warnings.
  1  The work was done, but needs a look. For example, records were rejected or reports differ.
  2  Nothing was done. For example, a file is cut off or the database is locked.
  3  Nothing was stored, because the run was unusual or went over a --max- limit."
)]
#[command(args = flags(&[Group::Global]))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The settings file [default: $FILE20_CONFIG, or else file20.toml if it exists]
    #[arg(long, global = true, value_name = "FILE")]
    #[arg(help_heading = "Options for every command", display_order = 100)]
    config: Option<PathBuf>,
}

/// Declares the commands, in the groups and the order that the help lists them.
macro_rules! commands {
    ($($title:literal: $($name:ident $module:ident),*;)*) => {
        #[derive(Subcommand)]
        enum Command {
            $($($name(Box<$module::Args>),)*)*
        }

        const GROUPS: &[(&str, &[&str])] = &[$(($title, &[$(stringify!($module)),*])),*];

        fn run(command: Command, config: &Config) -> Result {
            match command {
                $($(Command::$name(args) => args.run(config),)*)*
            }
        }
    };
}

commands! {
    "To load a feed": Load load, Night night, Status status, Source source, Map map, Inspect inspect;
    "To look after patrons":
        Show show, Find find, Verify verify, Set set, Protect protect, Merge merge, Erase erase;
    "To look back": Runs runs, History history, Undo undo;
    "To look after the database": Check check, Prune prune, Backup backup, Restore restore, Key key;
    "To come from Aleph":
        Import import, Calibrate calibrate, Compare compare, Diff diff, Messages messages;
    "For other systems": Serve serve, Export export;
    "For the catalogue": Items items, Docs docs, Index index;
    "For the shell": Completions completions, Man man;
}

type Result<T = Exit> = std::result::Result<T, Error>;

pub fn main() -> ExitCode {
    // A write past the limit on file size would kill the process. With this handler it fails as a
    // write to a full disk does.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let matches = help::with_groups(Cli::command()).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let exit = match read_config(&matches, cli.config) {
        Ok(config) => {
            crate::output::work_for_owner_of(&config.options.db);
            run(cli.command, &config).unwrap_or_else(|error| {
                let exit = fail(&error, &config.options.db);
                if Db::is_missing(&config.options.db)
                    && matches!(error, Error::Db(DbError::Missing) | Error::Refused(_))
                    && let Some(hint) = config.hint_at_package()
                {
                    config.say(&hint);
                }
                exit
            })
        }
        Err(error) => fail(&error, Path::new("the database")),
    };
    ExitCode::from(exit as u8)
}

/// Combines the flags with the settings file at `path`.
fn read_config(matches: &clap::ArgMatches, path: Option<PathBuf>) -> Result<Config> {
    let flags = crate::settings::Options::from_flags(matches).map_err(Refusal::new)?;
    Config::read(flags, path, terminal::warning)
}

/// Prints an error, and chooses its exit code. `db` is the path that a database error names.
fn fail(error: &Error, db: &Path) -> Exit {
    terminal::error(&error.lines(db));
    if matches!(error, Error::NotFound(_)) { Exit::Findings } else { Exit::NothingDone }
}
