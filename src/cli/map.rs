use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::patron::read::mapping::starter::starter;
use crate::settings::Config;
use crate::settings::Group;
use crate::settings::flags;
use std::io::Write;
use std::path::PathBuf;

/// Write a first mapping for an export in CSV, Excel, JSON or LDIF
///
/// It lists every column, guesses the usual ones from their headings, and marks with TODO what you
/// must decide. It copies no cell's value.
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  file20 map students.xlsx > students.toml
  file20 load students.xlsx --map students.toml --dry-run")]
#[command(args = flags(&[Group::Encoding]))]
pub struct Args {
    /// Delimited text, or an xlsx, xls or ods workbook
    file: PathBuf,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let mapping = starter(&config.input_files(&[self.file])?[0])?;
        terminal::print(|out| out.write_all(mapping.as_bytes()))?;
        config.say("Replace each TODO in the mapping, and try it with load --map --dry-run.");
        Ok(Exit::Done)
    }
}
