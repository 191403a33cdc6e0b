use super::shared::{EncodingArgs, Global, terminal};
use super::{Exit, Result};
use crate::patron::read::mapping::starter::starter;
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
pub struct Args {
    /// Delimited text, or an xlsx, xls or ods workbook
    file: PathBuf,
    #[command(flatten)]
    encoding: EncodingArgs,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let mapping = starter(&self.encoding.sources(&[self.file])?[0])?;
        terminal::print(|out| out.write_all(mapping.as_bytes()))?;
        global.say("Replace each TODO in the mapping, and try it with load --map --dry-run.");
        Ok(Exit::Done)
    }
}
