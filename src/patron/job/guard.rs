//! The `--max-` guards, which stop a run that does more than a night should.

use crate::message::{Note, note};
use crate::report::Totals;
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
}

impl Guards {
    pub fn are_set(&self) -> bool {
        [&self.rejects, &self.new, &self.changed, &self.deleted].iter().any(|limit| limit.is_some())
    }

    /// A message for each guard that the totals are past. `stored` counts the patrons before the run.
    pub fn exceeded(&self, totals: Totals, stored: u64) -> Vec<Note> {
        let guards = [
            ("--max-rejects", &self.rejects, totals.rejected, totals.read),
            ("--max-new", &self.new, totals.new, stored),
            ("--max-changed", &self.changed, totals.changed, stored),
            ("--max-deleted", &self.deleted, totals.deleted, stored),
        ];
        let exceeded = guards.into_iter().filter_map(|(option, limit, count, whole)| {
            let limit = limit.as_ref()?;
            let most = limit.most(whole);
            (count > most).then(|| note!(STOPPED, option, limit, most, count, count - most))
        });
        exceeded.collect()
    }
}
