use super::shared::{Global, TextOrJson, terminal};
use super::{Exit, Result};
use crate::patron::job::history;
use crate::patron::store::journal::Run;
use crate::report::named_totals;
use crate::text::escape::json;
use std::io::Write;

/// List past runs with their totals
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 runs | tail -3")]
pub struct Args {
    /// The form of the list
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
    /// List the server's updates too
    #[arg(long)]
    all: bool,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let mut runs = history::runs(&global.open()?)?;
        runs.retain(|run| self.all || !run.is_servers());
        let heading = [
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
        let row = |run: &Run| {
            let totals = named_totals(&run.totals).map(|(_, count)| count.to_string());
            [run.id.to_string(), run.started.clone()]
                .into_iter()
                .chain(totals)
                .chain([run.to_string()])
                .collect()
        };
        let rows: Vec<Vec<_>> =
            [heading.map(String::from).into()].into_iter().chain(runs.iter().map(row)).collect();
        terminal::print(|out| match self.format {
            TextOrJson::Text => terminal::table(&rows, out),
            TextOrJson::Json => writeln!(out, "{}", json(&runs)),
        })?;
        Ok(Exit::Done)
    }
}
