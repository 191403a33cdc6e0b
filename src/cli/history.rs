use super::Result;
use super::shared::{TextOrJson, terminal};
use crate::exit::Exit;
use crate::layout::{Change, Row};
use crate::message::Messages;
use crate::patron::job::runs::history::{RunChanges, history};
use crate::patron::store::journal::Run;
use crate::report::FieldChange;
use crate::settings::Config;
use crate::settings::Group;
use crate::settings::{flag_id, flags};
use crate::text::escape::{json, visible};
use serde_json::json as object;
use std::io::{self, Write};

/// Show what each run changed for one patron, field by field
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 history U100 --brief")]
#[command(args = flags(&[Group::Brief]))]
#[command(mut_arg(flag_id("brief"), |flag| flag.help("Leave out the default values of rows that were added or removed")))]
pub struct Args {
    /// Any ID that the patron has or had. A deleted patron has a history too
    id: String,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let history = history(&config.open()?, &self.id, &config.site()?)?;
        let messages = config.messages()?;
        let is_brief = config.options.brief;
        terminal::print(|out| match self.format {
            TextOrJson::Text => {
                history.runs.iter().try_for_each(|run| write_run(run, is_brief, &messages, out))
            }
            TextOrJson::Json => {
                let runs: Vec<_> =
                    history.runs.iter().map(|run| run_as_json(run, is_brief)).collect();
                writeln!(out, "{}", json(&object!({"id": history.id, "runs": runs})))
            }
        })?;
        if history.runs.is_empty() {
            config.say(&format!("The runs that changed {} have been pruned.", history.id));
        }
        Ok(Exit::Done)
    }
}

/// The fields to show for a change. `--brief` leaves out those that were the default at the time.
fn shown_fields(change: &Change, run: &Run, is_brief: bool) -> Vec<FieldChange> {
    let (old, new) = change.sides();
    let mut fields = FieldChange::between(old, new);
    if is_brief && let Ok(clock) = run.started.parse() {
        fields.retain(|field| !field.is_default(&clock));
    }
    fields
}

fn write_run(
    run_changes: &RunChanges,
    is_brief: bool,
    messages: &Messages,
    out: &mut impl Write,
) -> io::Result<()> {
    let RunChanges { run, changes, edited, .. } = run_changes;
    writeln!(out, "Run {}, {}: {}", run.id, run.started, visible(&run.to_string()))?;
    for row in edited {
        let row = row.title();
        writeln!(
            out,
            "  not shown, as it was edited or added outside file20 since: {}",
            visible(&row)
        )?;
    }
    for change in changes {
        writeln!(out, "  {} {}", verb(change), visible(&change.row().title()))?;
        for field in shown_fields(change, run, is_brief) {
            writeln!(out, "    {}", field.describe(messages))?;
        }
        if !is_brief && let Some(reason) = run_changes.why_expired(change) {
            writeln!(out, "    {}", visible(&reason))?;
        }
    }
    Ok(())
}

fn run_as_json(run_changes: &RunChanges, is_brief: bool) -> serde_json::Value {
    let RunChanges { run, changes, edited, .. } = run_changes;
    let mut rows = Vec::new();
    for change in changes {
        let mut row = object!({
            "table": change.row().table().name,
            "key": change.row().key().collect::<Vec<_>>(),
            "change": verb(change),
            "fields": shown_fields(change, run, is_brief),
        });
        if !is_brief && let Some(reason) = run_changes.why_expired(change) {
            row["reason"] = reason.into();
        }
        rows.push(row);
    }
    let mut object =
        object!({"run": run.id, "started": run.started, "command": run.to_string(), "rows": rows});
    if !edited.is_empty() {
        object["edited_since"] = edited.iter().map(Row::title).collect();
    }
    object
}

fn verb(change: &Change) -> &'static str {
    match change {
        Change::Insert(_) => "inserted",
        Change::Update { .. } => "updated",
        Change::Delete(_) => "deleted",
    }
}
