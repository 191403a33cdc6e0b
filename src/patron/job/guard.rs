//! The `--max-` guards, which stop a run that does more than a night should.

use crate::error::Error;
use crate::layout::tables::z303;
use crate::layout::{Change, Field, Kind};
use crate::message::{Note, note};
use crate::patron::lookup::Lookup;
use crate::patron::rows::{ALEPH_TABLES, Patron};
use crate::patron::standing::outlasts;
use crate::patron::store::journal::{self, Entry, Journal};
use crate::report::Totals;
use rusqlite::Connection;
use std::fmt;
use std::str::FromStr;

/// A percentage is held in millionths, so that comparing it is exact.
const MILLION: u128 = 1_000_000;

/// `N` or `N%`.
#[derive(Clone, Debug)]
pub struct Limit {
    typed: String,
    amount: Amount,
}

#[derive(Clone, Copy, Debug)]
enum Amount {
    Count(u64),
    Millionths(u64),
}

impl Limit {
    /// The most that it lets through, out of `whole`.
    fn most(&self, whole: u64) -> u64 {
        match self.amount {
            Amount::Count(count) => count,
            Amount::Millionths(share) => {
                (u128::from(whole) * u128::from(share) / MILLION).try_into().unwrap_or(u64::MAX)
            }
        }
    }
}

impl FromStr for Limit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let amount = match text.trim().strip_suffix('%') {
            None => text.trim().parse().ok().map(Amount::Count),
            Some(percent) => (percent.trim().parse().ok())
                .filter(|percent: &f64| percent.is_finite() && *percent >= 0.0)
                .map(|percent| Amount::Millionths((percent * 10_000.0).round() as u64)),
        };
        amount
            .map(|amount| Self { typed: text.trim().to_owned(), amount })
            .ok_or("expected a count such as 500, or a share such as 2.5%")
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.typed)
    }
}

/// What is done about a run that loses many of its source's patrons.
#[derive(Clone, Debug, Default)]
pub enum MaxLost {
    #[default]
    Nothing,
    /// Past a fifth of them, and past ten.
    Warn,
    Stop,
    StopAt(Limit),
}

/// The patrons whom a run leaves out of a whole feed, deletes, or leaves unable to borrow.
#[derive(Clone, Copy)]
pub struct Loss {
    pub lost: u64,
    pub of: u64,
}

impl Loss {
    fn usual_most(self) -> u64 {
        (self.of / 5).max(10)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Guards {
    pub lost: MaxLost,
    pub rejects: Option<Limit>,
    pub new: Option<Limit>,
    pub changed: Option<Limit>,
    pub deleted: Option<Limit>,
    pub expired: Option<Limit>,
    /// A change to these fields alone does not count as one, unless it moves a date earlier.
    pub routine: Vec<&'static Field>,
}

impl Guards {
    pub fn are_set(&self) -> bool {
        self.rejects.is_some()
            || self.count_patrons()
            || matches!(self.lost, MaxLost::Stop | MaxLost::StopAt(_))
    }

    /// Whether any of them needs the run's [`Effect`].
    pub fn count_patrons(&self) -> bool {
        [&self.new, &self.changed, &self.deleted, &self.expired].iter().any(|limit| limit.is_some())
    }

    /// A message for each guard that the run is past. `stored` counts the patrons before the run.
    pub fn exceeded(&self, totals: Totals, effect: Effect, stored: u64, loss: Loss) -> Vec<Note> {
        let max_lost = match &self.lost {
            MaxLost::Stop => {
                Some(Limit { typed: "20%".to_owned(), amount: Amount::Count(loss.usual_most()) })
            }
            MaxLost::StopAt(limit) => Some(limit.clone()),
            MaxLost::Nothing | MaxLost::Warn => None,
        };
        let guards = [
            ("--max-rejects", &self.rejects, totals.rejected, totals.read),
            ("--max-new", &self.new, effect.new, stored),
            ("--max-changed", &self.changed, effect.changed, stored),
            ("--max-deleted", &self.deleted, effect.deleted, stored),
            ("--max-expired", &self.expired, effect.expired, stored),
            ("--max-lost", &max_lost, loss.lost, loss.of),
        ];
        let exceeded = guards.into_iter().filter_map(|(option, limit, count, whole)| {
            let limit = limit.as_ref()?;
            let most = limit.most(whole);
            (count > most).then(|| note!(STOPPED, option, limit, most, count, count - most))
        });
        exceeded.collect()
    }

    pub fn warning(&self, loss: Loss) -> Option<Note> {
        let is_due = matches!(self.lost, MaxLost::Warn) && loss.lost > loss.usual_most();
        is_due.then(|| note!(MANY_LOST, loss.lost, loss.of))
    }
}

/// How many patrons a run leaves other than it found them, however many records named each.
#[derive(Clone, Copy, Default)]
pub struct Effect {
    new: u64,
    changed: u64,
    deleted: u64,
    /// They could borrow, and now cannot.
    expired: u64,
}

impl Effect {
    pub fn of(
        connection: &Connection,
        journal: &mut Journal,
        routine: &[&Field],
        today: &str,
    ) -> Result<Self, Error> {
        let (mut effect, run) = (Self::default(), journal.run());
        let counts = |change: &Change| match change {
            _ if !ALEPH_TABLES.contains(&change.row().table()) => false,
            Change::Update { old, new } => old.differences(new).any(|field| {
                let is_cut = field.kind == Kind::Date && outlasts(&old[field], &new[field]);
                field != z303::NAME_KEY && (is_cut || !routine.contains(&field))
            }),
            _ => true,
        };
        journal::each_patron_of(connection, run, |id| {
            let entries = journal::entries(connection, run, &id)?;
            if let [Entry::Created(_)] = entries[..] {
                effect.new += 1;
                return Ok(());
            }
            let now = journal.store.patron(&id)?;
            let mut before = now.clone();
            for entry in entries.iter().rev() {
                match entry {
                    Entry::Created(_) => before = Patron::default(),
                    Entry::Row(change) => before.put(change.row(), change.sides().0.cloned()),
                }
            }
            effect.expired += u64::from(before.can_borrow(today) && !now.can_borrow(today));
            match (before.person(), now.person()) {
                (None, Some(_)) => effect.new += 1,
                (Some(_), None) => effect.deleted += 1,
                _ => effect.changed += u64::from(before.changes_to(now).iter().any(counts)),
            }
            Ok::<(), Error>(())
        })?;
        Ok(effect)
    }
}
