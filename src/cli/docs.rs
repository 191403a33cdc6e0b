use super::Result;
use super::shared::{CataloguingArgs, Global, Setting};
use crate::catalog::docs;

/// Load bibliographic, holdings, administrative and authority records
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Load records from MARCXML, binary MARC 21, oai_marc or Aleph sequential
    ///
    /// Each replaces the stored record with its system number, and is queued for indexing if it is
    /// new or changed. The database is created if need be.
    #[command(after_help = "\
Examples:
  file20 docs load records.seq
  file20 docs load holdings.xml --holdings --origin oclc")]
    Load {
        #[command(flatten)]
        cataloguing: CataloguingArgs,
        /// Every record is a holdings record, whatever its leader says
        #[arg(long)]
        holdings: bool,
        /// Give a number to a record whose 001 is no system number. It is found by that 001 from then on
        #[arg(long, add = Setting::Value)]
        assign_numbers: bool,
    },
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let Command::Load { cataloguing, holdings, assign_numbers } = self.command;
        cataloguing.run(global, docs::probe, |db, source, job, reporter| {
            docs::load(
                db,
                source,
                docs::Options { all_holdings: holdings, assigns_numbers: assign_numbers },
                job,
                reporter,
            )
        })
    }
}
