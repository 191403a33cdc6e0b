//! This module adds up the nights of a log.

use super::Command;
use super::log::Entry;
use itertools::Itertools;
use jiff::civil::Date;
use std::collections::BTreeMap;

/// What is known about one night, or about one command on that night.
#[derive(Clone, Copy, PartialEq)]
pub enum State {
    /// There was no difference, or every one was accepted.
    Explained,
    Unexplained,
    Missing,
}

impl State {
    pub fn of<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Self {
        match entries.into_iter().map(|entry| entry.differing).max() {
            None => Self::Missing,
            Some(0) => Self::Explained,
            Some(_) => Self::Unexplained,
        }
    }
}

/// Nights that follow each other and have the same state. A night with an unexplained difference
/// is always a period of its own.
pub struct Period<'a> {
    pub first: Date,
    pub last: Date,
    pub state: State,
    pub entries: Vec<&'a Entry>,
}

impl Period<'_> {
    pub fn nights(&self) -> u64 {
        1 + u64::from((self.last - self.first).get_days().unsigned_abs())
    }
}

/// The nights of a log, up to and including today.
pub struct Nights<'a> {
    entries: BTreeMap<(Date, Command), &'a Entry>,
    /// Every night from the first to the last is in one of these, in order.
    pub periods: Vec<Period<'a>>,
}

impl<'a> Nights<'a> {
    /// If a command was run twice on one date, the later line counts.
    pub fn of(log: &'a [Entry], today: Date) -> Self {
        let so_far = log.iter().filter(|entry| entry.date <= today);
        let mut entries = BTreeMap::new();
        entries.extend(so_far.map(|entry| ((entry.date, entry.command), entry)));
        let mut periods: Vec<Period> = Vec::new();
        for (date, night) in &entries.values().copied().chunk_by(|entry| entry.date) {
            let night = night.collect_vec();
            let state = State::of(night.iter().copied());
            let expected = periods.last().and_then(|period| period.last.tomorrow().ok());
            if let (Some(first), Ok(last)) = (expected.filter(|&day| day < date), date.yesterday())
            {
                periods.push(Period { first, last, state: State::Missing, entries: Vec::new() });
            }
            match periods.last_mut() {
                Some(period) if [period.state, state] == [State::Explained; 2] => {
                    period.last = date;
                    period.entries.extend(night);
                }
                _ => periods.push(Period { first: date, last: date, state, entries: night }),
            }
        }
        Self { entries, periods }
    }

    /// Returns the number of the last nights that had no unexplained difference. A missing night
    /// ends the count, because nothing is known about it.
    pub fn in_a_row(&self) -> u64 {
        self.last_explained().map_or(0, Period::nights)
    }

    pub fn last_explained(&self) -> Option<&Period<'a>> {
        self.periods.last().filter(|last| last.state == State::Explained)
    }

    pub fn latest(&self, command: Command) -> Option<&'a Entry> {
        self.entries.values().copied().rfind(|entry| entry.command == command)
    }

    pub fn count(&self, state: State) -> u64 {
        self.periods.iter().filter(|period| period.state == state).map(Period::nights).sum()
    }

    /// Returns each cause that was accepted, with the number of nights on which it was.
    pub fn accepted_causes(&self) -> Vec<(&'a str, usize)> {
        let causes = self.entries.values().flat_map(|&entry| {
            let accepted = entry.causes.iter().filter(|cause| cause.accepted);
            accepted.map(|cause| (cause.cause.as_str(), entry.date))
        });
        let nights = causes.sorted().dedup().map(|(cause, _)| cause).dedup_with_count();
        nights.map(|(count, cause)| (cause, count)).collect()
    }

    pub fn commands(&self) -> Vec<Command> {
        self.entries.keys().map(|&(_, command)| command).sorted().dedup().collect()
    }

    pub fn entry(&self, date: Date, command: Command) -> Option<&'a Entry> {
        self.entries.get(&(date, command)).copied()
    }

    /// Returns the dates of the last nights, at most `most` of them, the earliest first.
    pub fn last_dates(&self, most: usize) -> Vec<Date> {
        let (Some(first), Some(last)) = (self.periods.first(), self.periods.last()) else {
            return Vec::new();
        };
        let backwards = std::iter::successors(Some(last.last), |date| date.yesterday().ok());
        let mut dates = backwards.take_while(|&date| date >= first.first).take(most).collect_vec();
        dates.reverse();
        dates
    }
}
