use super::Result;
use super::shared::terminal;
use crate::cli::shared::StrictArgs;
use crate::exit::Exit;
use crate::patron::job::aleph::compare::{Titles, compare_with_database};
use crate::patron::job::aleph::import::TemporaryTables;
use crate::settings::{Config, Group, flags};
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
#[command(args = flags(&[Group::Compare, Group::Dumps, Group::Encoding]))]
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
    strictness: StrictArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Form {
    /// How many patrons agree, and then each field that differs, with a few examples
    #[default]
    Text,
    /// The same as text, on one web page
    Html,
    /// A JSON object for every difference
    Jsonl,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let site = config.site()?;
        let messages = config.messages()?;
        let tables = config.aleph_tables(&self.paths, &messages)?;
        let mut out = config.reserved_paths(&tables.files).output(&self.output)?;
        let bar = terminal::ProgressBar::of_files(&tables.files, config.options.quiet);
        let aleph = TemporaryTables::of(&tables)?;
        drop(bar);
        config.warn_of(&aleph.contents.warnings, &messages);

        let scope = config.comparison_scope(self.strictness.strict);
        let warn = |error| config.warn([format!("PINs were not compared: {error}")]);
        let findings = compare_with_database(
            &aleph,
            &db,
            &config.key_file(),
            &scope,
            &site,
            warn,
            |difference| {
                if self.format == Form::Jsonl {
                    out.line(&json(difference))?;
                }
                Ok(())
            },
        )?;

        let titles = Titles {
            started: config.clock().iso(),
            files: aleph.contents.files.iter().map(|file| messages.text(&file.form)).collect(),
            warnings: aleph
                .contents
                .warnings
                .iter()
                .map(|message| messages.text(message))
                .collect(),
        };
        match self.format {
            Form::Text => out.push(&findings.text(&messages))?,
            Form::Html => out.push(&findings.html(&titles, &messages))?,
            Form::Jsonl => {}
        }
        out.publish()?;
        for file in &titles.files {
            config.say(file);
        }
        Ok(Exit::with_findings(findings.differing > 0))
    }
}
