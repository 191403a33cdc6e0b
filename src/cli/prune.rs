use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::patron::job::runs::history::{self, Pruned};
use crate::settings::Config;
use crate::settings::Group;
use crate::settings::flags;

/// Remove old runs from the history, for good
///
/// These runs can no longer be undone. The database file is rewritten, which needs free space of
/// twice its size.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 prune --keep-days 30")]
#[command(args = flags(&[Group::Prune]))]
pub struct Args {}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let Pruned { dropped, misdated, scrub_error } =
            history::prune(&db, config.options.keep_days, &config.clock())?;
        config.warn(misdated.map(|run| {
            format!(
                "run {} is dated {}, which is later than now or than the runs after it. It and \
                 they are kept until it is {} days old. To drop them, give a lower --keep-days",
                run.id, run.started, config.options.keep_days
            )
        }));
        config.say(&format!("Runs dropped: {dropped}."));
        if let Some(error) = &scrub_error {
            terminal::error(&[format!(
                "{}: the dropped data is not yet erased from the file, so run prune again: {error}",
                config.options.db.display()
            )]);
        }
        Ok(Exit::with_findings(scrub_error.is_some()))
    }
}
