//! The command line: arguments, settings, progress and exit codes. A command has a file.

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
mod parsing;
mod shared;

use crate::error::Error;
use clap::{Parser, Subcommand};
use shared::{Global, terminal};
use std::process::ExitCode;

/// Load Aleph PLIF patron files into SQLite, and report as file-20 does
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

A switch that the settings turn on is turned off by --no- and its name, as in --no-quiet.

Exit codes:
  0  Done; warnings do not count
  1  Done, with findings: records rejected, reports differ, a check failed, no such patron
  2  Nothing done: usage, an unreadable or cut-off file, a locked or foreign database
  3  Nothing stored: a --max- guard stopped the run"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

/// Declares the commands, in the groups and the order that the help lists them.
macro_rules! commands {
    ($($title:literal: $($name:ident $module:ident),*;)*) => {
        #[derive(Subcommand)]
        enum Command {
            $($($name(Box<$module::Args>),)*)*
        }

        const GROUPS: &[(&str, &[&str])] = &[$(($title, &[$(stringify!($module)),*])),*];

        fn run(command: Command, global: &Global) -> Result {
            match command {
                $($(Command::$name(args) => args.run(global),)*)*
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

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Done = 0,
    Findings = 1,
    NothingDone = 2,
    Stopped = 3,
}

impl Exit {
    fn with_findings(any: bool) -> Self {
        if any { Self::Findings } else { Self::Done }
    }
}

type Result<T = Exit> = std::result::Result<T, Error>;

pub fn main() -> ExitCode {
    // A write past the file size limit must fail like one to a full disk, not kill the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let exit = match parsing::parse() {
        Ok(Cli { command, global }) => {
            run(command, &global).unwrap_or_else(|error| fail(&error, Some(&global)))
        }
        Err(error) => fail(&error, None),
    };
    ExitCode::from(exit as u8)
}

/// The one place where an error becomes a message and an exit code.
fn fail(error: &Error, global: Option<&Global>) -> Exit {
    terminal::error(&error.about(global.map_or("the database".as_ref(), |global| &global.db)));
    if matches!(error, Error::NotFound(_)) { Exit::Findings } else { Exit::NothingDone }
}
