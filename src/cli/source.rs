use super::Result;
use crate::exit::Exit;
use crate::patron::job::feeds::source::{SourceChange, change_source};
use crate::patron::plan::Rules;
use crate::settings::Config;

/// Rename a source, or retire it
///
/// A source is a system that sends feeds. Both commands can be undone. Change the settings file to
/// match.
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
    /// Give a source a new name, and keep its patrons
    #[command(after_help = "Example:\n  file20 source rename students registry")]
    Rename {
        old: String,
        new: String,
        #[command(flatten)]
        dry_run_args: super::shared::DryRunArgs,
    },
    /// Record that a source no longer lists any patrons
    #[command(after_help = "Example:\n  file20 source retire summer-school --expire")]
    Retire {
        name: String,
        /// Also expire the rights to borrow that no other source lists
        #[arg(long)]
        expire: bool,
        #[command(flatten)]
        dry_run_args: super::shared::DryRunArgs,
    },
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let (source, change, dry_run_args) = match &self.command {
            Command::Rename { old, new, dry_run_args } => {
                (old.trim(), SourceChange::Rename { new: new.trim() }, dry_run_args)
            }
            Command::Retire { name, expire, dry_run_args } => {
                (name.trim(), SourceChange::Retire { expires: *expire }, dry_run_args)
            }
        };
        let rules = Rules::new(config.site()?, config.clock());
        let (run, totals) =
            change_source(&config.open()?, source, &change, &rules, dry_run_args.mode())?;
        let done = match change {
            SourceChange::Rename { new } => {
                format!("Patrons moved from {source} to {new}: {}.", totals.read)
            }
            SourceChange::Retire { .. } => format!(
                "Patrons given up by {source}: {}, of whom {} expired.",
                totals.read, totals.changed
            ),
        };
        config.say(&format!("{done} {}", dry_run_args.stored_or_not(run)));
        if config.file.source(source).is_some() {
            config.warn([format!(
                "the settings still have [sources.{source}], whose next feed would claim them again"
            )]);
        }
        Ok(Exit::Done)
    }
}
