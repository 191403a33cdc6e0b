//! Reversing a run.

use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{claim, z308};
use crate::layout::{Change, Row};
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::store::journal::{self, Entry, Journal, Run};
use crate::report::{Totals, Verdict};
use crate::site::{Site, libraries_meet};
use rusqlite::Connection;
use std::collections::BTreeSet;

/// How many obstacles a refusal names.
const MOST_NAMED: usize = 50;

pub struct Undone {
    pub target: u64,
    /// The undo's own run.
    pub run: u64,
    pub totals: Totals,
}

/// Reverses `target`, or else the last run, all or nothing.
pub fn undo(db: &Db, target: Option<u64>, site: &Site, clock: &Clock) -> Result<Undone, Error> {
    let transaction = db.write()?;
    let runs = journal::runs(&transaction)?;
    let Some(target) =
        runs.iter().map(|run| run.id).rfind(|&id| target.is_none_or(|target| target == id))
    else {
        let missing = target.map_or("there is no run to undo".to_owned(), |run| {
            format!("there is no run {run}, or it was pruned")
        });
        return Err(Error::refused(missing + ". See file20 runs"));
    };
    let later = runs_in_effect_after(target, &runs)?;
    let run = Run { undoes: Some(target), ..Run::new("undo", target.to_string(), clock) };
    let journal = Journal::begin(&transaction, &run)?;
    let mut undo = Undo {
        connection: &transaction,
        journal,
        site,
        target,
        later,
        totals: Totals::default(),
        obstacles: Vec::new(),
        blocked: 0,
    };
    journal::each_patron_of(&transaction, target, |id| undo.patron(&id))?;
    let undone = undo.close()?;
    transaction.commit()?;
    Ok(undone)
}

/// The later runs, without the pairs in which one undoes the other.
fn runs_in_effect_after(target: u64, runs: &[Run]) -> Result<Vec<u64>, Error> {
    let (mut undone, mut later) = (BTreeSet::new(), Vec::new());
    for run in runs.iter().rev().take_while(|run| run.id > target) {
        match run.undoes {
            _ if undone.contains(&run.id) => {}
            Some(other) if other == target => {
                return Err(Error::refused(format!(
                    "run {target} was already undone, by run {}. See file20 runs",
                    run.id
                )));
            }
            Some(other) if other > target => drop(undone.insert(other)),
            _ => later.push(run.id),
        }
    }
    Ok(later)
}

struct Undo<'c> {
    connection: &'c Connection,
    journal: Journal<'c>,
    site: &'c Site,
    target: u64,
    later: Vec<u64>,
    totals: Totals,
    obstacles: Vec<String>,
    blocked: usize,
}

impl Undo<'_> {
    fn patron(&mut self, id: &str) -> Result<(), Error> {
        let entries = journal::entries(self.connection, self.target, id)?;
        if entries.iter().any(is_of_aleph_rows)
            && let Some(run) = self.later_run(id, is_of_aleph_rows)?
        {
            return self.block(format!("{id} was changed again by run {run}"));
        }
        let now = self.journal.store.patron(id)?;
        let mut before = now.clone();
        for entry in entries.iter().rev() {
            match entry {
                Entry::Created => before = Patron::default(),
                Entry::Row(change) if take_back(&mut before, change) => {}
                Entry::Row(change) => {
                    return self.block(format!(
                        "{id} has a {} row that was edited outside file20",
                        change.row().table().name
                    ));
                }
            }
        }
        let (had_rows, has_rows) = (before.rows().next().is_some(), now.rows().next().is_some());
        let changes = now.changes_to(before);
        for change in &changes {
            if let Change::Insert(row) = change
                && *row.table() == z308::TABLE
                && let Some(obstacle) = self.taker_of(row)?
            {
                return self.block(obstacle);
            }
        }
        if changes.iter().any(|change| *change.row().table() != claim::TABLE) {
            self.totals.read += 1;
            self.totals.count(match (has_rows, had_rows) {
                (false, _) => Verdict::New,
                (_, false) => Verdict::Deleted,
                _ => Verdict::Changed,
            });
        }
        Ok(if had_rows && !has_rows {
            self.journal.create(id, &changes)
        } else {
            self.journal.change(id, &changes)
        }?)
    }

    /// The last run in effect that has such an entry for the patron.
    fn later_run(&self, id: &str, counts: impl Fn(&Entry) -> bool) -> Result<Option<u64>, Error> {
        for &run in &self.later {
            if journal::entries(self.connection, run, id)?.iter().any(&counts) {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }

    /// Says who has since been given an ID that is about to be restored.
    fn taker_of(&mut self, row: &Row) -> Result<Option<String>, Error> {
        let (id, data) = (&row[z308::ID], &row[z308::KEY_DATA]);
        for holder in self.journal.store.holders(data)? {
            let is_rival = holder.patron != id
                && libraries_meet(&holder.library, &row[z308::USER_LIBRARY])
                && self.site.id_types.conflict(&holder.key_type, &row[z308::KEY_TYPE]);
            let gave_it = |entry: &Entry| match entry {
                Entry::Row(Change::Insert(new)) => {
                    *new.table() == z308::TABLE && new[z308::KEY_DATA] == *data
                }
                other => matches!(other, Entry::Created),
            };
            if is_rival && let Some(run) = self.later_run(&holder.patron, gave_it)? {
                return Ok(Some(format!(
                    "{id} would get back the ID {data}, which run {run} gave to {}",
                    holder.patron
                )));
            }
        }
        Ok(None)
    }

    fn close(mut self) -> Result<Undone, Error> {
        if self.blocked == 0 {
            return Ok(Undone {
                target: self.target,
                run: self.journal.end(self.totals)?,
                totals: self.totals,
            });
        }
        self.obstacles
            .insert(0, format!("run {} cannot be undone, and nothing was changed:", self.target));
        self.obstacles.extend(
            (self.blocked > MOST_NAMED)
                .then(|| format!("  and {} more", self.blocked - MOST_NAMED)),
        );
        self.obstacles.push(
            "Undo the later runs first, or load a feed that puts these patrons right".to_owned(),
        );
        Err(Error::Refused(self.obstacles))
    }

    fn block(&mut self, obstacle: String) -> Result<(), Error> {
        self.blocked += 1;
        if self.blocked <= MOST_NAMED {
            self.obstacles.push(format!("  {obstacle}"));
        }
        Ok(())
    }
}

fn is_of_aleph_rows(entry: &Entry) -> bool {
    !matches!(entry, Entry::Row(change) if *change.row().table() == claim::TABLE)
}

/// Reverses one change. False if that would overwrite an edit that the journal does not know of.
fn take_back(patron: &mut Patron, change: &Change) -> bool {
    let table = change.row().table();
    let current = patron.find(change.row()).map(|index| &patron[table][index]);
    let restored = match (change, current) {
        _ if current == change.sides().1 => change.sides().0.cloned(),
        // A claim that a later run has taken over stays with that run.
        _ if *table == claim::TABLE => return true,
        (Change::Update { old, new }, Some(current))
            if old.differences(new).all(|field| current[field] == new[field]) =>
        {
            Some(Row::from_fn(table, |field| {
                if old[field] == new[field] { &current[field] } else { &old[field] }
            }))
        }
        _ => return false,
    };
    patron.put(change.row(), restored);
    true
}
