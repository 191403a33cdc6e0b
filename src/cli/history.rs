use super::shared::{Global, TextOrJson, terminal};
use super::{Exit, Result};
use crate::layout::{Change, Row};
use crate::message::Messages;
use crate::patron::job::history::{Episode, history};
use crate::report::FieldChange;
use crate::text::escape::{json, visible};
use serde_json::json as object;
use std::io::{self, Write};

/// Show what each run changed for one patron, field by field
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 history U100")]
pub struct Args {
    /// Any ID that the patron has or had; a deleted patron has a history too
    id: String,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (history, messages) =
            (history(&global.open()?, &self.id, &global.site()?)?, global.messages()?);
        terminal::print(|out| match self.format {
            TextOrJson::Text => {
                history.runs.iter().try_for_each(|Episode { run, changes, edited }| {
                    writeln!(
                        out,
                        "Run {}, {}: {}",
                        run.id,
                        run.started,
                        visible(&run.to_string())
                    )?;
                    for row in edited {
                        writeln!(
                            out,
                            "  not shown, as it was edited or added outside file20 since: {}",
                            visible(&row.title())
                        )?;
                    }
                    changes.iter().try_for_each(|change| write_change(change, &messages, out))
                })
            }
            TextOrJson::Json => {
                let runs = history.runs.iter().map(|Episode { run, changes, edited }| {
                    let rows: Vec<_> = changes.iter().map(as_object).collect();
                    let mut object = object!({"run": run.id, "started": run.started, "command": run.to_string(), "rows": rows});
                    if !edited.is_empty() {
                        object["edited_since"] = edited.iter().map(Row::title).collect();
                    }
                    object
                });
                writeln!(
                    out,
                    "{}",
                    json(&object!({"id": history.id, "runs": runs.collect::<Vec<_>>()}))
                )
            }
        })?;
        if history.runs.is_empty() {
            global.say(&format!("The runs that changed {} have been pruned.", history.id));
        }
        Ok(Exit::Done)
    }
}

fn verb(change: &Change) -> &'static str {
    match change {
        Change::Insert(_) => "inserted",
        Change::Update { .. } => "updated",
        Change::Delete(_) => "deleted",
    }
}

fn fields(change: &Change) -> Vec<FieldChange> {
    FieldChange::between(change.sides().0, change.sides().1)
}

fn write_change(change: &Change, messages: &Messages, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "  {} {}", verb(change), visible(&change.row().title()))?;
    fields(change).iter().try_for_each(|field| writeln!(out, "    {}", field.describe(messages)))
}

fn as_object(change: &Change) -> serde_json::Value {
    let row = change.row();
    object!({"table": row.table().name, "key": row.key().collect::<Vec<_>>(), "change": verb(change), "fields": fields(change)})
}
