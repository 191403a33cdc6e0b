use super::shared::delivering::{self, Courier};
use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::error::Error;
use crate::layout::Table;
use crate::message::Messages;
use crate::message::note;
use crate::patron::job::deliver::Extent;
use crate::patron::job::export::{Export, ExportFormat, Written, export};
use crate::patron::rows::ALEPH_TABLES;
use crate::text::names::nearest;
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
  file20 export --format alma --output users.zip
  file20 export --to alma")]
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
    /// Write the next delivery for this target of the settings: whatever differs from what it has
    #[arg(long, value_name = "TARGET", conflicts_with_all = ["ids", "format", "table", "since", "with_pins", "output"])]
    to: Option<String>,
    /// With --to: send everyone again
    #[arg(long, requires = "to")]
    all: bool,
    /// With --to: send nothing, and take the target to be level
    #[arg(long, requires = "to", conflicts_with = "all")]
    mark: bool,
    /// With --to: count, and write nothing
    #[arg(long, short = 'n', requires = "to")]
    dry_run: bool,
}

fn table(name: String) -> std::result::Result<&'static Table, &'static str> {
    ALEPH_TABLES
        .into_iter()
        .find(|table| table.name.eq_ignore_ascii_case(&name))
        .ok_or("no such table")
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        if let Some(name) = &self.to {
            return self.deliver(name, global);
        }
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
            is_zipped: crate::output::is_zip(&self.output),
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
        if self.since.is_some() {
            global.say(&format!(
                "It goes up to run {0}, so the next is --since {0}.",
                written.last_run
            ));
        }
        global.warn_of(&written.notices, &messages);
        tell_of_losses(&written, global, &messages);
        Ok(Exit::with_findings(written.left_out > 0))
    }

    fn deliver(&self, name: &str, global: &Global) -> Result {
        let targets = &global.settings.targets;
        let Some(target) = targets.iter().find(|target| target.name == name) else {
            return Err(Error::refused(
                match nearest(name, targets.iter().map(|it| it.name.as_str())) {
                    "" => format!("the settings have no target. Add a [targets.{name}] table"),
                    nearest => {
                        format!("the settings have no target {name:?}; the nearest is {nearest}")
                    }
                },
            ));
        };
        let extent = match (self.all, self.mark) {
            (true, _) => Extent::Everyone,
            (_, true) => Extent::Nobody,
            _ => Extent::Difference,
        };
        let (courier, mut exit) = (Courier::new(target, global)?, Exit::Done);
        let delivered = courier.deliver(
            &global.open()?,
            &global.key_file(),
            (extent, self.dry_run),
            |gravity, text| {
                exit = exit.max(gravity);
                if gravity == Exit::Done {
                    terminal::warning(&text)
                } else {
                    terminal::error(&[text])
                }
            },
        )?;
        global.say(&delivering::summary(&delivered, extent, self.dry_run));
        if extent != Extent::Nobody {
            tell_of_losses(&delivered.written, global, &courier.messages);
        }
        Ok(exit)
    }
}

fn tell_of_losses(written: &Written, global: &Global, messages: &Messages) {
    for loss in &written.losses {
        global.say(&messages.text(&note!(NOT_CARRIED, messages.text(loss))));
    }
    if written.lacks_cities {
        global.warn_of(&[note!(NO_CITY_LINE)], messages);
    }
}
