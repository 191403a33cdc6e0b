//! The command line: arguments, settings, progress and exit codes. A command has a file.

mod check;
mod completions;
mod diff;
mod docs;
mod export;
mod find;
mod history;
mod import;
mod index;
mod inspect;
mod items;
mod load;
mod man;
mod messages;
mod protect;
mod prune;
mod runs;
mod show;
mod undo;
mod verify;

mod shared;

use crate::error::Error;
use clap::{Parser, Subcommand};
use shared::{Global, settings, terminal};
use std::process::ExitCode;

/// Load Aleph PLIF patron files into SQLite, and report as file-20 does
#[derive(Parser)]
#[command(
    name = "file20",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  file20 load patrons.xml --dry-run     See what a feed would change
  file20 load patrons.xml               Load it into patrons.db
  file20 show U100                      Look at a patron
  file20 undo                           Reverse the last run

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

#[derive(Subcommand)]
enum Command {
    Load(Box<load::Args>),
    Show(show::Args),
    Find(find::Args),
    Verify(verify::Args),
    Protect(protect::Args),
    Inspect(inspect::Args),
    Import(import::Args),
    Export(export::Args),
    Check(check::Args),
    Diff(diff::Args),
    Messages(messages::Args),
    Runs(runs::Args),
    History(history::Args),
    Undo(undo::Args),
    Prune(prune::Args),
    Items(items::Args),
    Docs(docs::Args),
    Index(index::Args),
    Completions(completions::Args),
    Man(man::Args),
}

#[derive(Clone, Copy, PartialEq)]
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
    let exit = match settings::parse() {
        Ok(Cli { command, global }) => {
            run(command, &global).unwrap_or_else(|error| fail(&error, Some(&global)))
        }
        Err(error) => fail(&error, None),
    };
    ExitCode::from(exit as u8)
}

fn run(command: Command, global: &Global) -> Result {
    match command {
        Command::Load(args) => args.run(global),
        Command::Show(args) => args.run(global),
        Command::Find(args) => args.run(global),
        Command::Verify(args) => args.run(global),
        Command::Protect(args) => args.run(global),
        Command::Inspect(args) => args.run(global),
        Command::Import(args) => args.run(global),
        Command::Export(args) => args.run(global),
        Command::Check(args) => args.run(global),
        Command::Diff(args) => args.run(global),
        Command::Messages(args) => args.run(global),
        Command::Runs(args) => args.run(global),
        Command::History(args) => args.run(global),
        Command::Undo(args) => args.run(global),
        Command::Prune(args) => args.run(global),
        Command::Items(args) => args.run(global),
        Command::Docs(args) => args.run(global),
        Command::Index(args) => args.run(global),
        Command::Completions(args) => args.run(),
        Command::Man(args) => args.run(),
    }
}

/// The one place where an error becomes a message and an exit code.
fn fail(error: &Error, global: Option<&Global>) -> Exit {
    match (error, global) {
        (Error::Db(error), Some(global)) => {
            terminal::error(&[format!("{}: {error}", global.db.display())])
        }
        (Error::Refused(lines), _) => terminal::error(lines),
        _ => terminal::error(&[error.to_string()]),
    }
    if matches!(error, Error::NotFound(_)) { Exit::Findings } else { Exit::NothingDone }
}
