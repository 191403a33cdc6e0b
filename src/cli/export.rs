use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Result;
use super::shared::{delivering, terminal};
use crate::error::Error;
use crate::exit::Exit;
use crate::layout::Table;
use crate::message::{Messages, message};
use crate::patron::job::systems::deliver::{self, Extent, Notice};
use crate::patron::job::systems::export::{Export, ExportFormat, Written, export};
use crate::patron::rows::ALEPH_TABLES;
use crate::run_mode::RunMode;
use crate::settings::Config;

/// Write patrons out, as PLIF, CSV or JSON Lines, or for Alma, FOLIO or Koha
///
/// If Alma, FOLIO or Koha would refuse a patron, that patron is left out and named, and the exit
/// code is 1. A target is a system that the settings name, and that is sent only what has changed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 export --with-pins --output everyone.xml
  file20 export --format csv --table z305
  file20 export --since 41 --format jsonl
  file20 export --format alma --output users.zip
  file20 export --to alma")]
pub struct Args {
    /// The patrons, by any of their IDs. With --to, they are sent again [default: everyone]
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: ExportFormat,
    /// For CSV, write every row of this table
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(ALEPH_TABLES.map(|table| table.name)).try_map(table))]
    table: Option<&'static Table>,
    /// Write only the patrons who were changed or deleted after this run
    #[arg(long, value_name = "RUN")]
    since: Option<u64>,
    /// Include the PINs, without encryption
    #[arg(long)]
    with_pins: bool,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
    /// Write the next file for this target. It has the patrons who differ from what the target was
    /// last sent
    #[arg(long, value_name = "TARGET", conflicts_with_all = ["format", "table", "since", "with_pins", "output"])]
    to: Option<String>,
    /// With --to: send everyone again
    #[arg(long, requires = "to")]
    all: bool,
    /// With --to: record that the target is up to date, without sending anything
    #[arg(long, requires = "to", conflicts_with_all = ["all", "ids"])]
    mark: bool,
    /// With --to: forget a target that has been removed from the settings, and what it was sent
    #[arg(long, requires = "to", conflicts_with_all = ["all", "mark", "ids"])]
    retire: bool,
    /// With --to: count the patrons, and write nothing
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
    pub fn run(self, config: &Config) -> Result {
        if let Some(name) = &self.to {
            return if self.retire {
                self.retire(name, config)
            } else {
                self.deliver(name, config)
            };
        }
        if self.table.is_some() && self.format != ExportFormat::Csv {
            return Err(Error::refused("--table is for CSV", "Add --format csv"));
        }
        let mut out = config.reserved_paths(&[]).output(&self.output)?;
        let key_file = self.with_pins.then(|| config.key_file());
        let clock = config.clock();
        let messages = config.messages()?;
        let request = Export {
            ids: &self.ids,
            since: self.since,
            format: self.format,
            table: self.table,
            key_file: key_file.as_deref(),
            settings: &config.file.export,
            library: config.library(),
            today: clock.today(),
            is_zipped: crate::output::is_zip(&self.output),
        };
        let db = config.open()?;
        let written = export(&db, &request, &config.site()?, &mut out, |id, why| {
            terminal::error(&[messages.text(&message!(LEFT_OUT, id, messages.text(why)))]);
        })?;
        db.check_unchanged()?;
        out.publish()?;
        let left_out = if written.left_out > 0 {
            format!(" Left out: {}.", written.left_out)
        } else {
            String::new()
        };
        config.say(&format!("Patrons exported: {}.{left_out}", written.patrons));
        if self.since.is_some() {
            config.say(&format!(
                "It goes up to run {0}, so the next is --since {0}.",
                written.last_run
            ));
        }
        config.warn_of(&written.notices, &messages);
        tell_of_losses(&written, config, &messages);
        Ok(Exit::with_findings(written.left_out > 0))
    }

    fn deliver(&self, name: &str, config: &Config) -> Result {
        let target = config.target(name)?;
        let mode = RunMode::from_dry_run_flag(self.dry_run);
        let extent = if self.all {
            Extent::Everyone
        } else if self.mark {
            Extent::Nobody
        } else {
            Extent::Difference
        };
        let print = |notice: Notice| match notice.exit {
            Exit::Done => terminal::warning(&notice.text),
            _ => terminal::error(&[notice.text]),
        };
        let db = config.open()?;
        let remember = |error: &Error| {
            let is_mistyped = !self.ids.is_empty() && matches!(error, Error::NotFound(_));
            if !mode.is_dry_run() && !is_mistyped {
                // If the disk is full, this fails too. The first error is the one to report.
                let _ = deliver::store_failure(&db, name, error, &config.clock());
            }
        };
        let delivered = target
            .deliver(&db, &config.key_file(), extent, &self.ids, mode, print)
            .inspect_err(remember)?;
        config.say(&delivering::summary(&delivered, extent, mode));
        if extent != Extent::Nobody {
            tell_of_losses(&delivered.written, config, &target.messages);
        }
        if mode.is_dry_run() || extent == Extent::Nobody {
            return Ok(delivered.exit());
        }
        let sent = target.send(&db, &config.key_file());
        for line in delivering::refusals(&sent, &target.messages) {
            terminal::error(&[line]);
        }
        if let Some(line) = delivering::taken(&sent) {
            config.say(&line);
        }
        match sent.failure {
            Some(error) => {
                remember(&error);
                Err(error)
            }
            None => Ok(delivered.exit().max(Exit::with_findings(!sent.refused.is_empty()))),
        }
    }

    fn retire(&self, name: &str, config: &Config) -> Result {
        if config.file.targets.iter().any(|target| target.name == name) {
            return Err(Error::refused(
                format!(
                    "the settings still have [targets.{name}], so its next delivery would send everyone again"
                ),
                "Remove that table first",
            ));
        }
        deliver::retire(&config.open()?, name, RunMode::from_dry_run_flag(self.dry_run))?;
        if self.dry_run {
            config
                .say(&format!("The target {name} would be retired. Dry run: nothing was stored."));
        } else {
            config.say(&format!("The target {name} is retired."));
        }
        Ok(Exit::Done)
    }
}

fn tell_of_losses(written: &Written, config: &Config, messages: &Messages) {
    for loss in &written.losses {
        config.say(&messages.text(&message!(NOT_CARRIED, messages.text(loss))));
    }
    if written.lacks_cities {
        config.warn_of(&[message!(NO_CITY_LINE)], messages);
    }
}
