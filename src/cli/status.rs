use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::db::{Db, DbError};
use crate::patron::job::night::status::{self, SourceStatus, State};
use crate::patron::store::sources::{Attempt, End};
use crate::patron::store::targets;
use crate::report::{PastRun, Totals, named_totals, series};
use crate::text::escape::{json, shell_word, visible};
use askama::Template;
use itertools::Itertools;
use serde_json::json as object;
use std::io::{self, Write};

/// Say whether any source or target needs a person
///
/// It changes nothing, and exits with 1 if a source is late, held, failed or has never loaded,
/// or a target has failed or never had a delivery.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 status\n  file20 status --format html > status.html")]
pub struct Args {
    /// The form of the answer
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Html,
}

#[derive(Template)]
#[template(path = "status.html", config = "messages/askama.toml")]
struct Page {
    now: String,
    entries: Vec<Entry>,
}

/// A source or a target, as every format shows it.
struct Entry {
    group: &'static str,
    name: String,
    state: State,
    facts: Vec<String>,
    /// What to do, and the command that does it.
    remedies: Vec<(&'static str, String)>,
    runs: Vec<PastRun>,
    /// What JSON has beside the state and the remedies.
    details: serde_json::Value,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let schedules = global.settings.sources.iter().map(|source| &source.schedule).collect_vec();
        let db = match Db::open(&global.db) {
            Err(DbError::Missing)
                if !(schedules.is_empty() && global.settings.targets.is_empty()) =>
            {
                Db::scratch(&global.db)
            }
            opened => opened,
        }?;
        let (clock, program) = (global.clock(), global.program());
        let sources = status::of_sources(&db, &schedules, &clock)?;
        let mut entries =
            sources.iter().map(|source| Entry::of_source(source, &program)).collect_vec();
        for target in &global.settings.targets {
            let state = targets::state(&*db.look()?, &target.name)?;
            entries.push(Entry::of_target(&target.name, &state, &program));
        }
        let page = Page { now: clock.iso(), entries };
        terminal::print(|out| match self.format {
            Format::Text => page.write_text(out),
            Format::Json => writeln!(out, "{}", json(&page.as_object())),
            Format::Html => page.write_into(out).and_then(|()| writeln!(out)),
        })?;
        Ok(Exit::with_findings(!page.is_ok()))
    }
}

impl Page {
    fn is_ok(&self) -> bool {
        self.entries.iter().all(Entry::is_ok)
    }

    fn verdict(&self) -> String {
        let troubled = self.entries.iter().filter(|entry| !entry.is_ok());
        match troubled.map(|entry| format!("{} ({})", entry.name, entry.state.name())).join(", ") {
            names if names.is_empty() => "All is well.".to_owned(),
            names => format!("A person is needed: {}.", visible(&names)),
        }
    }

    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.verdict())?;
        for entry in &self.entries {
            writeln!(out, "\n{} {}: {}", entry.group, visible(&entry.name), entry.state.name())?;
            let remedies =
                entry.remedies.iter().map(|(what, command)| format!("{what}: {command}"));
            for line in entry.facts.iter().cloned().chain(remedies) {
                writeln!(out, "  {}", visible(&line))?;
            }
        }
        Ok(())
    }

    fn as_object(&self) -> serde_json::Value {
        let group = |group: &str| -> serde_json::Map<_, _> {
            let entries = self.entries.iter().filter(|entry| entry.group == group);
            entries.map(|entry| (entry.name.clone(), entry.as_object())).collect()
        };
        object!({"ok": self.is_ok(), "sources": group("Source"), "targets": group("Target")})
    }
}

fn in_words(totals: Totals) -> String {
    named_totals(&totals).iter().map(|(name, count)| format!("{count} {name}")).join(", ")
}

/// The facts about an attempt that stored nothing, and the same for JSON.
fn describe(Attempt { at, end }: &Attempt) -> (Vec<String>, serde_json::Value) {
    match end {
        End::Waiting => (vec![format!("Waiting for its first file since {at}.")], object!(null)),
        End::Failed(why) => {
            (vec![format!("Failed at {at}: {why}")], object!({"at": at, "reason": why}))
        }
        End::Held(hold) => {
            let (file, reason, totals) = (
                hold.file.path.display().to_string(),
                hold.reasons.join(" "),
                Totals::from(hold.counts),
            );
            let facts = vec![
                format!("Held at {at}: {file}. {reason}"),
                format!("It would have had {}.", in_words(totals)),
            ];
            (facts, object!({"at": at, "reason": reason, "file": file, "totals": totals}))
        }
    }
}

