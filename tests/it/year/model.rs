//! What the manual says of sources, as sets of people.

use std::collections::BTreeSet;

pub const PEOPLE: usize = 45;
pub const SOURCES: [&str; 2] = ["hr", "students"];
const LATE_AFTER: [u64; 2] = [20, 6];

pub type People = BTreeSet<usize>;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Sound,
    Short,
    Cut,
    Stale,
    /// Its first record is rejected.
    Faulty,
}

#[derive(Clone)]
pub struct Feed {
    pub day: u64,
    pub kind: Kind,
    pub people: People,
    pub text: String,
}

#[derive(Clone, Default)]
pub struct Model {
    pub known: People,
    /// Those who can borrow.
    pub valid: People,
    pub protected: People,
    /// Those whose name the desk has corrected.
    pub renamed: People,
    pub listed: [People; 2],
    /// Each feed that was stored, with the day on which it was.
    loaded: [Vec<(Feed, u64)>; 2],
}

impl Model {
    pub fn stale_feed(&self, source: usize) -> Option<&Feed> {
        self.loaded[source].iter().rev().nth(2).map(|(feed, _)| feed)
    }

    /// Gives the source's exit code.
    pub fn night(&mut self, source: usize, newest: Option<&Feed>, day: u64) -> i32 {
        let (loaded, listed) = (&self.loaded[source], &self.listed[source]);
        let Some(feed) = newest.filter(|feed| loaded.iter().all(|(old, _)| old.day != feed.day))
        else {
            return loaded.last().is_some_and(|(_, since)| day > since + LATE_AFTER[source]).into();
        };
        let is_stale = loaded
            .iter()
            .rposition(|(old, _)| old.text == feed.text)
            .is_some_and(|at| at + 1 < loaded.len());
        let lost = listed.difference(&feed.people).count();
        match feed.kind {
            Kind::Cut => 2,
            _ if is_stale => 3,
            kind if kind != Kind::Faulty && lost > 10.max(listed.len() / 5) => 3,
            _ => self.store(source, feed, day),
        }
    }

    pub fn store(&mut self, source: usize, feed: &Feed, day: u64) -> i32 {
        let is_faulty = feed.kind == Kind::Faulty;
        self.list(source, feed.people.iter().copied().skip(is_faulty.into()));
        if !is_faulty {
            self.let_go(source, &feed.people);
        }
        self.loaded[source].push((feed.clone(), day));
        is_faulty.into()
    }

    pub fn list(&mut self, source: usize, people: impl IntoIterator<Item = usize>) {
        for person in people {
            self.listed[source].insert(person);
            self.renew(person);
        }
    }

    pub fn renew(&mut self, person: usize) {
        self.known.insert(person);
        self.valid.insert(person);
    }

    pub fn erase(&mut self, person: usize) {
        let Self { known, valid, protected, renamed, listed: [hr, students], .. } = self;
        for people in [known, valid, protected, renamed, hr, students] {
            people.remove(&person);
        }
    }

    pub fn let_go(&mut self, source: usize, but_for: &People) {
        for person in &self.listed[source] - but_for {
            self.listed[source].remove(&person);
            if !self.listed[1 - source].contains(&person) && !self.protected.contains(&person) {
                self.valid.remove(&person);
            }
        }
    }
}
