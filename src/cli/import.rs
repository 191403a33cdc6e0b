use super::shared::{Global, TableArgs, terminal};
use super::{Result, check};
use crate::patron::job::import::{Imported, import};
use crate::patron::rows::ALEPH_TABLES;
use std::path::PathBuf;

/// Start from a site's Aleph tables
///
/// The rows are stored as they are, all or none. Blank keys, orphans and ID conflicts are then
/// listed, with exit code 1. The database is created if need be.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 import dumps/
  file20 import z303.csv z305.csv z308.csv
  file20 import z30[3458].seq* --layout Z305.cpy")]
pub struct Args {
    /// Dumps or SQL exports of z303, z304, z305 and z308, or a folder of them
    #[arg(required = true, value_name = "TABLES")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    tables: TableArgs,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (site, messages) = (global.site()?, global.messages()?);
        let tables = self.tables.open(&self.paths, &messages)?;
        let (out, db) = (terminal::stdout()?, global.open_for_load(false)?);
        let bar = terminal::ProgressBar::of_files(&tables.files, global.quiet);
        let Imported { run, contents, replaced } =
            import(&db, &tables, &global.key_file(), &global.clock())?;
        drop(bar);
        global.describe(&contents, &messages);
        let [z303, z304, z305, z308] = ALEPH_TABLES.map(|table| contents.rows_of(table));
        global.say(&format!(
            "Read {z303} z303, {z304} z304, {z305} z305 and {z308} z308 rows; {replaced} replaced \
             a stored row. Stored as run {run}."
        ));
        check::database(global, &db, &site, &messages, out)
    }
}
