//! The `--max-` guards, which stop a run that does more than a night should.

use crate::error::Error;
use crate::layout::tables::z303;
use crate::layout::{Change, Field};
use crate::message::{Note, note};
use crate::patron::lookup::Lookup;
use crate::patron::rows::{ALEPH_TABLES, Patron};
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

#[derive(Clone, Debug, Default)]
pub struct Guards {
    pub rejects: Option<Limit>,
    pub new: Option<Limit>,
    pub changed: Option<Limit>,
    pub deleted: Option<Limit>,
    pub expired: Option<Limit>,
    /// A change to these fields alone does not count as one.
    pub routine: Vec<&'static Field>,
}

impl Guards {
    pub fn are_set(&self) -> bool {
        self.rejects.is_some() || self.count_patrons()
    }

    /// Whether any of them needs the run's [`Effect`].
    pub fn count_patrons(&self) -> bool {
        [&self.new, &self.changed, &self.deleted, &self.expired].iter().any(|limit| limit.is_some())
    }

    /// A message for each guard that the run is past. `stored` counts the patrons before the run.
    pub fn exceeded(&self, totals: Totals, effect: Effect, stored: u64) -> Vec<Note> {
        let guards = [
            ("--max-rejects", &self.rejects, totals.rejected, totals.read),
            ("--max-new", &self.new, effect.new, stored),
            ("--max-changed", &self.changed, effect.changed, stored),
            ("--max-deleted", &self.deleted, effect.deleted, stored),
            ("--max-expired", &self.expired, effect.expired, stored),
        ];
        let exceeded = guards.into_iter().filter_map(|(option, limit, count, whole)| {
            let limit = limit.as_ref()?;
            let most = limit.most(whole);
            (count > most).then(|| note!(STOPPED, option, limit, most, count, count - most))
        });
        exceeded.collect()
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
            Change::Update { old, new } => old
                .differences(new)
                .any(|field| field != z303::NAME_KEY && !routine.contains(&field)),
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
