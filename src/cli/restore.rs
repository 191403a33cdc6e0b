use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::patron::job::restore::{Replaced, Restore, Restored, restore};
use crate::patron::store::journal::Run;
use crate::text::escape::visible;
use std::io::{self, Write};
use std::path::PathBuf;

/// Put a backup in the database's place
///
/// It checks the backup and its key first. A running server follows at once, and the replaced state
/// is kept beside the database. Without --yes it lists the runs that would be lost.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 restore patrons-monday.db
  file20 restore patrons-monday.db --yes")]
pub struct Args {
    /// A file that file20 backup wrote
    backup: PathBuf,
    #[command(flatten)]
    consent: super::shared::Consent,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let is_dry = self.consent.is_dry();
        let Restored { patrons, last_run, replaced, kept_as } = restore(&Restore {
            backup: &self.backup,
            db: &global.db,
            key_file: &global.key_file(),
            clock: &global.clock(),
            is_dry,
        })?;
        match &replaced {
            Replaced::Database(lost) => terminal::print(|out| write_lost(lost, is_dry, out))?,
            Replaced::Nothing | Replaced::Unreadable => global.warn([format!(
                "{} is missing or cannot be read, so its runs are not known. The counters and run \
                 numbers are the backup's: an ID that was given since may be given again. \
                 Each target is sent everyone again",
                global.db.display()
            )]),
        }
        let backup =
            format!("{} (patrons: {patrons}, last run: {last_run})", self.backup.display());
        if is_dry {
            global.say(&format!("Nothing was changed. To put back {backup}, add --yes."));
            return Ok(Exit::Done);
        }
        global.say(&format!("Restored {backup}."));
        if kept_as.exists() {
            global.say(&format!("The replaced state is kept as {}.", kept_as.display()));
        }
        Ok(Exit::Done)
    }
}

fn write_lost(lost: &[Run], is_dry: bool, out: &mut impl Write) -> io::Result<()> {
    let verb = if is_dry { "would be" } else { "were" };
    writeln!(out, "Runs that {verb} lost: {}.", lost.len())?;
    lost.iter().try_for_each(|run| {
        writeln!(out, "  Run {}, {}: {}", run.id, run.started, visible(&run.to_string()))
    })
}
