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

pub struct Pruned {
    pub dropped: usize,
    /// The first run that is kept because of its date, if that seems to be wrong.
    pub misdated: Option<Run>,
}

/// Drops the runs that are older than `keep_days`. None goes while an earlier one stays, since
/// undoing that one must know of all that followed. So a run that is dated in the future goes with
/// the first old one after it.
pub fn prune(db: &Db, keep_days: u32, clock: &Clock) -> Result<Pruned, Error> {
    let until = clock.now().saturating_sub(jiff::Span::new().days(keep_days.min(365_000)));
    let (until, now) = (format!("{until:.0}"), clock.iso());
    let transaction = db.write()?;
    let runs = journal::runs(&transaction)?;
    let is_old = |run: &Run| run.started <= until;
    let recent = runs.iter().position(|run| !is_old(run) && run.started <= now);
    let last_old = runs[..recent.unwrap_or(runs.len())].iter().rposition(is_old);
    let kept = &runs[last_old.map_or(0, |index| index + 1)..];
    let misdated = kept.first().filter(|first| first.started > now || kept.iter().any(is_old));
    let dropped =
        journal::drop_runs_before(&transaction, last_old.map_or(0, |at| runs[at].id + 1))?;
    transaction.commit()?;
    Ok(Pruned { dropped, misdated: misdated.cloned() })
}
