use std::io::{self, Write};

use askama::Template;
use itertools::Itertools;
use serde_json::json as object;

use super::Result;
use super::shared::terminal;
use crate::alert::{Kind, ShownAlert, Subject};
use crate::exit::Exit;
use crate::patron::job::feeds::night::status::{
    self, Expected, SourceStatus, State, Status, TargetStatus,
};
use crate::report::{PastRun, Totals, named_totals, series};
use crate::settings::Config;
use crate::stored::source::{Attempt, AttemptResult};
use crate::stored::target::{Delivery, Failure};
use crate::text::escape::{json, shell_word, visible};

/// Say whether any source or target needs a person
///
/// It lists the alerts, such as a late feed, rejected records or an unusual run, and exits with 1
/// if there is one. It changes nothing, unless you give --acknowledge.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 status\n  file20 status --format html > status.html")]
pub struct Args {
    /// The form of the answer
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Record that you have seen the present alerts. This ends those that are printed once, and
    /// silences the present rejects and left-out patrons until a different one appears
    #[arg(long)]
    acknowledge: bool,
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
    alerts: Vec<ShownAlert>,
    /// The alerts about a source or target that has no entry, or about the database.
    other_alerts: Vec<ShownAlert>,
    entries: Vec<Entry>,
}

/// A source or a target, as every format shows it.
struct Entry {
    group: &'static str,
    name: String,
    state: State,
    /// The kinds of the alerts about it.
    kinds: Vec<Kind>,
    facts: Vec<String>,
    /// What to do, and the command that does it.
    remedies: Vec<(&'static str, String)>,
    runs: Vec<PastRun>,
    /// What JSON has beside the state and the remedies.
    details: serde_json::Value,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let expected = config.expected()?;
        if self.acknowledge {
            let count = status::acknowledge(&config.options.db, &expected)?;
            config.say(&format!("Alerts acknowledged: {count}."));
        }
        let page = Page::new(&status::status(&config.options.db, &expected)?, &expected, config);
        terminal::print(|out| match self.format {
            Format::Text => page.write_text(out),
            Format::Json => writeln!(out, "{}", json(&page.as_object())),
            Format::Html => page.write_into(out).and_then(|()| writeln!(out)),
        })?;
        Ok(Exit::with_findings(!page.is_ok()))
    }
}

impl Page {
    fn new(status: &Status, expected: &Expected, config: &Config) -> Self {
        let program = config.program();
        let mut other_alerts = status.alerts.clone();
        let mut take_kinds = |subject: Subject| {
            let own = other_alerts.extract_if(.., |alert| alert.subject == subject);
            own.map(|alert| alert.kind).dedup().collect()
        };
        let mut entries = Vec::new();
        for source in &status.sources {
            let kinds = take_kinds(Subject::Source(source.name().clone()));
            entries.push(Entry::of_source(source, kinds, &program));
        }
        for target in &status.targets {
            let kinds = take_kinds(Subject::Target(target.name.clone()));
            entries.push(Entry::of_target(target, kinds, &program));
        }
        let program = config.program_for_alerts();
        let show = |alert| ShownAlert::new(alert, &program, &expected.messages);
        Self {
            now: expected.clock.iso(),
            alerts: status.alerts.iter().map(show).collect(),
            other_alerts: other_alerts.iter().map(show).collect(),
            entries,
        }
    }

    fn is_ok(&self) -> bool {
        self.alerts.is_empty()
    }

    fn verdict(&self) -> String {
        if self.is_ok() {
            return "All is well.".to_owned();
        }
        let troubled = self.entries.iter().filter(|entry| !entry.is_ok());
        let entries = troubled.map(|entry| format!("{} ({})", entry.name, entry.state_in_words()));
        let others = self
            .other_alerts
            .iter()
            .map(|alert| format!("{} ({})", alert.subject, alert.kind.name()));
        format!("A person is needed: {}.", visible(&entries.chain(others).unique().join(", ")))
    }

    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.verdict())?;
        for alert in &self.alerts {
            writeln!(out, "\n{alert}")?;
        }
        for entry in &self.entries {
            writeln!(
                out,
                "\n{} {}: {}",
                entry.group,
                visible(&entry.name),
                entry.state_in_words()
            )?;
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
        object!({
            "ok": self.is_ok(),
            "sources": group("Source"),
            "targets": group("Target"),
            "alerts": self.alerts,
        })
    }
}

fn in_words(totals: Totals) -> String {
    named_totals(&totals).iter().map(|(name, count)| format!("{count} {name}")).join(", ")
}

