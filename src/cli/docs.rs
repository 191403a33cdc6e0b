use super::Result;
use super::shared::CataloguingArgs;
use crate::catalog::docs;
use crate::settings::Config;
use crate::settings::Group;
use crate::settings::flags;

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
    /// A record replaces the stored one that has the same system number. If it is new or changed,
    /// it is queued for indexing. The database is created if it does not exist.
    #[command(after_help = "\
Examples:
  file20 docs load records.seq
  file20 docs load holdings.xml --holdings --origin oclc")]
    #[command(args = flags(&[Group::Brief, Group::Reports, Group::Catalog, Group::Docs, Group::Encoding]))]
    Load {
        #[command(flatten)]
        cataloguing: CataloguingArgs,
        /// Treat every record as a holdings record, whatever its leader says
        #[arg(long)]
        holdings: bool,
    },
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let Command::Load { cataloguing, holdings } = self.command;
        let options = docs::Options {
            all_holdings: holdings,
            assigns_numbers: config.options.assign_numbers,
        };
        cataloguing.run(config, docs::probe, |db, file, job, reporter| {
            docs::load(db, file, options, job, reporter)
        })
    }
}
