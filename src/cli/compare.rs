use super::Result;
use super::shared::parallel::ParallelArgs;
use super::shared::{StrictArgs, terminal};
use crate::parallel::Sources;
use crate::patron::job::aleph::compare::{NamedPatrons, Summary, compare_with_database};
use crate::patron::job::aleph::import::TemporaryTables;
use crate::settings::{Config, Group, check_standard_input, flags};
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
  file20 compare z303.csv z305.csv --ignore z303-note-1 --format html --output compare.html
  file20 compare dumps/ --feed patrons.xml --accept accept.toml --log nights.jsonl --brief")]
#[command(args = flags(&[Group::Compare, Group::Dumps, Group::Encoding]))]
#[command(args = flags(&[Group::Parallel, Group::Mapping, Group::DateOrder]))]
pub struct Args {
    /// Dumps or SQL exports of z303, z304, z305 and z308, or a folder of them
    #[arg(required = true, value_name = "TABLES")]
    paths: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Form,
    /// Count only the patrons whom this feed names, and list the others apart. Repeat it for
    /// several feeds
    #[arg(long, value_name = "FILE")]
    feed: Vec<PathBuf>,
    #[command(flatten)]
    parallel: ParallelArgs,
    #[command(flatten)]
    strictness: StrictArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Form {
    /// How many patrons agree, and then each field that differs, with a few examples
    #[default]
    Text,
    /// A web page with the verdict, the nights of the log, and each cause
    Html,
    /// One JSON object with the totals and the causes
    Json,
    /// A JSON object for every difference
    Jsonl,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let site = config.site()?;
        let messages = config.messages()?;
        let tables = config.aleph_tables(&self.paths, &messages)?;
        let inputs = self.paths.iter().chain(&self.feed).chain(&config.options.accept);
        check_standard_input(&inputs.cloned().collect::<Vec<_>>())?;
        let mut feed = None;
        if !self.feed.is_empty() {
            let files = config.input_files(&self.feed)?;
            feed = Some(config.feed(files, config.conventions()?, &config.clock())?);
        }
        let mut reserved = match &feed {
            Some(feed) => config.reserved_paths_for(feed),
            None => config.reserved_paths(&[]),
        };
        reserved.reserve_inputs(&tables.files);
        let (accept, mut outputs) = self.parallel.open(reserved, config)?;
        let named = feed.as_ref().map(NamedPatrons::of).transpose()?;
        let bar = terminal::ProgressBar::of_files(&tables.files, config.options.quiet);
        let aleph = TemporaryTables::of(&tables)?;
        drop(bar);
        config.warn_of(&aleph.contents.warnings, &messages);

        let scope = config.comparison_scope(self.strictness.strict);
        let mut warnings: Vec<_> =
            aleph.contents.warnings.iter().map(|warning| messages.text(warning)).collect();
        let without_pins = |error| {
            let warning = format!("PINs were not compared: {error}");
            config.warn([warning.clone()]);
            warnings.push(warning);
        };
        let mut summary = Summary::new(&accept, named, scope.is_strict, &messages);
        let key_file = config.key_file();
        compare_with_database(&aleph, &db, &key_file, &scope, &site, without_pins, |compared| {
            for difference in summary.add(&compared).iter().filter(|_| self.format == Form::Jsonl) {
                outputs.out.line(&json(difference))?;
            }
            Ok(())
        })?;

        let tonight = summary.tonight();
        match self.format {
            Form::Text if self.parallel.brief => outputs.out.push(&tonight.brief(&messages))?,
            Form::Text => outputs.out.push(&summary.text())?,
            Form::Json => outputs.out.line(&summary.json())?,
            Form::Jsonl => config.warn(tonight.findings.notes(&messages)),
            Form::Html => {}
        }
        let forms: Vec<_> =
            aleph.contents.files.iter().map(|file| messages.text(&file.form)).collect();
        let ignored =
            scope.ignored.iter().map(|field| format!("{} was not compared.", field.label));
        let sources = Sources { files: forms.iter().cloned().chain(ignored).collect(), warnings };
        let exit = outputs.finish(&tonight, (self.format == Form::Html).then_some(&sources))?;
        for form in &forms {
            config.say(form);
        }
        Ok(exit)
    }
}
