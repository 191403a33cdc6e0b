use super::Result;
use super::shared::ConfirmArgs;
use crate::exit::Exit;
use crate::patron::job::database::rekey::{self, Rekeyed};
use crate::run_mode::RunMode;
use crate::settings::Config;

/// Replace the key that encrypts PINs
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a new key, and encrypt every PIN with it
    ///
    /// The old key is kept under another name, because older backups need it. A running server
    /// starts to use the new key.
    #[command(after_help = "Example:\n  file20 key rotate")]
    Rotate {
        /// Count the PINs, and change nothing
        #[arg(long, short = 'n')]
        dry_run: bool,
    },
    /// Remove every PIN and make a new key, if the old key is lost
    ///
    /// All other data is kept, and the next feed brings back the PINs that it has. Without --yes,
    /// the command only counts the PINs.
    #[command(after_help = "Example:\n  file20 key reset --yes")]
    Reset(ConfirmArgs),
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let key_file = config.key_file();
        let clock = config.clock();
        let (mode, action) = match &self.command {
            Command::Rotate { dry_run } => (RunMode::from_dry_run_flag(*dry_run), "sealed anew"),
            Command::Reset(confirm) if confirm.yes => (confirm.mode(), "dropped"),
            Command::Reset(confirm) => (confirm.mode(), "dropped with --yes"),
        };
        let Rekeyed { pins, damaged, earlier, scrub_error } = match self.command {
            Command::Rotate { .. } => rekey::rotate(&db, &key_file, &clock, mode)?,
            Command::Reset(_) => rekey::reset(&db, &key_file, &clock, mode)?,
        };
        if damaged > 0 {
            config.warn([format!(
                "PINs that were altered outside file20 stay as they are, and open with no key \
                 (count: {damaged}). Load them again"
            )]);
        }
        if mode.is_dry_run() {
            config.say(&format!("PINs that would be {action}: {pins}. Nothing was changed."));
            return Ok(Exit::Done);
        }
        config.say(&format!("PINs {action}: {pins}. Back up the new key, {}.", key_file.display()));
        if let Some(earlier) = earlier {
            config
                .say(&format!("The old key is kept as {}, for older backups.", earlier.display()));
        }
        if let Some(error) = scrub_error {
            config.warn([format!(
                "PINs under the old key may linger in the file until the next prune: {error}"
            )]);
        }
        Ok(Exit::Done)
    }
}