fn expired_in_words(totals: Totals) -> Option<String> {
    (totals.expired > 0).then(|| format!("Expired in that run: {}.", totals.expired))
}

/// The facts about an attempt that stored nothing, and the same for JSON.
fn describe(Attempt { at, result }: &Attempt) -> (Vec<String>, serde_json::Value) {
    match result {
        AttemptResult::Waiting => {
            (vec![format!("Waiting for its first file since {at}.")], object!(null))
        }
        AttemptResult::Failed(why) => {
            (vec![format!("Failed at {at}: {why}")], object!({"at": at, "reason": why}))
        }
        AttemptResult::Held(hold) => {
            let file = hold.file.path.display().to_string();
            let reason = hold.reasons.join(" ");
            let totals = hold.totals;
            let mut facts = vec![
                format!("Held at {at}: {file}. {reason}"),
                format!("It would have had {}.", in_words(totals)),
            ];
            facts.extend(expired_in_words(totals));
            (facts, object!({"at": at, "reason": reason, "file": file, "totals": totals}))
        }
    }
}

impl Entry {
    fn of_source(source: &SourceStatus, kinds: Vec<Kind>, program: &str) -> Self {
        let past = &source.past;
        let name = shell_word(source.name());
        let mut facts = vec![format!("Patrons: {}.", source.patrons)];
        facts.extend(past.runs.last().map(|run| {
            format!("Last run: {}, at {}, with {}.", run.id, run.started, in_words(run.totals))
        }));
        facts.extend(past.runs.last().and_then(|run| expired_in_words(run.totals)));
        facts.extend(past.left_undone.iter().cloned());
        let (attempt, last_attempt) = past.attempt.as_ref().map(describe).unwrap_or_default();
        facts.extend(attempt);
        if let (State::Late, Some(since)) = (source.state, &past.last_arrival) {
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
            State::Late | State::Never if source.schedule.has_feed() => {
                vec![("Once its file has come", night)]
            }
            State::Late | State::Never => vec![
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
            kinds,
            facts,
            remedies,
            runs: source.chart(),
            details,
        }
    }

    fn of_target(target: &TargetStatus, kinds: Vec<Kind>, program: &str) -> Self {
        let TargetStatus { name, state, stored: past, waiting } = target;
        let mut facts = Vec::new();
        if let Some(Delivery { number, at, file, patrons, withdrawn }) = &past.last_delivery {
            facts.push(format!("Last delivery: {number}, at {at}, with {patrons} sent, {withdrawn} withdrawn: {file}"));
        }
        facts.extend(past.compared_at.iter().map(|at| format!("Last compared at {at}.")));
        if past.left_out > 0 {
            facts.push(format!("Patrons left out: {}.", past.left_out));
        }
        facts.extend(
            past.failure.iter().map(|Failure { at, reason: why }| format!("Failed at {at}: {why}")),
        );
        let export = format!("{program} export --to {}", shell_word(name));
        let remedies = match state {
            State::Failed => vec![("Once that is mended", export)],
            State::Never => vec![
                ("To send it everyone", export.clone()),
                ("If it has them already", export + " --mark"),
            ],
            _ if past.left_out > 0 => vec![("To see who, and why", export + " --dry-run")],
            _ => Vec::new(),
        };
        let details = object!({
            "last_delivery": past.last_delivery,
            "last_compared": past.compared_at,
            "left_out": past.left_out,
            "waiting": waiting.len(),
            "last_attempt": past.failure.as_ref().map(|Failure { at, reason: why }| object!({"at": at, "reason": why})),
        });
        Self {
            group: "Target",
            name: name.to_string(),
            state: *state,
            kinds,
            facts,
            remedies,
            runs: Vec::new(),
            details,
        }
    }

    fn is_ok(&self) -> bool {
        self.kinds.is_empty()
    }

    /// The state, such as `held`. If that is `ok`, the kinds of the alerts take its place.
    fn state_in_words(&self) -> String {
        if self.state == State::Ok && !self.is_ok() {
            self.kinds.iter().map(|kind| kind.name()).join(", ")
        } else {
            self.state.name().to_owned()
        }
    }

    fn chart(&self) -> [crate::report::Series<'_>; 4] {
        series(&self.runs)
    }

    fn as_object(&self) -> serde_json::Value {
        let mut object = self.details.clone();
        object["state"] = self.state.name().into();
        object["commands"] = self.remedies.iter().map(|(_, command)| command.as_str()).collect();
        object
    }
}
