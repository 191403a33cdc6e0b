use super::Result;
use super::shared::{DryRunArgs, terminal};
use crate::error::Error;
use crate::exit::Exit;
use crate::layout::tables::{z304, z305, z308};
use crate::layout::value::tidy;
use crate::patron::job::patrons::set::{Assignment, Corrected, Set, assignment};
use crate::report::Verdict;
use crate::settings::{Config, Group, flags};
use itertools::Itertools;
use std::io::Write;

/// Correct one patron
///
/// The values are checked as a feed's are, and an ID that another patron has is refused. Protection
/// and the settings keep and extend-only do not apply. You can undo the change. A field of z308
/// applies to the barcode, unless you also give z308-key-type.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 set U100 z305-expiry-date=2027-06-30 z304-telephone='555 0199' --protect
  file20 set U100 --barcode 29000000000300 --pin")]
#[command(args = flags(&[Group::DateOrder]))]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// The changes. An empty value clears the field
    #[arg(value_name = "FIELD=VALUE")]
    changes: Vec<String>,
    /// Give the patron this barcode, in place of the one that they have
    #[arg(long, value_name = "BARCODE")]
    barcode: Option<String>,
    /// Read the barcode's new PIN from standard input
    #[arg(long)]
    pin: bool,
    /// Take this ID from the patron, so that someone else can have it. Repeat it for several
    #[arg(long, value_name = "VALUE")]
    remove_id: Vec<String>,
    /// The sub-library of the right to borrow (z305) to change, if the patron has several or it is
    /// new
    #[arg(long, value_name = "CODE")]
    sub_library: Option<String>,
    /// The type of the address to change, if the patron has several or it is new
    #[arg(long, value_name = "TYPE")]
    address_type: Option<String>,
    /// Protect these fields from feeds
    #[arg(long)]
    protect: bool,

    #[command(flatten)]
    dry_run_args: DryRunArgs,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let messages = config.messages()?;
        let set = Set {
            patron: &self.id,
            assignments: &self.assignments()?,
            removed_ids: &self.remove_id,
            protects: self.protect,
            site: config.site()?,
            clock: config.clock(),
            date_order: config.options.date_order,
            key_file: &config.key_file(),
            messages: &messages,
            mode: self.dry_run_args.mode(),
        };
        let Corrected { outcome, warnings, run, mut may_overwrite, unprotected } = set.run(&db)?;
        may_overwrite.retain(|source| config.may_undo_correction(source, &unprotected));
        if outcome.verdict == Verdict::Rejected {
            let causes = outcome.lines.iter().flat_map(|line| &line.details);
            let causes = causes.map(|cause| messages.text(&cause.message));
            terminal::error(&causes.chain(["Nothing was stored.".to_owned()]).collect_vec());
            return Ok(Exit::Findings);
        }
        let changes = outcome.lines.iter().flat_map(|line| &line.changes);
        let mut changes = changes.filter(|change| !change.is_default(&set.clock));
        terminal::print(|out| {
            changes.try_for_each(|change| writeln!(out, "{}", change.describe(&messages)))
        })?;
        config.warn(outcome.warnings.iter().map(|warning| messages.text(&warning.message)));
        config.warn_of(&warnings, &messages);
        if !may_overwrite.is_empty() {
            let sources = may_overwrite.join(" or ");
            config.say(&format!(
                "The next feed of source {sources} may overwrite this. --protect keeps it."
            ));
        }
        config.say(&match run {
            Some(run) => {
                format!("{} is corrected. {}", outcome.id, self.dry_run_args.stored_or_not(run))
            }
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
                return Err(Error::refused("standard input gave no PIN", "Type it, or pipe it in"));
            }
            all.push((z308::VERIFICATION, pin));
        }
        Ok(all)
    }
}
