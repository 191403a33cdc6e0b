//! This module prints the people whom a run affected, for `runs` and `undo --dry-run`.

use super::terminal;
use crate::patron::job::runs::affected::{Affected, Effect};
use crate::text::escape::csv_line;
use itertools::Itertools;
use std::io::{self, Write};

/// Writes a table of counts by outcome and bor-status, and then a line for each person.
pub fn write_text(people: &[Affected], out: &mut impl Write) -> io::Result<()> {
    if people.is_empty() {
        return writeln!(out, "Nobody.");
    }
    terminal::table(&counts(people), out)?;
    writeln!(out)?;
    let heading = ["Outcome", "Feed's ID", "System ID", "Name", "Status", "Reason"];
    let rows: Vec<_> = [heading].into_iter().chain(people.iter().map(cells)).collect();
    terminal::table(&rows, out)
}

pub fn write_csv(people: &[Affected], out: &mut impl Write) -> io::Result<()> {
    let heading = ["outcome", "id", "patron", "name", "status", "reason"];
    let mut rows = [heading].into_iter().chain(people.iter().map(cells));
    rows.try_for_each(|row| out.write_all(csv_line(row).as_bytes()))
}

fn cells(person: &Affected) -> [&str; 6] {
    let Affected { outcome, id, patron, name, status, reason } = person;
    [outcome.name(), id, patron, name, status, reason]
}

/// Returns a row for each bor-status, and a column for each outcome.
fn counts(people: &[Affected]) -> Vec<Vec<String>> {
    let by_status = people.iter().counts_by(|person| (person.status.as_str(), person.outcome));
    let by_outcome = people.iter().counts_by(|person| person.outcome);
    let row = |label: &str, cell: &dyn Fn(Effect) -> String| {
        [label.to_owned()].into_iter().chain(Effect::ALL.map(cell)).collect_vec()
    };
    let number = |count: Option<&usize>| count.unwrap_or(&0).to_string();
    let mut rows = vec![row("Status", &|outcome| outcome.name().to_owned())];
    for status in by_status.keys().map(|(status, _)| *status).sorted().dedup() {
        let label = if status.is_empty() { "(none)" } else { status };
        rows.push(row(label, &|outcome| number(by_status.get(&(status, outcome)))));
    }
    rows.push(row("All", &|outcome| number(by_outcome.get(&outcome))));
    rows
}
