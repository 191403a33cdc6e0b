use super::Result;
use crate::exit::Exit;
use crate::settings::Config;
use std::path::PathBuf;

/// Copy the database to one file that only its owner can read
///
/// You can do this while a load runs. The copy is checked before it replaces anything. The key is
/// not copied, so keep a copy of that somewhere else.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 backup patrons-monday.db")]
pub struct Args {
    /// The name of the copy. An earlier backup with that name is replaced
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
