use std::path::PathBuf;

use super::Result;
use crate::db::Db;
use crate::exit::Exit;
use crate::message::Messages;
use crate::output::Output;
use crate::patron::job::database::check::{self, Checked, check};
use crate::settings::{Config, Group, flags};
use crate::site::Site;

/// Check the database for damage, rows without a patron, and IDs that two patrons have
///
/// The exit code is 1 if anything is found.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 check\n  file20 check --against patrons.xml")]
#[command(args = flags(&[Group::Markers, Group::DateOrder, Group::Mapping, Group::Encoding]))]
pub struct Args {
    /// Do another check instead: list the IDs in this feed that their patrons do not have. Repeat
    /// it for several feeds
    #[arg(long, value_name = "FEED")]
    against: Vec<PathBuf>,
    /// Do another check instead: list the pairs of patrons who may be the same person
    #[arg(long, conflicts_with = "against")]
    duplicates: bool,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let site = config.site()?;
        let messages = config.messages()?;
        let mut out = Output::stdout()?;
        if self.duplicates {
            let pairs = check::duplicates(&db, &config.program(), &site, &messages, &mut out)?;
            out.publish()?;
            config.say(&format!("Possible duplicates: {pairs}."));
            return Ok(Exit::with_findings(pairs > 0));
        }
        if self.against.is_empty() {
            return database(config, &db, &site, &messages, out);
        }
        let sources = config.input_files(&self.against)?;
        let feed = config.feed(sources, config.conventions()?, &config.clock())?;
        let compared = check::against(&db, feed, &site, &messages, &mut out)?;
        out.publish()?;
        config.say(&format!("IDs in the feed: {}. Findings: {}.", compared.ids, compared.findings));
        Ok(Exit::with_findings(compared.findings > 0))
    }
}

pub fn database(
    config: &Config,
    db: &Db,
    site: &Site,
    messages: &Messages,
    mut out: Output,
) -> Result {
    let Checked { faulty_rows, unreadable_values, is_damaged } =
        check(db, site, messages, &mut out)?;
    out.publish()?;
    if is_damaged {
        return Ok(Exit::Findings);
    }
    config.say(&format!("Orphans, blank keys and ID conflicts: {faulty_rows}."));
    if unreadable_values > 0 {
        config.say(&format!(
        "Stored values that cannot be read: {unreadable_values}. Reverse the change that was made \
         to them outside file20, or put a backup back with file20 restore."
    ));
    }
    Ok(Exit::with_findings(faulty_rows > 0 || unreadable_values > 0))
}
