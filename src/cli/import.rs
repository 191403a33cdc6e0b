use super::shared::Setting;
use super::shared::{EncodingArgs, Global, terminal};
use super::{Result, check};
use crate::input::Source;
use crate::patron::job::import::import;
use crate::patron::read::dump::Layouts;
use std::path::PathBuf;

/// Start from a site's Aleph table dumps
///
/// The rows are stored as they are, all or none. Blank keys, orphans and ID conflicts are then
/// listed, with exit code 1. The database is created if need be.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 import z303.seqaa z304.seqaa z305.seqaa z308.seqaa
  file20 import z30[3458].seq* --layout Z305.cpy")]
pub struct Args {
    /// Dumps of z303, z304, z305 and z308, in any order
    #[arg(required = true, value_name = "DUMP")]
    dumps: Vec<PathBuf>,
    /// A COBOL copybook, for tables whose fields differ from ours. Repeat it for several
    #[arg(long, value_name = "FILE", add = Setting::Path)]
    layout: Vec<PathBuf>,
    #[command(flatten)]
    encoding: EncodingArgs,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (dumps, site, messages) =
            (self.encoding.sources(&self.dumps)?, global.site()?, global.messages()?);
        let layouts = Layouts::new(&self.layout.iter().map(Source::new).collect::<Vec<_>>())?;
        dumps.iter().try_for_each(Source::probe)?;
        let (out, db) = (terminal::stdout()?, global.open_for_load(false)?);
        let bar = terminal::ProgressBar::of_files(&dumps, global.quiet);
        let imported =
            import(&db, &dumps, &layouts, &global.key_file(), &global.clock(), &messages)?;
        drop(bar);
        global.warn_of(&imported.warnings, &messages);
        let ([z303, z304, z305, z308], replaced, run) =
            (imported.rows, imported.replaced, imported.run);
        global.say(&format!("Read {z303} z303, {z304} z304, {z305} z305 and {z308} z308 rows; {replaced} replaced a stored row. Stored as run {run}."));
        check::database(global, &db, &site, &messages, out)
    }
}
