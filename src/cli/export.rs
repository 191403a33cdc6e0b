use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::error::Error;
use crate::layout::Table;
use crate::message::note;
use crate::patron::job::export::{Export, ExportFormat, export};
use crate::patron::rows::ALEPH_TABLES;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;

/// Write patrons out, as PLIF, CSV or JSON Lines, or for Alma, FOLIO or Koha
///
/// A patron whom one of those would refuse is left out and named, with exit code 1.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 export --with-pins --output everyone.xml
  file20 export --format csv --table z305
  file20 export --since 41 --format jsonl
  file20 export --format alma --output users.zip")]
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
        let (clock, messages) = (global.clock(), global.messages()?);
        let request = Export {
            ids: &self.ids,
            since: self.since,
            format: self.format,
            table: self.table,
            key_file: key_file.as_deref(),
            settings: &global.settings.export,
            library: global.library.as_deref(),
            today: clock.today(),
            is_zipped: self
                .output
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("zip")),
        };
        let db = global.open()?;
        let written = export(&db, &request, &global.site()?, &mut out, |id, why| {
            terminal::error(&[messages.text(&note!(LEFT_OUT, id, messages.text(why)))]);
        })?;
        db.check_unchanged()?;
        out.publish()?;
        let left_out = if written.left_out > 0 {
            format!(" Left out: {}.", written.left_out)
        } else {
            String::new()
        };
        global.say(&format!("Patrons exported: {}.{left_out}", written.patrons));
        written
            .losses
            .iter()
            .for_each(|loss| global.say(&messages.text(&note!(NOT_CARRIED, messages.text(loss)))));
        Ok(Exit::with_findings(written.left_out > 0))
    }
}
