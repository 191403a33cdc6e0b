//! This module reads the journal for `file20 runs` and `file20 history`, and drops old runs for
//! `file20 prune`.

use rusqlite::Connection;

use super::affected::why_row_expired;
use crate::clock::{Clock, Period};
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::layout::tables::{claim, correction, z305};
use crate::layout::{Change, Row, value};
use crate::patron::job::patrons::query;
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::standing::is_expired;
use crate::patron::store::journal::{self, Entry, Run};
use crate::patron::store::{Store, alerts};
use crate::site::Site;
use crate::text::Value;

/// Everything that the journal has about one patron.
pub struct History {
    pub id: Value,
    /// The runs that changed the patron, oldest first.
    pub runs: Vec<RunChanges>,
}

/// The changes that one run made to one patron.
pub struct RunChanges {
    pub run: Run,
    pub changes: Vec<Change>,
    /// If the run created the patron, these are the rows that have since been edited or added with
    /// SQL. The values that the run gave them are not known.
    pub edited: Vec<Row>,
    /// The claims that the run wrote. They show whether a source stopped listing the patron.
    claims: Vec<Row>,
}

impl RunChanges {
    /// If this change of the run ended a right to borrow, says why.
    pub fn why_expired(&self, change: &Change) -> Option<String> {
        let Change::Update { old, new } = change else { return None };
        if *old.table() != z305::TABLE {
            return None;
        }
        let today = self.run.day();
        let has_lapsed =
            self.claims.iter().any(|claim| claim[claim::EXPIRED_ON] == new[z305::EXPIRY_DATE]);
        let has_ended = is_expired(new, &today) || (has_lapsed && !new.is_blank(z305::EXPIRY_DATE));
        let has_expired = !is_expired(old, &today) && has_ended;
        has_expired.then(|| why_row_expired(&self.run, old, new, &self.claims))
    }

    /// Whether this is the run in which a source stopped listing the patron.
    pub fn is_left_out_by(&self, source: &str) -> bool {
        self.claims
            .iter()
            .any(|claim| claim[claim::SOURCE] == *source && !claim.is_blank(claim::EXPIRED_ON))
    }
}

pub fn runs(db: &Db) -> Result<Vec<Run>, Error> {
    Ok(journal::runs(&*db.read()?)?)
}

/// Returns the history of the patron who has the ID `typed`, or who once had it.
pub fn history(db: &Db, typed: &str, site: &Site) -> Result<History, Error> {
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let id = match query::resolve(&mut store, typed, site) {
        Err(Error::NotFound(_)) => {
            query::only_one(journal::former_holders(&transaction, &value::code(typed))?, typed)?
        }
        found => found?,
    };
    let runs = rewind(&transaction, &id, &mut store.patron(&id)?, &journal::runs(&transaction)?)?;
    Ok(History { id, runs })
}

/// Reverses `runs` in `patron`, and returns the changes that each run made. `runs` must end with
/// the latest run.
///
/// The journal does not hold the rows that a patron was created with. They are what remains when
/// all later changes have been reversed.
pub fn rewind(
    connection: &Connection,
    id: &str,
    patron: &mut Patron,
    runs: &[Run],
) -> Result<Vec<RunChanges>, Error> {
    let mut history = Vec::new();
    for run in runs.iter().rev() {
        let mut changes = Vec::new();
        let mut edited = Vec::new();
        for entry in journal::entries(connection, run.id, id)?.into_iter().rev() {
            match entry {
                Entry::Created(fingerprints) => {
                    for change in
                        Patron::default().changes_to(std::mem::take(patron)).into_iter().rev()
                    {
                        if fingerprints.as_ref().is_none_or(|known| known.knows(change.row())) {
                            changes.push(change);
                        } else {
                            edited.insert(0, change.row().clone());
                        }
                    }
                }
                Entry::Row(change) => {
                    patron.put(change.row(), change.sides().0.cloned());
                    changes.push(change);
                }
            }
        }
        changes.retain(|change| *change.row().table() != correction::TABLE);
        let claims = changes.extract_if(.., |change| *change.row().table() == claim::TABLE);
        let claims = claims.filter_map(|change| change.sides().1.cloned()).collect();
        changes.reverse();
        if !(changes.is_empty() && edited.is_empty()) {
            history.push(RunChanges { run: run.clone(), changes, edited, claims });
        }
    }
    history.reverse();
    Ok(history)
}

/// The result of dropping old runs.
pub struct Pruned {
    pub dropped: usize,
    /// The oldest run that was kept, if it was kept only because its date seems to be wrong.
    pub misdated: Option<Run>,
    /// This is set if the dropped runs could not be cleared from the file's free pages.
    pub scrub_error: Option<DbError>,
}

/// Drops the runs that are older than `keep_days`.
///
/// A run is never dropped while an earlier one is kept, because undoing that earlier run must see
/// all later changes. A run that is dated in the future is therefore dropped with the first old run
/// after it.
pub fn prune(db: &Db, keep_days: u32, clock: &Clock) -> Result<Pruned, Error> {
    let until = clock.now().saturating_sub(jiff::Span::new().days(keep_days.min(365_000)));
    let transaction = db.write()?;
    let (dropped, misdated) = drop_runs(&transaction, until, clock)?;
    transaction.commit()?;
    Ok(Pruned { dropped, misdated, scrub_error: db.scrub().err() })
}

/// Drops old runs like [`prune`], and returns their number. It overwrites them with zeros instead of
/// rewriting the database, and later runs use the space again.
pub fn prune_in_place(db: &Db, keep: Period, clock: &Clock) -> Result<usize, Error> {
    let transaction = db.write()?;
    transaction.pragma_update(None, "secure_delete", true)?;
    let (dropped, _) = drop_runs(&transaction, keep.before(clock.now()), clock)?;
    transaction.commit()?;
    Ok(dropped)
}

/// Drops the runs up to the time `until`. Returns their number, and the oldest run that was kept
/// if that is only because its date seems to be wrong.
fn drop_runs(
    transaction: &Connection,
    until: jiff::civil::DateTime,
    clock: &Clock,
) -> Result<(usize, Option<Run>), Error> {
    let until = format!("{until:.0}");
    let now = clock.iso();
    let runs = journal::runs(transaction)?;
    let is_old = |run: &Run| run.started <= until;
    let recent = runs.iter().position(|run| !is_old(run) && run.started <= now);
    let last_old = runs[..recent.unwrap_or(runs.len())].iter().rposition(is_old);
    let kept = &runs[last_old.map_or(0, |index| index + 1)..];
    let misdated = kept.first().filter(|first| first.started > now || kept.iter().any(is_old));
    let first_kept = last_old.map_or(0, |at| runs[at].id + 1);
    alerts::prune(transaction, first_kept)?;
    Ok((journal::drop_runs_before(transaction, first_kept)?, misdated.cloned()))
}
