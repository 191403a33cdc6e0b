//! This module finds the stored alerts that still need a person. It also records that alerts have
//! been printed or acknowledged.

use super::running_out::RunningOut;
use crate::alert::{Affected, Alert, AlertWriter, Kind, Subject};
use crate::clock::{Clock, Period};
use crate::db::Db;
use crate::error::Error;
use crate::message::Messages;
use crate::patron::store::{self, alerts, journal};
use rusqlite::Connection;
use std::collections::BTreeSet;

/// The number of days for which an unusual run or a doubt about identity stays an alert.
const DAYS_OPEN: u8 = 7;

/// One look at the stored alerts.
pub struct Review<'a> {
    connection: &'a Connection,
    clock: &'a Clock,
    messages: &'a Messages,
    stored: Vec<Alert>,
    undone: BTreeSet<u64>,
    running_out: RunningOut,
    /// The stored alerts that have ended for good, and can be deleted.
    pub ended: Vec<Alert>,
}

impl<'a> Review<'a> {
    pub fn new(
        connection: &'a Connection,
        clock: &'a Clock,
        messages: &'a Messages,
    ) -> Result<Self, Error> {
        let (ended, stored) =
            alerts::all(connection)?.into_iter().partition(|alert| has_ended(alert, clock));
        Ok(Self {
            connection,
            clock,
            messages,
            stored,
            undone: journal::undone(connection)?,
            running_out: RunningOut::count(connection, clock)?,
            ended,
        })
    }

    pub fn writer(&self, subject: Subject) -> AlertWriter<'a> {
        AlertWriter { subject, run: None, clock: self.clock, messages: self.messages }
    }

    /// Returns the open alerts about a source that lists this many patrons.
    pub fn of_source(&mut self, name: &str, listed: u64) -> Result<Vec<Alert>, Error> {
        let subject = Subject::Source(name.into());
        let is_running_out =
            |alert: &mut Alert| alert.subject == subject && alert.kind == Kind::RunningOut;
        let earlier = self.stored.extract_if(.., is_running_out).collect();
        let (current, ended) =
            self.running_out.alerts(&self.writer(subject.clone()), name, listed, earlier);
        self.ended.extend(ended);
        self.stored.extend(current);
        self.about(&subject)
    }

    /// Returns the stored alerts about one subject that still need a person.
    pub fn about(&mut self, subject: &Subject) -> Result<Vec<Alert>, Error> {
        let own: Vec<_> = self.stored.extract_if(.., |alert| alert.subject == *subject).collect();
        let mut open = Vec::new();
        for alert in own {
            if self.needs_person(&alert)? {
                open.push(alert);
            }
        }
        Ok(open)
    }

    fn needs_person(&self, alert: &Alert) -> Result<bool, Error> {
        let is_undone = |run: u64| self.undone.contains(&run);
        if alert.is_acknowledged
            || (alert.kind.is_printed_once() && alert.run.is_some_and(is_undone))
        {
            return Ok(false);
        }
        match &alert.affected {
            Affected::Unlisted | Affected::Dates(_) => Ok(true),
            Affected::Cases(cases) => Ok(cases
                .iter()
                .any(|case| !case.is_acknowledged && case.loaded_by.is_none_or(is_undone))),
            Affected::Groups(groups) => {
                for group in groups {
                    let mut all_exist = true;
                    for id in group {
                        all_exist &= store::has_person(self.connection, id)?;
                    }
                    if all_exist {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
        }
    }
}

fn has_ended(alert: &Alert, clock: &Clock) -> bool {
    match alert.kind {
        Kind::Unusual | Kind::Identity => {
            Period::days(DAYS_OPEN).has_passed_since(&alert.raised_at, clock)
        }
        Kind::ByHand => alert.is_acknowledged,
        _ => false,
    }
}

/// Records that a night has printed some alerts, and deletes those that have ended.
pub fn after_night(db: &Db, printed: &[Alert], ended: &[Alert]) -> Result<(), Error> {
    let is_new =
        |alert: &&Alert| !alert.is_printed && (alert.id.is_some() || is_new_running_out(alert));
    let newly_printed: Vec<_> = printed.iter().filter(is_new).collect();
    if newly_printed.is_empty() && ended.is_empty() {
        return Ok(());
    }
    let transaction = db.write()?;
    // The stored alerts are read again, because another command may have changed them meanwhile.
    let mut to_mark = alerts::all(&transaction)?;
    to_mark.retain(|stored| newly_printed.iter().any(|alert| alert.id == stored.id));
    to_mark.extend(newly_printed.into_iter().filter(|alert| alert.id.is_none()).cloned());
    for alert in to_mark {
        alerts::save(&transaction, &Alert { is_printed: true, ..alert })?;
    }
    alerts::remove(&transaction, ended)?;
    Ok(transaction.commit()?)
}

/// No run causes an alert of this kind, so it is first stored when it is printed or acknowledged.
fn is_new_running_out(alert: &Alert) -> bool {
    alert.kind == Kind::RunningOut && alert.id.is_none()
}

/// Acknowledges those of the open alerts that can be, and returns their number.
pub fn acknowledge(connection: &Connection, open: Vec<Alert>) -> Result<usize, Error> {
    let mut count = 0;
    for mut alert in open {
        if alert.acknowledge() {
            alerts::save(connection, &alert)?;
            count += 1;
        }
    }
    Ok(count)
}
