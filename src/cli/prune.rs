use super::shared::Setting;
use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::patron::job::history::{self, Pruned};

/// Drop old history, and erase it from the file
///
/// Pruned runs cannot be undone. The database is rewritten, which needs free space of twice its size.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 prune --keep-days 30")]
pub struct Args {
    /// Keep the runs of this many days
    #[arg(long, value_name = "DAYS", default_value = "90", add = Setting::Value)]
    keep_days: u32,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let db = global.open()?;
        let Pruned { dropped, misdated } = history::prune(&db, self.keep_days, &global.clock())?;
        global.warn(misdated.map(|run| {
            format!(
                "run {} is dated {}, which is later than now or than the runs after it. It and \
                 they are kept until it is {} days old. To drop them, give a lower --keep-days",
                run.id, run.started, self.keep_days
            )
        }));
        global.say(&format!("Runs dropped: {dropped}."));
        let scrubbed = db.scrub().inspect_err(|error| {
            terminal::error(&[format!(
                "{}: the dropped data is not yet erased from the file, so run prune again: {error}",
                global.db.display()
            )]);
        });
        Ok(Exit::with_findings(scrubbed.is_err()))
    }
}
