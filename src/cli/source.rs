use super::shared::Global;
use super::{Exit, Result};
use crate::error::Error;
use crate::patron::job::source::{Deed, change_source};
use crate::patron::plan::Rules;

/// Rename a source, or retire it
///
/// Either is a run, and can be undone. Change the settings file to match.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 source rename students registry
  file20 source retire summer-school --expire")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Move a source's claims to another name
    #[command(after_help = "Example:\n  file20 source rename students registry")]
    Rename {
        old: String,
        new: String,
        #[command(flatten)]
        trial: super::shared::Trial,
    },
    /// Give up a source's claims
    #[command(after_help = "Example:\n  file20 source retire summer-school --expire")]
    Retire {
        name: String,
        /// Expire today the rows that no other source claims
        #[arg(long)]
        expire: bool,
        #[command(flatten)]
        trial: super::shared::Trial,
    },
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (source, deed, trial) = match &self.command {
            Command::Rename { old, new, .. } if [old.trim(), ""].contains(&new.trim()) => {
                return Err(Error::refused(
                    "the new name is empty, or the same as the old. Give another",
                ));
            }
            Command::Rename { old, new, trial } => {
                (old.trim(), Deed::Rename { new: new.trim() }, trial)
            }
            Command::Retire { name, expire, trial } => {
                (name.trim(), Deed::Retire { expires: *expire }, trial)
            }
        };
        let rules = Rules::new(global.site()?, global.clock());
        let (run, totals) = change_source(&global.open()?, source, &deed, &rules, trial.dry_run)?;
        let done = match deed {
            Deed::Rename { new } => {
                format!("Patrons moved from {source} to {new}: {}.", totals.read)
            }
            Deed::Retire { .. } => format!(
                "Patrons given up by {source}: {}, of whom {} expired.",
                totals.read, totals.changed
            ),
        };
        global.say(&format!("{done} {}", trial.fate(run)));
        if global.settings.source(source).is_some() {
            global.warn([format!(
                "the settings still have [sources.{source}], whose next feed would claim them again"
            )]);
        }
        Ok(Exit::Done)
    }
}
