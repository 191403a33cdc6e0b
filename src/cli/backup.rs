use super::Result;
use crate::exit::Exit;
use crate::settings::Config;
use std::path::PathBuf;

/// Copy the database to one file that only its owner can read
///
/// It is safe while a load runs. The key is not copied: keep that somewhere else.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 backup patrons-monday.db")]
pub struct Args {
    /// The copy. An earlier backup of that name is replaced
    file: PathBuf,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        config.reserved_paths(&[]).check_backup(&self.file)?;
        config.open()?.back_up(&self.file)?;
        config.say(&format!("Copied to {}.", self.file.display()));
        Ok(Exit::Done)
    }
}
