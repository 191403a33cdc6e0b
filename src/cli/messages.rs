use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::settings::Config;

/// Print the table of messages that reports use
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
    pub fn run(self, config: &Config) -> Result {
        let messages = config.messages()?;
        terminal::print(|out| messages.print(out))?;
        Ok(Exit::Done)
    }
}
