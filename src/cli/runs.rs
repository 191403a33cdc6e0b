use super::Result;
use super::shared::{affected, terminal};
use crate::error::Error;
use crate::exit::Exit;
use crate::patron::job::runs::affected::{Affected, Effect, of_stored_run};
use crate::patron::job::runs::history;
use crate::patron::store::journal::Run;
use crate::report::named_totals;
use crate::settings::Config;
use crate::text::escape::{csv_line, json, visible};
use std::io::Write;

/// List past runs, or the people whom one run affected
///
/// With a run's number, it gives each person's outcome, IDs, name and bor-status, and the reason or
/// the fields that changed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 runs | tail -3
  file20 runs 41 --only expired
  file20 runs 41 --only rejected --format csv > for-the-registrar.csv
  file20 runs --held students")]
#[command(group = clap::ArgGroup::new("one_run").args(["run", "held"]))]
pub struct Args {
    /// List the people whom this run affected
    run: Option<u64>,
    /// List the people whom this source's held run would affect, and store nothing
    #[arg(long, value_name = "SOURCE")]
    held: Option<String>,
    /// List only the people with this outcome. Repeat it, or give a list with commas
    #[arg(long, value_enum, value_name = "OUTCOME", value_delimiter = ',', requires = "one_run")]
    only: Vec<Effect>,
    /// The form of the list
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// List the server's updates too
    #[arg(long, conflicts_with = "one_run")]
    all: bool,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Csv,
}

const HEADING: [&str; 10] = [
    "Run",
    "Started",
    "Read",
    "New",
    "Changed",
    "Unchanged",
    "Deleted",
    "Rejected",
    "Warnings",
    "Command",
];

impl Args {
    pub fn run(self, config: &Config) -> Result {
        if let Some(id) = self.run {
            let (run, people) = of_stored_run(&config.open()?, id)?;
            self.list_people(&format!("Run {id}, {}: {run}", run.started), people)?;
        } else if let Some(source) = &self.held {
            let (run, people) = config.night(std::slice::from_ref(source))?.try_held_run()?;
            let title = format!(
                "If you approve {}, it would affect these people. Nothing has been stored.",
                run.subject
            );
            self.list_people(&title, people)?;
        } else {
            self.list_runs(config)?;
        }
        Ok(Exit::Done)
    }

    fn list_people(
        &self,
        title: &str,
        mut people: Vec<Affected>,
    ) -> std::result::Result<(), Error> {
        people.retain(|person| self.only.is_empty() || self.only.contains(&person.outcome));
        terminal::print(|out| match self.format {
            Format::Text => {
                writeln!(out, "{}\n", visible(title))?;
                affected::write_text(&people, out)
            }
            Format::Json => writeln!(out, "{}", json(&people)),
            Format::Csv => affected::write_csv(&people, out),
        })
    }

    fn list_runs(&self, config: &Config) -> std::result::Result<(), Error> {
        let mut runs = history::runs(&config.open()?)?;
        runs.retain(|run| self.all || !run.is_from_server());
        let row = |run: &Run| {
            let mut cells = vec![run.id.to_string(), run.started.clone()];
            cells.extend(named_totals(&run.totals).map(|(_, count)| count.to_string()));
            cells.push(run.to_string());
            cells
        };
        let mut rows = vec![HEADING.map(String::from).to_vec()];
        rows.extend(runs.iter().map(row));
        terminal::print(|out| match self.format {
            Format::Text => terminal::table(&rows, out),
            Format::Json => writeln!(out, "{}", json(&runs)),
            Format::Csv => rows.iter().try_for_each(|row| out.write_all(csv_line(row).as_bytes())),
        })
    }
}
