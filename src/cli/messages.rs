use super::shared::{Global, terminal};
use super::{Exit, Result};

/// Print the message table in force
///
/// With --messages, a comment marks each line that the site's file overrides. The output is itself a
/// message table.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 messages > p_file_20
  file20 messages --messages error_ger/p_file_20")]
pub struct Args {}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let messages = global.messages()?;
        terminal::print(|out| messages.print(out))?;
        Ok(Exit::Done)
    }
}
