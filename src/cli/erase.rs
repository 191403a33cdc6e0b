use super::Result;
use super::shared::{ConfirmArgs, terminal};
use crate::clock::compact;
use crate::db::DbError;
use crate::exit::Exit;
use crate::input::InputFile;
use crate::layout::date;
use crate::patron::job::patrons::erase::{EraseRequest, Erased, Erasure, Reason, Spare, erase};
use crate::patron::store::erasure::scrub_if_needed;
use crate::run_mode::RunMode;
use crate::settings::Config;
use crate::text::Value;
use crate::text::escape::visible;
use itertools::Itertools;
use std::io::{self, Write};
use std::path::PathBuf;

/// Erase patrons and all their history, for good
///
/// Without --yes, it only lists the patrons. It also finds a deleted patron, by any ID that they
/// had. The database file is rewritten, which needs free space of twice its size.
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
    /// Erase everyone whose rights to borrow all ended before this day. A patron is kept if they
    /// have a block, a debt, protection code 1 or a proxy who is kept, or if a source lists them
    #[arg(long, value_name = "DATE", value_parser = day, group = "whom")]
    expired_before: Option<Value>,
    /// Keep the patrons who have an ID in this text file or workbook
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ids", "scrub"])]
    spare: Option<PathBuf>,
    /// Erase nobody new, but finish an earlier erasure that could not clear the database file
    #[arg(long, group = "whom", conflicts_with = "dry_run")]
    scrub: bool,
    #[command(flatten)]
    confirm: ConfirmArgs,
}

fn day(text: &str) -> std::result::Result<Value, &'static str> {
    date::parse(text.trim(), None)
        .ok()
        .flatten()
        .map(compact)
        .ok_or("expected a date such as 2024-01-01")
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        if self.scrub {
            return Ok(report_scrub(scrub_if_needed(&db).err().as_ref(), config));
        }
        let spare =
            self.spare.as_ref().map(|path| Spare::read(&InputFile::new(path))).transpose()?;
        let request = match &self.expired_before {
            Some(day) => EraseRequest::ExpiredBefore { day, spare: spare.as_ref() },
            None => EraseRequest::Named(&self.ids),
        };
        let mode = self.confirm.mode();
        let key_file = config.key_file();
        let surroundings = config.erase_surroundings(&key_file);
        let Erased { erasure, scrub_error } =
            erase(&db, &request, &config.site()?, &config.clock(), &surroundings, mode)?;
        if let Ok(erasure) = &erasure {
            if mode.is_dry_run() {
                terminal::print(|out| list_people(erasure, out))?;
            }
            summarise(erasure, mode, config);
        }
        let exit = report_scrub(scrub_error.as_ref(), config);
        erasure.map(|_| exit)
    }
}

fn list_people(erasure: &Erasure, out: &mut impl Write) -> io::Result<()> {
    for (id, name) in &erasure.people {
        let located = if erasure.former.contains(id) { "  (only in the history)" } else { "" };
        writeln!(out, "{}", visible(&format!("{id}  {name}{located}")))?;
    }
    Ok(())
}

fn summarise(erasure: &Erasure, mode: RunMode, config: &Config) {
    let Erasure { people, spared, sources, in_arrears, run, .. } = erasure;
    config.say(&match run {
        Some(run) => format!(
            "Patrons erased: {}. Stored as run {run}, which cannot be undone.",
            people.len()
        ),
        None if mode.is_dry_run() => format!(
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
        config.say(&format!("Spared: {} ({counts}).", spared.values().sum::<u64>()));
    }
    if *in_arrears > 0 {
        config.warn([format!("{in_arrears} of them had a block or a debt, which goes with them")]);
    }
    config.warn(sources.iter().map(|source| {
        format!("source {source} still lists them, and its next feed brings them back")
    }));
    if !people.is_empty() {
        config.say(
            "This does not reach reports, rejects, deliveries, backups, or a feed that still lists \
             them. A target's memory has their main ID until its next delivery.",
        );
        config.warn(
            crate::patron::job::patrons::erase::other_copies(&config.options.db).iter().map(
                |file| {
                    format!(
                        "{} may still have their data, because erase does not rewrite it",
                        file.display()
                    )
                },
            ),
        );
    }
}

/// Tells the user if erased values could not be cleared from the database file.
pub(super) fn report_scrub(error: Option<&DbError>, config: &Config) -> Exit {
    let Some(error) = error else { return Exit::Done };
    terminal::error(&[format!(
        "{}: what was erased may linger in the file or its log, which could not be cleared: \
         {error}. Once no reader is in the way, run {} erase --scrub",
        config.options.db.display(),
        config.program()
    )]);
    Exit::Findings
}
