use super::shared::terminal;
use super::{Cli, Result};
use crate::exit::Exit;
use crate::settings::Config;
use clap::CommandFactory;
use std::io::Write;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  file20 completions bash > ~/.local/share/bash-completion/completions/file20")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(self, _: &Config) -> Result {
        // The generator panics if a write fails, so it writes to memory first.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "file20", &mut script);
        terminal::print(|out| out.write_all(&script))?;
        Ok(Exit::Done)
    }
}
