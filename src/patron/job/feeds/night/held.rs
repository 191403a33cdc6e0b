//! This module shows whom a held run would affect, for `runs --held`. It loads the held file into a
//! temporary copy of the database.

use super::Night;
use super::failures::Failures;
use super::source::SourceRun;
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::input::InputFile;
use crate::output::Output;
use crate::patron::job::feeds::load::NightContext;
use crate::patron::job::runs::affected::{self, Affected};
use crate::patron::store::journal::{self, Run};
use crate::run_mode::RunMode;

impl Night {
    /// Returns the run that approving the night's one source would store, and whom it would affect.
    pub fn try_held_run(self) -> Result<(Run, Vec<Affected>), Error> {
        let Some(source) = self.sources.first() else {
            let error = self.unresolved.into_iter().next().map(|(_, error)| error);
            return Err(error.unwrap_or_else(|| Refusal::new("no source has a feed").into()));
        };
        let mode = RunMode::DryRunOnCopy;
        let db = Db::open_for_load(&self.db, mode)?;
        let (key_file, _temporary_folder) = self.key_file_for(&db, mode)?;
        let context = NightContext { db: &db, key_file: &key_file, mode, shows_preview: false };
        let failures = Failures::new(&self.db, &self.expected, None);
        let chosen = SourceRun { source, context, expected: &self.expected, failures: &failures }
            .held_file()?;
        let files = InputFile::all(&chosen.paths(), source.settings.charset);
        source.settings.load_for_night(&context, &files, chosen, &Output::nowhere)?;
        let run = journal::last_run(&*db.read()?)?;
        affected::of_stored_run(&db, run)
    }
}
