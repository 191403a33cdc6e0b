use super::shared::Global;
use super::{Exit, Result};
use crate::patron::job::undo::undo;

/// Reverse a patron run
///
/// The rows are restored exactly, or nothing is done: it refuses, naming the patrons, if a later run
/// or an SQL edit changed them or took their IDs. An undo is itself a run, and can be undone.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 undo\n  file20 undo 41")]
pub struct Args {
    /// The run's number, from file20 runs [default: the last]
    run: Option<u64>,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let undone = undo(&global.open()?, self.run, &global.site()?, &global.clock())?;
        let totals = undone.totals;
        global.say(&format!(
            "Undid run {}. Patrons changed back: {}, removed: {}, brought back: {}. Stored as run {}.",
            undone.target, totals.changed, totals.deleted, totals.new, undone.run
        ));
        Ok(Exit::Done)
    }
}
