use std::io::{self, Write};
use std::path::PathBuf;

use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::patron::job::database::restore::{Replaced, Restore, Restored, restore};
use crate::patron::store::journal::Run;
use crate::run_mode::RunMode;
use crate::settings::Config;
use crate::text::escape::visible;

/// Replace the database with a backup
///
/// It checks the backup and the key first. The replaced database is kept under another name, and a
/// running server uses the restored one at once. Without --yes, it only lists the runs that would
/// be lost.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 restore patrons-monday.db
  file20 restore patrons-monday.db --yes")]
pub struct Args {
    /// A file that file20 backup wrote
    backup: PathBuf,
    #[command(flatten)]
    confirm: super::shared::ConfirmArgs,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let mode = self.confirm.mode();
        let sources = config.night(&[]).map(|night| night.sources).unwrap_or_default();
        let Restored { patrons, last_run, replaced, kept_as, erasures, files_due } =
            restore(&Restore {
                sources: &sources,
                backup: &self.backup,
                db: &config.options.db,
                key_file: &config.key_file(),
                clock: &config.clock(),
                mode,
            })?;
        match &replaced {
            Replaced::Database(lost) => terminal::print(|out| write_lost(lost, mode, out))?,
            Replaced::Lost(skipped_to) => config.warn([format!(
                "{} is missing or cannot be read, so its runs are not known. The ID counters skip \
                 ahead to {skipped_to}, so that no ID is given twice. Each target is sent everyone again",
                config.options.db.display()
            )]),
        }
        for (source, file) in files_due {
            let verb = if mode.is_dry_run() { "would" } else { "will" };
            config.say(&format!("The next night {verb} load {} for the source {source}. If that file is wrong, move it away first.", file.display()));
        }
        if erasures.repeated > 0 {
            let verb = if mode.is_dry_run() { "would be" } else { "were" };
            config.say(&format!(
                "Patrons who had been erased since the backup, and {verb} erased again: {}.",
                erasures.repeated
            ));
        }
        if erasures.are_incomplete {
            terminal::warning(
                "file20 cannot tell who was erased after this backup was made. Any such erasures must be repeated",
            );
        }
        let backup =
            format!("{} (patrons: {patrons}, last run: {last_run})", self.backup.display());
        if mode.is_dry_run() {
            config.say(&format!("Nothing was changed. To put back {backup}, add --yes."));
            return Ok(Exit::Done);
        }
        config.say(&format!("Restored {backup}."));
        if kept_as.exists() {
            config.say(&format!("The replaced state is kept as {}.", kept_as.display()));
        }
        Ok(Exit::Done)
    }
}

fn write_lost(lost: &[Run], mode: RunMode, out: &mut impl Write) -> io::Result<()> {
    let verb = if mode.is_dry_run() { "would be" } else { "were" };
    writeln!(out, "Runs that {verb} lost: {}.", lost.len())?;
    lost.iter().try_for_each(|run| {
        writeln!(out, "  Run {}, {}: {}", run.id, run.started, visible(&run.to_string()))
    })
}
