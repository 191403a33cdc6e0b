//! This module notices when many of a source's patrons reach their expiry date while the source
//! still lists them. No run causes that, so no report would show it.

use super::is_many;
use crate::alert::{Affected, Alert, AlertWriter, Kind};
use crate::clock::{Clock, compact};
use crate::db;
use crate::layout::date;
use crate::message::message;
use crate::text::{Value, grouped};
use jiff::ToSpan;
use rusqlite::{Connection, Result};
use std::collections::BTreeMap;

/// The number of days before and after today in which an expiry date counts.
const DAYS: i32 = 7;
/// More than this share of a source's patrons must run out.
const PERCENT: u64 = 5;

/// The number of patrons whose right to borrow ends on each day.
type Dates = BTreeMap<Value, u64>;

/// The listed patrons whose right to borrow ends within a week of today.
pub(super) struct RunningOut {
    today: Value,
    by_source: BTreeMap<Value, Dates>,
    /// The ID of one patron for each source and day.
    examples: BTreeMap<(Value, Value), Value>,
}

impl RunningOut {
    pub fn count(connection: &Connection, clock: &Clock) -> Result<Self> {
        // A patron counts on the day on which their last row with loan permission expires. A row
        // that was written on or after its expiry date does not count: it was a run that ended it.
        let sql = "WITH near AS (
              SELECT z305_id AS id FROM z305
              WHERE z305_expiry_date BETWEEN ?1 AND ?2 AND z305_update_date < z305_expiry_date),
            ending AS (
              SELECT z305_id AS id, max(z305_expiry_date) AS day FROM z305
              WHERE z305_id IN near AND z305_loan_permission = 'Y'
              GROUP BY z305_id HAVING min(z305_expiry_date) > '00000000' AND day BETWEEN ?1 AND ?2)
            SELECT claim_source, day, count(DISTINCT id), min(id)
            FROM ending CROSS JOIN claim ON claim_id = id
            WHERE claim_expired_on <= '00000000' GROUP BY claim_source, day";
        let today = clock.now().date();
        let [first, last] = [-DAYS, DAYS].map(|days| compact(today.saturating_add(days.days())));
        let mut found = Self {
            today: clock.today().into(),
            by_source: BTreeMap::new(),
            examples: BTreeMap::new(),
        };
        let mut select = connection.prepare(sql)?;
        let mut rows = select.query([first.as_str(), last.as_str()])?;
        while let Some(row) = rows.next()? {
            let (source, day) = (db::text(row, 0), db::text(row, 1));
            found.by_source.entry(source.clone()).or_default().insert(day.clone(), row.get(2)?);
            found.examples.insert((source, day), db::text(row, 3));
        }
        Ok(found)
    }

    /// Returns the present alerts of a source, and those of its `earlier` alerts that have ended.
    ///
    /// An earlier alert lasts while many of its patrons have not been renewed, until a week after
    /// their date. Those patrons do not raise a second alert.
    pub fn alerts(
        &self,
        writer: &AlertWriter,
        source: &str,
        listed: u64,
        earlier: Vec<Alert>,
    ) -> (Vec<Alert>, Vec<Alert>) {
        let mut unreported = self.by_source.get(source).cloned().unwrap_or_default();
        let are_many = |dates: &Dates| is_many(dates.values().sum(), listed, PERCENT);
        let mut current = Vec::new();
        let mut ended = Vec::new();
        for old in earlier {
            let remaining = take_reported(&mut unreported, &old);
            if are_many(&remaining) {
                let Alert { id, is_printed, is_acknowledged, .. } = old;
                let updated = self.alert(writer, source, listed, remaining);
                current.push(Alert { id, is_printed, is_acknowledged, ..updated });
            } else {
                ended.push(old);
            }
        }
        let (past, coming): (Dates, Dates) =
            unreported.into_iter().partition(|(day, _)| *day <= self.today);
        for dates in [past, coming].into_iter().filter(are_many) {
            current.push(self.alert(writer, source, listed, dates));
        }
        (current, ended)
    }

    fn alert(&self, writer: &AlertWriter, source: &str, listed: u64, dates: Dates) -> Alert {
        let count = grouped(dates.values().sum());
        let listed = grouped(listed);
        let first = dates.keys().next().cloned().unwrap_or_default();
        let last = dates.keys().next_back().cloned().unwrap_or_default();
        let text = if first == last {
            message!(ALERT_RUNNING_OUT, count, listed, date::with_hyphens(&first))
        } else {
            let [first, last] = [&first, &last].map(|day| date::with_hyphens(day));
            message!(ALERT_RUNNING_OUT_BETWEEN, count, listed, first, last)
        };
        let example = self.examples.get(&(source.into(), first)).map_or("", Value::as_str);
        let alert = writer.alert(Kind::RunningOut, &text, &["show", example, "--brief"]);
        Alert { affected: Affected::Dates(dates), ..alert }
    }
}

/// Takes the patrons that an alert has reported out of `unreported`, and returns them.
fn take_reported(unreported: &mut Dates, alert: &Alert) -> Dates {
    let mut taken = Dates::new();
    let Affected::Dates(reported) = &alert.affected else { return taken };
    for (day, &count) in reported {
        if let Some(present) = unreported.get_mut(day) {
            let shared = count.min(*present);
            *present -= shared;
            taken.insert(day.clone(), shared);
        }
    }
    unreported.retain(|_, count| *count > 0);
    taken
}
