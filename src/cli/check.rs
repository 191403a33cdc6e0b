use super::shared::{EncodingArgs, Global, MapArgs, ValueArgs, terminal};
use super::{Exit, Result};
use crate::db::Db;
use crate::message::Messages;
use crate::output::Output;
use crate::patron::job::check;
use crate::patron::job::check::check;
use crate::site::Site;
use std::path::PathBuf;

/// Check the database for orphans, blank keys and ID conflicts
///
/// The exit code is 1 if anything is found.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 check\n  file20 check --against patrons.xml")]
pub struct Args {
    /// List instead the IDs in this feed that their patron lacks. Repeat it for several
    #[arg(long, value_name = "FEED")]
    against: Vec<PathBuf>,
    /// List instead the pairs of patrons with the same name, and the same birth date or e-mail address
    #[arg(long, conflicts_with = "against")]
    duplicates: bool,
    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    mapping: MapArgs,
    #[command(flatten)]
    encoding: EncodingArgs,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (db, site, messages, mut out) =
            (global.open()?, global.site()?, global.messages()?, terminal::stdout()?);
        if self.duplicates {
            let pairs = check::duplicates(&db, &global.program(), &site, &messages, &mut out)?;
            out.publish()?;
            global.say(&format!("Possible duplicates: {pairs}."));
            return Ok(Exit::with_findings(pairs > 0));
        }
        if self.against.is_empty() {
            return database(global, &db, &site, &messages, out);
        }
        let sources = self.encoding.sources(&self.against)?;
        let feed = self.mapping.feed(sources, self.values.spelling()?, &global.clock())?;
        let compared = check::against(&db, feed, &site, &messages, &mut out)?;
        out.publish()?;
        global.say(&format!("IDs in the feed: {}. Findings: {}.", compared.ids, compared.findings));
        Ok(Exit::with_findings(compared.findings > 0))
    }
}

pub fn database(
    global: &Global,
    db: &Db,
    site: &Site,
    messages: &Messages,
    mut out: Output,
) -> Result {
    let findings = check(db, site, messages, &mut out)?;
    out.publish()?;
    global.say(&format!("Orphans, blank keys and ID conflicts: {findings}."));
    Ok(Exit::with_findings(findings > 0))
}