impl Entry {
    fn of_source(source: &SourceStatus, program: &str) -> Self {
        let (past, name) = (&source.past, shell_word(source.name()));
        let mut facts = vec![format!("Patrons: {}.", source.patrons)];
        facts.extend(past.runs.last().map(|run| {
            format!("Last run: {}, at {}, with {}.", run.id, run.started, in_words(run.totals))
        }));
        facts.extend(past.left_undone.iter().cloned());
        let (attempt, last_attempt) = past.attempt.as_ref().map(describe).unwrap_or_default();
        facts.extend(attempt);
        if let (State::Late, Some(since)) = (source.state, &past.last_feed) {
            facts.push(format!("No feed has been stored since {since}."));
        }
        if !source.is_in_settings {
            facts.push("It is not in the settings.".to_owned());
        }
        let night = format!("{program} night {name}");
        let remedies = match source.state {
            State::Ok => Vec::new(),
            State::Held => vec![
                ("To see what it would do", format!("{night} --approve --dry-run --brief")),
                ("If the file is right", format!("{night} --approve")),
            ],
            State::Failed => vec![("Once that is mended", night)],
            _ if source.schedule.feed.is_some() => vec![("Once its file has come", night)],
            _ => vec![
                ("To load its feed", format!("{program} load FILE --source {name}")),
                ("If it has ended", format!("{program} source retire {name}")),
            ],
        };
        let details = object!({
            "patrons": source.patrons,
            "last_run": past.runs.last(),
            "last_feed": past.last_feed,
            "last_attempt": last_attempt,
            "in_settings": source.is_in_settings,
        });
        Self {
            group: "Source",
            name: source.name().to_string(),
            state: source.state,
            facts,
            remedies,
            runs: source.chart(),
            details,
        }
    }

    fn of_target(name: &str, past: &targets::State, program: &str) -> Self {
        let mut facts = Vec::new();
        if let Some(targets::Delivery { number, at, file, patrons, withdrawn }) = &past.last {
            facts.push(format!("Last delivery: {number}, at {at}, with {patrons} sent, {withdrawn} withdrawn: {file}"));
        }
        facts.extend(past.level_at.iter().map(|at| format!("Last compared at {at}.")));
        if past.left_out > 0 {
            facts.push(format!("Patrons left out: {}.", past.left_out));
        }
        facts.extend(past.failure.iter().map(|[at, why]| format!("Failed at {at}: {why}")));
        let export = format!("{program} export --to {}", shell_word(name));
        let (state, remedies) = match (&past.failure, &past.level_at) {
            (Some(_), _) => (State::Failed, vec![("Once that is mended", export)]),
            (_, None) => (
                State::Never,
                vec![
                    ("To send it everyone", export.clone()),
                    ("If it has them already", export + " --mark"),
                ],
            ),
            _ if past.left_out > 0 => {
                (State::Ok, vec![("To see who, and why", export + " --dry-run")])
            }
            _ => (State::Ok, Vec::new()),
        };
        let details = object!({
            "last_delivery": past.last,
            "last_compared": past.level_at,
            "left_out": past.left_out,
            "last_attempt": past.failure.as_ref().map(|[at, why]| object!({"at": at, "reason": why})),
        });
        Self {
            group: "Target",
            name: name.to_owned(),
            state,
            facts,
            remedies,
            runs: Vec::new(),
            details,
        }
    }

    fn is_ok(&self) -> bool {
        self.state == State::Ok
    }

    fn chart(&self) -> [crate::report::Series<'_>; 3] {
        series(&self.runs)
    }

    fn as_object(&self) -> serde_json::Value {
        let mut object = self.details.clone();
        object["state"] = self.state.name().into();
        object["commands"] = self.remedies.iter().map(|(_, command)| command.as_str()).collect();
        object
    }
}
