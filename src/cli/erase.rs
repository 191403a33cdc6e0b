use super::shared::{Consent, Global, terminal};
use super::{Exit, Result};
use crate::clock::compact;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::layout::date;
use crate::patron::job::erase::{Erasure, Reason, Spare, Whom, erase};
use crate::patron::store::erasure::scrub_if_owed;
use crate::text::Value;
use crate::text::escape::visible;
use itertools::Itertools;
use std::io::Write;
use std::path::PathBuf;

/// Erase patrons and all their history, for good
///
/// Without --yes it lists who would go. It finds a deleted patron too, by any ID that they had.
/// The database is rewritten, which needs free space of twice its size.
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("whom").required(true),
    after_help = "\
Examples:
  file20 erase U100 --yes
  file20 erase --expired-before 2024-01-01 --spare with-loans.txt --yes"
)]
pub struct Args {
    /// The patrons, by any of their IDs
    #[arg(value_name = "ID", group = "whom")]
    ids: Vec<String>,
    /// Everyone whose z305 rows all ended before this day, unless they have a block, a debt, protection code 1, a proxy who stays, or a source that lists them
    #[arg(long, value_name = "DATE", value_parser = day, group = "whom")]
    expired_before: Option<Value>,
    /// Spare those who have an ID in this text file or workbook
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ids", "scrub"])]
    spare: Option<PathBuf>,
    /// Only finish an erasure that could not clear the file or its log
    #[arg(long, group = "whom", conflicts_with = "dry_run")]
    scrub: bool,
    #[command(flatten)]
    consent: Consent,
}

fn day(text: &str) -> std::result::Result<Value, &'static str> {
    date::parse(text.trim(), None)
        .ok()
        .flatten()
        .map(compact)
        .ok_or("expected a date such as 2024-01-01")
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (db, clock, is_dry) = (global.open()?, global.clock(), self.consent.is_dry());
        if self.scrub {
            return Ok(scrub(&db, global));
        }
        let spare = self.spare.as_ref().map(|path| Spare::read(&Source::new(path))).transpose()?;
        let whom = match &self.expired_before {
            Some(day) if day.as_str() > clock.today() => {
                return Err(Error::refused(
                    "--expired-before is after today, and would take patrons who can borrow. Give an earlier day",
                ));
            }
            Some(day) => Whom::ExpiredBefore { day, spare: spare.as_ref() },
            None => Whom::Named(&self.ids),
        };
        let erasure = erase(&db, &whom, &global.site()?, &clock, is_dry).inspect_err(|_| {
            // Whoever repeats the command means to finish it.
            if !is_dry {
                scrub(&db, global);
            }
        })?;
        if is_dry {
            terminal::print(|out| {
                erasure.people.iter().try_for_each(|(id, name)| {
                    let state =
                        if erasure.former.contains(id) { "  (only in the history)" } else { "" };
                    writeln!(out, "{}", visible(&format!("{id}  {name}{state}")))
                })
            })?;
        }
        tell(&erasure, is_dry, global);
        Ok(if is_dry { Exit::Done } else { scrub(&db, global) })
    }
}

fn tell(
    Erasure { people, spared, sources, in_arrears, run, .. }: &Erasure,
    is_dry: bool,
    global: &Global,
) {
    global.say(&match run {
        Some(run) => format!(
            "Patrons erased: {}. Stored as run {run}, which cannot be undone.",
            people.len()
        ),
        None if is_dry => format!(
            "Patrons who would be erased: {}. Nothing was changed. To erase them, add --yes.",
            people.len()
        ),
        None => "Nobody is to be erased.".to_owned(),
    });
    let why = |reason: &Reason| match reason {
        Reason::Block => "with a block",
        Reason::Debt => "with a debt",
        Reason::Protection => "protected",
        Reason::Listed => "listed by a source",
        Reason::SpareFile => "in the --spare file",
        Reason::Proxy => "with a proxy who stays",
    };
    if !spared.is_empty() {
        let counts =
            spared.iter().map(|(reason, count)| format!("{count} {}", why(reason))).join(", ");
        global.say(&format!("Spared: {} ({counts}).", spared.values().sum::<u64>()));
    }
    if *in_arrears > 0 {
        global.warn([format!("{in_arrears} of them had a block or a debt, which goes with them")]);
    }
    global.warn(sources.iter().map(|source| {
        format!("source {source} still lists them, and its next feed brings them back")
    }));
    if !people.is_empty() {
        global.say(
            "This does not reach reports, rejects, deliveries, backups, or a feed that still lists \
             them. A target's memory has their main ID until its next delivery.",
        );
    }
}

pub(super) fn scrub(db: &Db, global: &Global) -> Exit {
    let scrubbed = scrub_if_owed(db).inspect_err(|error| {
        terminal::error(&[format!(
            "{}: what was erased may linger in the file or its log, which could not be cleared: \
             {error}. Once no reader is in the way, run {} erase --scrub",
            global.db.display(),
            global.program()
        )]);
    });
    Exit::with_findings(scrubbed.is_err())
}
