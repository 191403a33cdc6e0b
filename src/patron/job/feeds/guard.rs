//! The guards are the `--max-` settings. Each stops a run that does more than its limit allows,
//! such as changing over 10% of the patrons.

use std::fmt;
use std::str::FromStr;

use rusqlite::Connection;

use super::load::Arrival;
use crate::error::Error;
use crate::layout::tables::z303;
use crate::layout::{Change, Field, Kind};
use crate::message::{Message, message};
use crate::patron::lookup::Lookup;
use crate::patron::rows::ALEPH_TABLES;
use crate::patron::standing::ends_later;
use crate::patron::store::journal::{self, Entry, Journal};
use crate::report::Totals;

/// A percentage is stored in millionths, so that comparisons are exact.
const MILLION: u128 = 1_000_000;

/// A guard's limit, written as a count such as `500` or a share such as `2.5%`.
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
    /// Returns the highest count that is allowed. A share is taken of `whole`.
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

/// The reaction to a run that loses many of its source's patrons.
#[derive(Clone, Debug, Default)]
pub enum MaxLost {
    #[default]
    Nothing,
    /// Warns if the run loses more than a fifth of them, and more than ten.
    Warn,
    /// Stops the run at that same point.
    Stop,
    StopAt(Limit),
}

/// The number of patrons that a run loses, out of those that its source listed. A patron is lost if
/// a complete feed leaves them out, deletes them, or leaves them unable to borrow.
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

/// The limits that apply to a run.
#[derive(Clone, Debug, Default)]
pub struct Guards {
    pub lost: MaxLost,
    pub rejects: Option<Limit>,
    pub new: Option<Limit>,
    pub changed: Option<Limit>,
    pub deleted: Option<Limit>,
    pub expired: Option<Limit>,
    /// Whether an unusual run is stopped. `alerts/unusual.rs` says what is unusual.
    pub holds_unusual: bool,
    /// The fields that are expected to change often. A change to them does not count, unless it
    /// moves a date earlier.
    pub routine: Vec<&'static Field>,
}

impl Guards {
    /// The guards that apply to one run. Unless the user has set `max-lost`, a night stops a run
    /// that loses many of its source's patrons, and a load by hand warns of it.
    pub fn for_run(&self, arrival: &Arrival, has_source: bool) -> Self {
        let lost = match (arrival, &self.lost) {
            (Arrival::Chosen(night), _) if night.approved.is_some() => {
                return Self { routine: self.routine.clone(), ..Self::default() };
            }
            (_, MaxLost::StopAt(_)) => self.lost.clone(),
            (Arrival::Chosen(_), _) => MaxLost::Stop,
            (Arrival::ByHand { .. }, _) if has_source => MaxLost::Warn,
            (Arrival::ByHand { .. }, _) => MaxLost::Nothing,
        };
        Self { lost, ..self.clone() }
    }

    pub fn are_set(&self) -> bool {
        self.rejects.is_some()
            || self.holds_unusual
            || self.count_patrons()
            || matches!(self.lost, MaxLost::Stop | MaxLost::StopAt(_))
    }

    /// Returns true if any guard needs the run's [`Effect`].
    pub fn count_patrons(&self) -> bool {
        [&self.new, &self.changed, &self.deleted, &self.expired].iter().any(|limit| limit.is_some())
    }

    /// Returns a message for each limit that the run exceeds. `stored` is the number of patrons
    /// before the run.
    pub fn exceeded(
        &self,
        totals: Totals,
        effect: Effect,
        stored: u64,
        loss: Loss,
    ) -> Vec<Message> {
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
            ("--max-expired", &self.expired, totals.expired, stored),
            ("--max-lost", &max_lost, loss.lost, loss.of),
        ];
        let exceeded = guards.into_iter().filter_map(|(option, limit, count, whole)| {
            let limit = limit.as_ref()?;
            let most = limit.most(whole);
            (count > most).then(|| message!(STOPPED, option, limit, most, count, count - most))
        });
        exceeded.collect()
    }

    pub fn warning(&self, loss: Loss) -> Option<Message> {
        let is_due = matches!(self.lost, MaxLost::Warn) && loss.lost > loss.usual_most();
        is_due.then(|| message!(MANY_LOST, loss.lost, loss.of))
    }
}

/// The number of patrons that a run has changed in each way. A patron counts once, however many
/// records named them.
#[derive(Clone, Copy, Default)]
pub struct Effect {
    new: u64,
    changed: u64,
    deleted: u64,
}

impl Effect {
    pub fn of(
        connection: &Connection,
        journal: &mut Journal,
        routine: &[&Field],
    ) -> Result<Self, Error> {
        let mut effect = Self::default();
        let run = journal.run();

        journal::each_patron_of(connection, run, |id| {
            let entries = journal::entries(connection, run, &id)?;
            if let [Entry::Created(_)] = entries[..] {
                effect.new += 1;
                return Ok(());
            }
            let now = journal.store.patron(&id)?;
            let before = journal::reversed(now.clone(), &entries);
            match (before.person(), now.person()) {
                (None, Some(_)) => effect.new += 1,
                (Some(_), None) => effect.deleted += 1,
                _ => {
                    effect.changed += u64::from(
                        before
                            .changes_to(now)
                            .iter()
                            .any(|change| counts_as_change(change, routine)),
                    );
                }
            }
            Ok::<(), Error>(())
        })?;
        Ok(effect)
    }
}

/// Whether a change counts towards `--max-changed`. A change to a `routine` field does not, unless
/// it moves a date earlier. Nor does a change to a claim or a protection.
fn counts_as_change(change: &Change, routine: &[&Field]) -> bool {
    if !ALEPH_TABLES.contains(&change.row().table()) {
        return false;
    }
    let Change::Update { old, new } = change else { return true };
    old.differences(new).any(|field| {
        let moves_date_earlier = field.kind == Kind::Date && ends_later(&old[field], &new[field]);
        field != z303::NAME_KEY && (moves_date_earlier || !routine.contains(&field))
    })
}
