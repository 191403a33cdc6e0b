use super::shared::{Global, ScopeArgs, TableArgs, terminal};
use super::{Exit, Result};
use crate::layout::tables::z308;
use crate::patron::job::compare::{Findings, Ours, Titles, compare};
use crate::patron::job::import::Scratch;
use crate::patron::store::key;
use crate::text::escape::json;
use std::path::PathBuf;

/// Compare Aleph's tables with the database, field by field
///
/// Only the tables and columns that the files have are compared, and nothing is changed. The exit
/// code is 0 if they agree, 1 if they differ, and 2 if a file cannot be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 compare dumps/
  file20 compare z303.csv z305.csv --ignore z303-note-1 --format html --output compare.html")]
pub struct Args {
    /// Dumps or SQL exports of z303, z304, z305 and z308, or a folder of them
    #[arg(required = true, value_name = "TABLES")]
    paths: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Form,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
    #[command(flatten)]
    scope: ScopeArgs,
    #[command(flatten)]
    tables: TableArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Form {
    /// The verdict, and each field with its count and a few examples
    #[default]
    Text,
    /// The same, as one page
    Html,
    /// A JSON object for every difference
    Jsonl,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (db, site, messages) = (global.open()?, global.site()?, global.messages()?);
        let tables = self.tables.open(&self.paths, &messages)?;
        let mut out = global.paths(&tables.files).output(&self.output)?;
        let bar = terminal::ProgressBar::of_files(&tables.files, global.quiet);
        let aleph = Scratch::of(&tables)?;
        drop(bar);
        global.warn_of(&aleph.contents.warnings, &messages);

        db.spare_memory()?;
        let transaction = db.read()?;
        let mut sealer = None;
        if aleph
            .contents
            .fields_of(&z308::TABLE)
            .is_some_and(|fields| fields.has(z308::VERIFICATION))
        {
            let opened = key::for_reading(&global.key_file(), &transaction);
            sealer = opened
                .map_err(|error| global.warn([format!("PINs were not compared: {error}")]))
                .ok();
        }
        let ours = Ours { connection: &transaction, sealer: sealer.as_ref() };
        let mut findings = Findings::default();
        compare(&aleph, ours, &self.scope.scope(), &site, |compared| {
            findings.add(&compared);
            let mut listed = compared.differences.iter().filter(|_| self.format == Form::Jsonl);
            Ok(listed.try_for_each(|difference| out.line(&json(difference)))?)
        })?;
        db.check_unchanged()?;

        let titles = Titles {
            started: global.clock().iso(),
            files: aleph.contents.files.iter().map(|file| messages.text(&file.form)).collect(),
            warnings: aleph.contents.warnings.iter().map(|note| messages.text(note)).collect(),
        };
        match self.format {
            Form::Text => out.push(&findings.text(&messages))?,
            Form::Html => out.push(&findings.html(&titles, &messages))?,
            Form::Jsonl => {}
        }
        out.publish()?;
        titles.files.iter().for_each(|file| global.say(file));
        Ok(Exit::with_findings(findings.differing > 0))
    }
}
