use super::Result;
use super::shared::{DryRunArgs, affected, terminal};
use crate::exit::Exit;
use crate::patron::job::runs::undo::undo;
use crate::settings::Config;
use crate::text::escape::visible;
use std::io::Write;

/// Reverse the changes that a run made to patrons
///
/// Each field that the run changed gets its old value back, and later changes to other fields stay.
/// If a later run or an SQL edit has changed the same field, or taken an ID, nothing is done and the
/// patrons are named. An undo is itself a run, and can be undone.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  file20 undo\n  file20 undo 41 --dry-run\n  file20 undo 41 --partial"
)]
pub struct Args {
    /// The run's number, as file20 runs shows it [default: the last run, apart from the server's
    /// updates]
    run: Option<u64>,
    /// Leave out the patrons who have changed since the run, and reverse it for the others. Those
    /// who are left out are listed, and the exit code is 1
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    dry_run_args: DryRunArgs,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let mode = self.dry_run_args.mode();
        let undone =
            undo(&config.open()?, self.run, self.partial, &config.site()?, &config.clock(), mode)?;
        terminal::print(|out| {
            if mode.is_dry_run() {
                writeln!(out, "Undoing run {} would affect these people.\n", undone.target)?;
                affected::write_text(&undone.affected, out)?;
            }
            undone.left.iter().try_for_each(|why| writeln!(out, "Not undone: {}", visible(why)))
        })?;
        let totals = undone.totals;
        config.say(&format!(
            "{} run {}. Patrons changed back: {}, removed: {}, brought back: {}. {}",
            if mode.is_dry_run() { "This would undo" } else { "Undid" },
            undone.target,
            totals.changed,
            totals.deleted,
            totals.new,
            self.dry_run_args.stored_or_not(undone.run)
        ));
        for run in &undone.same_night {
            let program = config.program();
            config.say(&format!(
                "Run {0} ({run}) was stored in the same night, and is left as it is. To undo it too: {program} undo {0}",
                run.id
            ));
        }
        Ok(Exit::with_findings(!undone.left.is_empty()))
    }
}
