use super::shared::terminal;
use super::{Cli, Result};
use crate::exit::Exit;
use crate::settings::Config;
use clap::{Command, CommandFactory};
use clap_mangen::Man;
use std::io::{self, Write};

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 man > ~/.local/share/man/man1/file20.1")]
pub struct Args {}

impl Args {
    pub fn run(self, _: &Config) -> Result {
        terminal::print(|out| {
            let command = Cli::command();
            let page = Man::new(command.clone());
            page.render_title(out)?;
            page.render_name_section(out)?;
            page.render_synopsis_section(out)?;
            page.render_options_section(out)?;
            write_examples(&command, out)?;
            command.get_subcommands().try_for_each(|command| write_command("file20", command, out))
        })?;
        Ok(Exit::Done)
    }
}

/// Writes one command as a section of the manual page.
fn write_command(parent: &str, command: &Command, out: &mut impl Write) -> io::Result<()> {
    let name = format!("{parent} {}", command.get_name());
    if command.has_subcommands() {
        return command
            .get_subcommands()
            .try_for_each(|command| write_command(&name, command, out));
    }
    let page = Man::new(command.clone().bin_name(&name).disable_help_flag(true));
    let mut sections = Vec::new();
    page.render_synopsis_section(&mut sections)?;
    page.render_description_section(&mut sections)?;
    page.render_options_section(&mut sections)?;
    writeln!(out, ".SH \"{}\"", name.to_uppercase())?;
    for line in String::from_utf8_lossy(&sections).lines() {
        writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
    }
    write_examples(command, out)
}

fn write_examples(command: &Command, out: &mut impl Write) -> io::Result<()> {
    command.get_after_help().map_or(Ok(()), |examples| {
        writeln!(out, ".PP\n.nf\n{}\n.fi", examples.to_string().replace('-', "\\-"))
    })
}
