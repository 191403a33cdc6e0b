//! This module writes the page that a manager signs.

use super::log::Entry;
use super::nights::{Nights, Period, State};
use super::{Command, Tonight};
use crate::text::escape::visible;
use crate::text::grouped;
use askama::Template;
use itertools::Itertools;
use jiff::civil::Date;
use rustc_hash::FxHashSet;

/// The chart has room for at least a month, so that a few nights are not drawn very wide.
const MIN_NIGHTS: usize = 30;
const MAX_NIGHTS: usize = 92;
/// The distance between two bars and their greatest height, in the units of the SVG image.
const PITCH: usize = 10;
const HEIGHT: u64 = 60;
/// A night without an unexplained difference is this high, and any other is at least twice that.
const LOW: u64 = 10;
/// The number of causes that the list of nights names for each.
const CAUSES_PER_NIGHT: usize = 3;

/// What was compared, for the end of the page.
pub struct Sources {
    pub files: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Template)]
#[template(path = "parallel.html", config = "messages/askama.toml")]
struct Page<'a> {
    tonight: &'a Tonight<'a>,
    sources: &'a Sources,
    today: Date,
    /// The nights of the log, if there is one.
    nights: Option<Nights<'a>>,
}

/// The bars of one command.
struct Chart {
    command: Command,
    width: usize,
    bars: Vec<Bar>,
    first: Date,
    most: u64,
}

struct Bar {
    x: usize,
    height: u64,
    state: State,
    title: String,
}

/// A cause that was accepted on earlier nights, or by the other command.
struct AcceptedBefore<'a> {
    cause: &'a str,
    nights: usize,
    reason: Option<&'a str>,
}

impl Tonight<'_> {
    pub fn page(&self, log: Option<&[Entry]>, sources: &Sources, today: Date) -> String {
        let nights = log.map(|log| Nights::of(log, today));
        // Writing to a string cannot fail.
        Page { tonight: self, sources, today, nights }.render().unwrap_or_default()
    }
}

fn counted(count: u64, thing: &str) -> String {
    format!("{} {thing}{}", grouped(count), if count == 1 { "" } else { "s" })
}

impl Page<'_> {
    /// The class that gives the verdict its colour.
    fn verdict_class(&self) -> &'static str {
        let log_has_difference_today =
            self.nights.as_ref().is_some_and(|nights| nights.in_a_row() == 0);
        if self.tonight.findings.differing > 0 || log_has_difference_today {
            "bad"
        } else if self.reservations().is_empty() {
            "good"
        } else {
            "look"
        }
    }

    /// Returns a sentence for each thing that the nights in a row did not check.
    fn reservations(&self) -> Vec<String> {
        let Some(nights) = &self.nights else { return Vec::new() };
        let Some(period) = nights.last_explained() else { return Vec::new() };
        let mut sentences = Vec::new();
        for command in nights.commands() {
            let name = command.name();
            let runs = period.entries.iter().filter(|entry| entry.command == command);
            let empty = runs.clone().filter(|entry| entry.patrons == 0).count();
            let missing = period.nights() - runs.count() as u64;
            if missing > 0 {
                sentences.push(format!(
                    "The log has no result of {name} for {missing} of these nights."
                ));
            }
            if empty > 0 {
                sentences
                    .push(format!("On {empty} of these nights, {name} had no patron to check."));
            }
            if let Some(last) = nights.latest(command).filter(|last| last.differing > 0) {
                sentences.push(format!(
                    "When {name} last ran, on {}, {}.",
                    last.date,
                    last.result()
                ));
            }
        }
        sentences
    }

    fn verdict(&self) -> String {
        match (self.nights.as_ref().map(Nights::in_a_row), self.tonight.findings.differing) {
            (None, 0) => "No unexplained difference tonight".to_owned(),
            (Some(0), 0) => "The other comparison found unexplained differences tonight".to_owned(),
            (Some(nights), 0) => {
                format!("{} in a row with no unexplained difference", counted(nights, "night"))
            }
            (_, patrons) => {
                format!("{} with an unexplained difference tonight", counted(patrons, "patron"))
            }
        }
    }

    /// The verdict rests on these causes too, so whoever signs it must see them.
    fn accepted_before(&self) -> Vec<AcceptedBefore<'_>> {
        let tonight: FxHashSet<_> =
            self.tonight.accepted().iter().map(|group| &*group.cause).collect();
        let all = self.nights.iter().flat_map(Nights::accepted_causes);
        let others = all.filter(|(cause, _)| !tonight.contains(cause));
        let accept = self.tonight.findings.accept;
        let reason = |cause| accept.entry_for(cause, &[]).map(|entry| entry.reason.as_str());
        others
            .map(|(cause, nights)| AcceptedBefore { cause, nights, reason: reason(cause) })
            .collect()
    }
}

