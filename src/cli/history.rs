use super::shared::{Global, Setting, TextOrJson, terminal};
use super::{Exit, Result};
use crate::layout::{Change, Row};
use crate::message::Messages;
use crate::patron::job::history::{Episode, history};
use crate::patron::store::journal::Run;
use crate::report::FieldChange;
use crate::text::escape::{json, visible};
use serde_json::json as object;
use std::io::{self, Write};

/// Show what each run changed for one patron, field by field
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 history U100 --brief")]
pub struct Args {
    /// Any ID that the patron has or had; a deleted patron has a history too
    id: String,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
    /// Leave out the default values of rows that come or go
    #[arg(long, add = Setting::Value)]
    brief: bool,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (history, messages) =
            (history(&global.open()?, &self.id, &global.site()?)?, global.messages()?);
        terminal::print(|out| match self.format {
            TextOrJson::Text => {
                history.runs.iter().try_for_each(|episode| self.write(episode, &messages, out))
            }
            TextOrJson::Json => {
                let runs: Vec<_> =
                    history.runs.iter().map(|episode| self.as_object(episode)).collect();
                writeln!(out, "{}", json(&object!({"id": history.id, "runs": runs})))
            }
        })?;
        if history.runs.is_empty() {
            global.say(&format!("The runs that changed {} have been pruned.", history.id));
        }
        Ok(Exit::Done)
    }

    fn fields(&self, change: &Change, run: &Run) -> Vec<FieldChange> {
        let mut fields = FieldChange::between(change.sides().0, change.sides().1);
        if let (true, Ok(clock)) = (self.brief, run.started.parse()) {
            fields.retain(|field| !field.is_default(&clock));
        }
        fields
    }

    fn write(
        &self,
        episode: &Episode,
        messages: &Messages,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let Episode { run, changes, edited } = episode;
        writeln!(out, "Run {}, {}: {}", run.id, run.started, visible(&run.to_string()))?;
        for row in edited {
            writeln!(
                out,
                "  not shown, as it was edited or added outside file20 since: {}",
                visible(&row.title())
            )?;
        }
        for change in changes {
            writeln!(out, "  {} {}", verb(change), visible(&change.row().title()))?;
            self.fields(change, run)
                .iter()
                .try_for_each(|field| writeln!(out, "    {}", field.describe(messages)))?;
        }
        Ok(())
    }

    fn as_object(&self, Episode { run, changes, edited }: &Episode) -> serde_json::Value {
        let row = |change: &Change| {
            let (table, key) = (change.row().table().name, change.row().key().collect::<Vec<_>>());
            object!({"table": table, "key": key, "change": verb(change), "fields": self.fields(change, run)})
        };
        let rows: Vec<_> = changes.iter().map(row).collect();
        let mut object = object!({"run": run.id, "started": run.started, "command": run.to_string(), "rows": rows});
        if !edited.is_empty() {
            object["edited_since"] = edited.iter().map(Row::title).collect();
        }
        object
    }
}

fn verb(change: &Change) -> &'static str {
    match change {
        Change::Insert(_) => "inserted",
        Change::Update { .. } => "updated",
        Change::Delete(_) => "deleted",
    }
}
