use super::shared::Global;
use super::{Exit, Result};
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
    pub fn run(self, global: &Global) -> Result {
        global.paths(&[]).check_backup(&self.file)?;
        global.open()?.back_up(&self.file)?;
        global.say(&format!("Copied to {}.", self.file.display()));
        Ok(Exit::Done)
    }
}