impl Nights<'_> {
    fn charts(&self) -> Vec<Chart> {
        let dates = self.last_dates(MAX_NIGHTS);
        let Some(&first) = dates.first() else { return Vec::new() };
        let slots = dates.len().max(MIN_NIGHTS);
        let chart = |command| {
            let entries = dates.iter().map(|&date| (date, self.entry(date, command)));
            let most = entries.clone().filter_map(|(_, entry)| Some(entry?.differing)).max();
            let most = most.unwrap_or_default();
            let bars = entries
                .enumerate()
                .map(|(place, (date, entry))| Bar::new(place, date, entry, most));
            Chart { command, width: slots * PITCH, bars: bars.collect(), first, most }
        };
        self.commands().into_iter().map(chart).collect()
    }
}

impl Bar {
    fn new(place: usize, date: Date, entry: Option<&Entry>, most: u64) -> Self {
        let state = State::of(entry);
        let differing = entry.map_or(0, |entry| entry.differing);
        // The height follows the square root, so that one bad night does not hide the others.
        let share = (differing as f64 / most.max(1) as f64).sqrt();
        let height = match state {
            State::Explained => LOW,
            State::Unexplained => 2 * LOW + (share * (HEIGHT - 2 * LOW) as f64) as u64,
            State::Missing => HEIGHT,
        };
        let title = format!("{date}: {}", entry.map_or("missing".to_owned(), Entry::result));
        Self { x: place * PITCH, height, state, title }
    }
}

impl State {
    fn class(self) -> &'static str {
        match self {
            Self::Explained => "good",
            Self::Unexplained => "bad",
            Self::Missing => "look",
        }
    }
}

impl Entry {
    fn result(&self) -> String {
        format!("{} of {} differed", grouped(self.differing), counted(self.patrons, "patron"))
    }

    fn main_causes(&self) -> String {
        let causes = self.causes.iter().filter(|cause| !cause.accepted).collect_vec();
        let named = causes.iter().take(CAUSES_PER_NIGHT);
        let named =
            named.map(|cause| format!("{} ({})", visible(&cause.cause), grouped(cause.patrons)));
        let more = causes.len().saturating_sub(CAUSES_PER_NIGHT) as u64;
        named.chain((more > 0).then(|| format!("and {}", counted(more, "other cause")))).join("; ")
    }
}

impl Period<'_> {
    fn dates(&self) -> String {
        [self.first, self.last].iter().dedup().join(" to ")
    }

    /// Returns a sentence for each command that ran in these nights.
    fn results(&self) -> Vec<String> {
        let by_command = self.entries.iter().into_group_map_by(|entry| entry.command);
        let sentence = |(command, entries): (Command, Vec<&&Entry>)| {
            let name = command.name();
            if let [entry] = entries[..]
                && entry.differing > 0
            {
                return format!("{name}: {}. Causes: {}.", entry.result(), entry.main_causes());
            }
            let range = |count: fn(&Entry) -> u64| {
                let counts = entries.iter().map(|entry| count(entry));
                let (least, most) = counts.minmax().into_option().unwrap_or_default();
                [least, most].into_iter().dedup().map(grouped).join(" to ")
            };
            format!(
                "{name}: {} with no unexplained difference. Patrons: {}. With accepted differences: {}.",
                counted(entries.len() as u64, "night"),
                range(|entry| entry.patrons),
                range(|entry| entry.accepted),
            )
        };
        by_command.into_iter().sorted_by_key(|&(command, _)| command).map(sentence).collect()
    }
}
