use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::patron::job::undo::undo;
use crate::text::escape::visible;
use std::io::Write;

/// Reverse a patron run
///
/// The rows are restored exactly, or nothing is done: it refuses, naming the patrons, if a later run
/// or an SQL edit changed them or took their IDs. An undo is itself a run, and can be undone.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 undo\n  file20 undo 41 --partial")]
pub struct Args {
    /// The run's number, from file20 runs [default: the last that was not the server's]
    run: Option<u64>,
    /// Reverse it for all but the patrons who have changed since, and list those, with exit code 1
    #[arg(long)]
    partial: bool,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let undone =
            undo(&global.open()?, self.run, self.partial, &global.site()?, &global.clock())?;
        terminal::print(|out| {
            undone.left.iter().try_for_each(|why| writeln!(out, "Not undone: {}", visible(why)))
        })?;
        let totals = undone.totals;
        global.say(&format!(
            "Undid run {}. Patrons changed back: {}, removed: {}, brought back: {}. Stored as run {}.",
            undone.target, totals.changed, totals.deleted, totals.new, undone.run
        ));
        Ok(Exit::with_findings(!undone.left.is_empty()))
    }
}
