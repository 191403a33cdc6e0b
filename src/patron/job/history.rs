//! Reading the journal, and pruning it.

use super::query;
use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::claim;
use crate::layout::{Change, Row, value};
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::store::Store;
use crate::patron::store::journal::{self, Entry, Run};
use crate::site::Site;
use crate::text::Value;
use rusqlite::Connection;

pub struct History {
    pub id: Value,
    /// The runs that changed the patron, oldest first.
    pub runs: Vec<Episode>,
}

/// What one run did to one patron.
pub struct Episode {
    pub run: Run,
    pub changes: Vec<Change>,
    /// If the run created the patron: the rows that have been edited or added with SQL since, so
    /// that what the run gave them is not known.
    pub edited: Vec<Row>,
}

pub fn runs(db: &Db) -> Result<Vec<Run>, Error> {
    Ok(journal::runs(&*db.read()?)?)
}

/// The history of whoever has the ID `typed`, or else once had it.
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

/// Takes `patron` back to before `runs`, which must reach to the last, and gives what each did.
///
/// The rows that a run created a patron with are not in the journal. They are what is left when
/// all the later changes have been taken back.
pub fn rewind(
    connection: &Connection,
    id: &str,
    patron: &mut Patron,
    runs: &[Run],
) -> Result<Vec<Episode>, Error> {
    let mut history = Vec::new();
    for run in runs.iter().rev() {
        let (mut changes, mut edited) = (Vec::new(), Vec::new());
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
        changes.retain(|change| *change.row().table() != claim::TABLE);
        changes.reverse();
        if !(changes.is_empty() && edited.is_empty()) {
            history.push(Episode { run: run.clone(), changes, edited });
        }
    }
    history.reverse();
    Ok(history)
}

/// Drops the runs that are older than `keep_days`, and counts them.
pub fn prune(db: &Db, keep_days: u32, clock: &Clock) -> Result<usize, Error> {
    let until = clock.now().saturating_sub(jiff::Span::new().days(keep_days.min(365_000)));
    let transaction = db.write()?;
    let dropped = journal::drop_runs_until(&transaction, &format!("{until:.0}"))?;
    transaction.commit()?;
    Ok(dropped)
}
