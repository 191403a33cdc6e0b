use super::shared::terminal;
use super::{Result, check};
use crate::db::Db;
use crate::output::Output;
use crate::patron::job::aleph::import::{Imported, import};
use crate::patron::rows::ALEPH_TABLES;
use crate::run_mode::RunMode;
use crate::settings::Config;
use crate::settings::Group;
use crate::settings::flags;
use std::path::PathBuf;

/// Copy patrons from Aleph's tables into the database
///
/// The rows are stored as they are. If one cannot be read, none is stored. Blank keys, rows without
/// a patron and IDs that two patrons have are then listed, and the exit code is 1. The database is
/// created if it does not exist.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 import dumps/
  file20 import z303.csv z305.csv z308.csv
  file20 import z30[3458].seq* --layout Z305.cpy")]
#[command(args = flags(&[Group::Dumps, Group::Encoding]))]
pub struct Args {
    /// Dumps or SQL exports of z303, z304, z305 and z308, or a folder of them
    #[arg(required = true, value_name = "TABLES")]
    paths: Vec<PathBuf>,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let site = config.site()?;
        let messages = config.messages()?;
        let tables = config.aleph_tables(&self.paths, &messages)?;
        let out = Output::stdout()?;
        let db = Db::open_for_load(&config.options.db, RunMode::Real)?;
        let bar = terminal::ProgressBar::of_files(&tables.files, config.options.quiet);
        let Imported { run, contents, replaced } =
            import(&db, &tables, &config.key_file(), &config.clock())?;
        drop(bar);
        config.describe(&contents, &messages);
        let [z303, z304, z305, z308] = ALEPH_TABLES.map(|table| contents.rows_of(table));
        config.say(&format!(
            "Read {z303} z303, {z304} z304, {z305} z305 and {z308} z308 rows; {replaced} replaced \
             a stored row. Stored as run {run}."
        ));
        check::database(config, &db, &site, &messages, out)
    }
}
