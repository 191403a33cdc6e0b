use std::io::Write;
use std::path::{Path, PathBuf};

use super::Result;
use super::shared::terminal;
use crate::error::Error;
use crate::exit::Exit;
use crate::patron::read::mapping::starter::starter;
use crate::settings::{Config, Group, flags};

/// Write a first mapping for an export in CSV, Excel, JSON or LDIF
///
/// A mapping says how each row of the export becomes a patron. This command guesses the usual
/// columns from their headings, and writes TODO where you must decide. It copies no cell's value.
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  file20 map students.xlsx --output students.toml
  file20 load students.xlsx --map students.toml --dry-run")]
#[command(args = flags(&[Group::Encoding]))]
pub struct Args {
    /// The export, such as a CSV file or an Excel workbook
    file: PathBuf,
    /// Write the mapping to this file, which must not exist yet
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let mapping = starter(&config.input_files(&[self.file])?[0])?;
        match &self.output {
            Some(path) if path.as_os_str() != "-" => write_new(path, &mapping)?,
            _ => terminal::print(|out| out.write_all(mapping.as_bytes()))?,
        }
        config.say("Replace each TODO in the mapping, and try it with load --map --dry-run.");
        Ok(Exit::Done)
    }
}

/// Never replaces a file, because a mapping that someone has filled in cannot be made again.
fn write_new(path: &Path, mapping: &str) -> std::result::Result<(), Error> {
    let written =
        std::fs::File::create_new(path).and_then(|mut file| file.write_all(mapping.as_bytes()));
    written.map_err(|error| {
        Error::refused(
            format!("cannot write {}: {error}", path.display()),
            "Name a new file with --output",
        )
    })
}
