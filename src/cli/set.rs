use super::shared::{Global, Setting, Trial, terminal};
use super::{Exit, Result};
use crate::error::Error;
use crate::layout::DateOrder;
use crate::layout::tables::{z304, z305, z308};
use crate::layout::value::{Spelling, tidy};
use crate::patron::job::set::{Assignment, Corrected, Set, assignment};
use crate::patron::plan::{Rules, Speaker};
use crate::report::Verdict;
use itertools::Itertools;
use std::io::Write;

/// Correct one patron
///
/// The value rules and ID conflicts apply. Protection, keep, extend-only and sources do not. It is
/// a run, and can be undone. A field of z308 is the barcode's, unless z308-key-type says otherwise.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 set U100 z305-expiry-date=2027-06-30 z304-telephone='555 0199' --protect
  file20 set U100 --barcode 29000000000300 --pin")]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// The changes. An empty value clears the field
    #[arg(value_name = "FIELD=VALUE")]
    changes: Vec<String>,
    /// Give them this barcode, in place of the one that they have
    #[arg(long, value_name = "BARCODE")]
    barcode: Option<String>,
    /// Read the barcode's new PIN from standard input
    #[arg(long)]
    pin: bool,
    /// Which z305 row is meant, if they have several or it is new
    #[arg(long, value_name = "CODE")]
    sub_library: Option<String>,
    /// Which address is meant, if they have several or it is new
    #[arg(long, value_name = "TYPE")]
    address_type: Option<String>,
    /// Protect these fields from feeds
    #[arg(long)]
    protect: bool,
    /// How to read a date such as 03/04/2027
    #[arg(long, value_enum, value_name = "ORDER", add = Setting::Value)]
    date_order: Option<DateOrder>,
    #[command(flatten)]
    trial: Trial,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (db, messages) = (global.open()?, global.messages()?);
        let set = Set {
            patron: &self.id,
            assignments: &self.assignments()?,
            protects: self.protect,
            rules: &Rules {
                speaker: Speaker::Person,
                preview: true,
                ..Rules::new(global.site()?, global.clock())
            },
            spelling: &Spelling {
                ignore_char: None,
                date_order: self.date_order,
                ..Spelling::default()
            },
            key_file: &global.key_file(),
            messages: &messages,
            is_dry: self.trial.dry_run,
        };
        let Corrected { outcome, warnings, run, may_overwrite } = set.run(&db)?;
        if outcome.verdict == Verdict::Rejected {
            let causes = outcome.lines.iter().flat_map(|line| &line.details);
            let causes = causes.map(|cause| messages.text(&cause.note));
            terminal::error(&causes.chain(["Nothing was stored.".to_owned()]).collect_vec());
            return Ok(Exit::Findings);
        }
        let changes = outcome.lines.iter().flat_map(|line| &line.changes);
        let mut changes = changes.filter(|change| !change.is_default(&set.rules.clock));
        terminal::print(|out| {
            changes.try_for_each(|it| writeln!(out, "{}", it.describe(&messages)))
        })?;
        global.warn(outcome.warnings.iter().map(|warning| messages.text(&warning.note)));
        global.warn_of(&warnings, &messages);
        if !may_overwrite.is_empty() {
            let sources = may_overwrite.join(" or ");
            global.say(&format!(
                "The next feed of source {sources} may overwrite this. --protect keeps it."
            ));
        }
        global.say(&match run {
            Some(run) => format!("{} is corrected. {}", outcome.id, self.trial.fate(run)),
            None => format!("{} has these values already. Nothing was stored.", outcome.id),
        });
        Ok(Exit::Done)
    }

    fn assignments(&self) -> Result<Vec<Assignment>> {
        let mut all: Vec<_> = self.changes.iter().map(|text| assignment(text)).try_collect()?;
        for (field, value) in [
            (z308::KEY_DATA, &self.barcode),
            (z305::SUB_LIBRARY, &self.sub_library),
            (z304::ADDRESS_TYPE, &self.address_type),
        ] {
            all.extend(value.iter().map(|value| (field, value.into())));
        }
        if self.pin {
            let pin = tidy(&terminal::read_pin()?);
            if pin.is_empty() {
                return Err(Error::refused("standard input gave no PIN. Type it, or pipe it in"));
            }
            all.push((z308::VERIFICATION, pin));
        }
        Ok(all)
    }
}
