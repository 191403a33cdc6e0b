use super::shared::{Consent, Global};
use super::{Exit, Result};
use crate::patron::job::rekey::{self, Rekeyed};

/// Replace the key that seals PINs
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Seal every PIN under a new key
    ///
    /// The old key is kept under another name, for older backups. A running server follows.
    #[command(after_help = "Example:\n  file20 key rotate")]
    Rotate {
        /// Count the PINs, and change nothing
        #[arg(long, short = 'n')]
        dry_run: bool,
    },
    /// For a lost key: drop every PIN, keep all else, and make a new key
    ///
    /// The next feed brings back the PINs that it has. Without --yes it only counts them.
    #[command(after_help = "Example:\n  file20 key reset --yes")]
    Reset(Consent),
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (db, key_file, clock) = (global.open()?, global.key_file(), global.clock());
        let (is_dry, fate, rekeyed) = match self.command {
            Command::Rotate { dry_run } => {
                (dry_run, "sealed anew", rekey::rotate(&db, &key_file, &clock, dry_run)?)
            }
            Command::Reset(consent) => {
                let is_dry = consent.is_dry();
                let fate = if consent.yes { "dropped" } else { "dropped with --yes" };
                (is_dry, fate, rekey::reset(&db, &key_file, &clock, is_dry)?)
            }
        };
        let Rekeyed { pins, damaged, earlier } = rekeyed;
        if damaged > 0 {
            global.warn([format!(
                "PINs that were altered outside file20 stay as they are, and open with no key \
                 (count: {damaged}). Load them again"
            )]);
        }
        if is_dry {
            global.say(&format!("PINs that would be {fate}: {pins}. Nothing was changed."));
            return Ok(Exit::Done);
        }
        global.say(&format!("PINs {fate}: {pins}. Back up the new key, {}.", key_file.display()));
        if let Some(earlier) = earlier {
            global
                .say(&format!("The old key is kept as {}, for older backups.", earlier.display()));
        }
        if let Err(error) = db.scrub() {
            global.warn([format!(
                "PINs under the old key may linger in the file until the next prune: {error}"
            )]);
        }
        Ok(Exit::Done)
    }
}
