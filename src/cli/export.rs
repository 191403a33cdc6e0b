use super::shared::Global;
use super::{Exit, Result};
use crate::error::Error;
use crate::layout::Table;
use crate::patron::job::export::{Export, ExportFormat, export};
use crate::patron::rows::ALEPH_TABLES;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;

/// Write patrons out, as a PLIF feed, CSV or JSON Lines
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 export --with-pins --output everyone.xml
  file20 export --format csv --table z305
  file20 export --since 41 --format jsonl")]
pub struct Args {
    /// The patrons, by any of their IDs [default: everyone]
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: ExportFormat,
    /// For CSV: every row of this table
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(ALEPH_TABLES.map(|table| table.name)).try_map(table))]
    table: Option<&'static Table>,
    /// Only the patrons whom later runs changed, with those deleted marked so
    #[arg(long, value_name = "RUN")]
    since: Option<u64>,
    /// Include the PINs, in clear
    #[arg(long)]
    with_pins: bool,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
}

fn table(name: String) -> std::result::Result<&'static Table, &'static str> {
    ALEPH_TABLES
        .into_iter()
        .find(|table| table.name.eq_ignore_ascii_case(&name))
        .ok_or("no such table")
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        if self.table.is_some() && self.format != ExportFormat::Csv {
            return Err(Error::refused("--table is for CSV. Add --format csv"));
        }
        let mut out = global.paths(&[]).output(&self.output)?;
        let key_file = self.with_pins.then(|| global.key_file());
        let request = Export {
            ids: &self.ids,
            since: self.since,
            format: self.format,
            table: self.table,
            key_file: key_file.as_deref(),
        };
        let db = global.open()?;
        let count = export(&db, &request, &global.site()?, &mut out)?;
        db.check_unchanged()?;
        out.publish()?;
        global.say(&format!("Patrons exported: {count}."));
        Ok(Exit::Done)
    }
}
