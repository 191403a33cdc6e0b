//! This module does the work of `file20 undo`.
//!
//! It makes two passes over the patrons that a run changed. The first looks for obstacles, such as
//! a later run that changed the same field. The second reverses the changes, as a new run.

mod fields;

use super::affected::{self, Affected};
use crate::clock::Clock;
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::tables::{z303, z308};
use crate::layout::{Change, Row};
use crate::patron::lookup::{Holder, Lookup};
use crate::patron::rows::{Patron, SYSTEM_ID, is_bookkeeping};
use crate::patron::store::RunTransaction;
use crate::patron::store::journal::{self, Entry, Run, in_effect};
use crate::report::{Totals, Verdict};
use crate::run_mode::RunMode;
use crate::site::{Site, libraries_meet};
use crate::text::Value;
use fields::{conflicts, is_of_aleph_rows, reverse_change};
use jiff::civil::DateTime;
use rusqlite::Connection;
use std::collections::{BTreeMap, BTreeSet};

/// The greatest number of obstacles that a refusal lists.
const MAX_NAMED: usize = 50;
/// Loads that are further apart than this are not taken to be from the same night.
const MAX_HOURS_OF_A_NIGHT: i64 = 6;

/// The result of an undo.
pub struct Undone {
    pub target: u64,
    /// The number of the undo's own run.
    pub run: u64,
    pub totals: Totals,
    /// The reason for each patron who was left unchanged.
    pub left: Vec<String>,
    /// In a dry run, the people whom the undo would affect.
    pub affected: Vec<Affected>,
    /// If no run was named, the other loads of the same night. They have not been undone.
    pub same_night: Vec<Run>,
}

/// Reverses the run `target`, or else the last run that was not the server's. Unless `is_partial`
/// is true, it reverses every patron or none.
pub fn undo(
    db: &Db,
    target: Option<u64>,
    is_partial: bool,
    site: &Site,
    clock: &Clock,
    mode: RunMode,
) -> Result<Undone, Error> {
    let is_named = target.is_some();
    let mut run = RunTransaction::begin(db, "undo", clock, mode)?;
    let runs = journal::runs(run.connection())?;
    let Some(target) =
        runs.iter().rfind(|run| target.map_or(!run.is_from_server(), |target| target == run.id))
    else {
        let missing = target.map_or("there is no run to undo".to_owned(), |run| {
            format!("there is no run {run}, or it was pruned")
        });
        return Err(Error::refused(missing, "See file20 runs"));
    };
    if target.command == journal::ERASE {
        return Err(Error::refused(
            format!("run {} is an erasure, which cannot be undone", target.id),
            "To undo an earlier run, name it",
        ));
    }
    let later = &runs[runs.partition_point(|run| run.id <= target.id)..];
    run.set_subject(target.id.to_string());
    run.set_undone_run(target.id);
    let mut undo = Undo { connection: run.connection(), run, site, target, later };
    let mut found = undo.found()?;
    if found.patrons == 0
        && let Some(earlier) =
            in_effect(later.iter().rev()).find(|run| run.undoes == Some(target.id))
    {
        return Err(Error::refused(
            format!("run {} was already undone, by run {}", target.id, earlier.id),
            "See file20 runs",
        ));
    }
    if is_partial {
        found.add_dependent_obstacles();
    }
    if !found.obstacles.is_empty() && (!is_partial || found.obstacles.len() == found.patrons) {
        return Err(refusal(target.id, found.obstacles, is_partial));
    }
    let mut undone = undo.reverse(&found)?;
    if !is_named {
        undone.same_night = loads_of_same_night(&runs, target);
    }
    Ok(undone)
}

/// Returns the loads of sources that were stored directly before `last`, within a few hours of it.
fn loads_of_same_night(runs: &[Run], last: &Run) -> Vec<Run> {
    let start = |run: &Run| run.started.parse::<DateTime>().ok();
    let is_of_that_night = |run: &&Run| {
        let hours =
            start(last).zip(start(run)).map(|(end, start)| end.duration_since(start).as_hours());
        run.source.is_some()
            && last.source.is_some()
            && hours.is_some_and(|hours| hours < MAX_HOURS_OF_A_NIGHT)
    };
    let earlier = runs.iter().rev().filter(|run| run.id < last.id && !run.is_from_server());
    earlier.take_while(is_of_that_night).cloned().collect()
}

fn refusal(target: u64, obstacles: BTreeMap<Value, String>, is_partial: bool) -> Error {
    let mut details: Vec<_> =
        obstacles.values().take(MAX_NAMED).map(|obstacle| format!("  {obstacle}")).collect();
    if obstacles.len() > MAX_NAMED {
        details.push(format!("  and {} more", obstacles.len() - MAX_NAMED));
    }
    let mut refusal =
        Refusal::new(format!("run {target} cannot be undone, and nothing was changed:"))
            .details(details)
            .next_step("Undo the later runs first, or load a feed that puts these patrons right");
    if !is_partial {
        refusal = refusal.next_step(
            "To leave these patrons as they are and undo the run for any others, add --partial",
        );
    }
    refusal.into()
}

/// An undo in progress. `target` is the run that it reverses, and `later` has the runs after that.
struct Undo<'c> {
    connection: &'c Connection,
    run: RunTransaction<'c>,
    site: &'c Site,
    target: &'c Run,
    later: &'c [Run],
}

/// The result of the first pass.
#[derive(Default)]
struct Obstacles {
    /// The number of patrons for whom the run has not been undone yet.
    patrons: usize,
    /// For each patron who cannot be reversed, the reason.
    obstacles: BTreeMap<Value, String>,
    /// The patrons who get back an ID that the run gave to someone else. They are reversed last,
    /// when the ID is free again.
    waiting: BTreeMap<Value, Vec<IdHolder>>,
}

impl Obstacles {
    /// Adds an obstacle for each patron who would get back an ID from a patron who is left
    /// unchanged.
    fn add_dependent_obstacles(&mut self) {
        // Leaving one patron can hold up another, so this repeats until nobody is added.
        loop {
            let count_before = self.obstacles.len();
            for (id, rivals) in &self.waiting {
                let staying =
                    rivals.iter().find(|rival| self.obstacles.contains_key(&rival.patron));
                if let Some(IdHolder { patron, data }) = staying
                    && !self.obstacles.contains_key(id)
                {
                    let obstacle =
                        format!("{id} would get back the ID {data}, which {patron} keeps");
                    self.obstacles.insert(id.clone(), obstacle);
                }
            }
            if self.obstacles.len() == count_before {
                return;
            }
        }
    }
}

/// A patron who now has an ID that another patron is to get back.
struct IdHolder {
    patron: Value,
    data: Value,
}

/// The changes that return one patron to how they were before the run.
struct Reversal {
    verdict: Verdict,
    changes: Vec<Change>,
}

/// A reversal, or the reason why there can be none.
type Reversible = Result<Reversal, String>;

impl Undo<'_> {
    fn found(&mut self) -> Result<Obstacles, Error> {
        let mut found = Obstacles::default();
        journal::each_patron_of(self.connection, self.target.id, |id| {
            let obstacle = match self.reversal(&id)? {
                Ok(reversal) if reversal.changes.is_empty() && self.has_an_undo() => return Ok(()),
                Ok(reversal) => self.obstacle_to(&id, &reversal, &mut found)?,
                Err(obstacle) => Some(obstacle),
            };
            found.patrons += 1;
            found.obstacles.extend(obstacle.map(|obstacle| (id, obstacle)));
            Ok::<(), Error>(())
        })?;
        Ok(found)
    }

    fn reverse(mut self, found: &Obstacles) -> Result<Undone, Error> {
        let mut totals = Totals::default();
        journal::each_patron_of(self.connection, self.target.id, |id| {
            if found.waiting.contains_key(&id) || found.obstacles.contains_key(&id) {
                Ok(())
            } else {
                self.reverse_patron(&id, &mut totals)
            }
        })?;
        let waiting = found.waiting.keys().filter(|id| !found.obstacles.contains_key(*id));
        for id in waiting {
            self.reverse_patron(id, &mut totals)?;
        }
        let mut affected = Vec::new();
        if self.run.mode().is_dry_run() {
            affected = affected::of_run(self.connection, self.run.row())?;
        }
        Ok(Undone {
            affected,
            same_night: Vec::new(),
            target: self.target.id,
            run: self.run.finish(totals)?,
            totals,
            left: found.obstacles.values().cloned().collect(),
        })
    }

    fn reverse_patron(&mut self, id: &str, totals: &mut Totals) -> Result<(), Error> {
        let Reversal { verdict, changes } = self.reversal(id)?.map_err(Refusal::new)?;
        if verdict != Verdict::Unchanged {
            totals.read += 1;
            totals.count(verdict);
        }
        match verdict {
            Verdict::New => self.run.journal.create(id, &changes)?,
            _ => self.run.journal.change(id, &changes)?,
        }
        Ok(())
    }

    fn reversal(&mut self, id: &str) -> Result<Reversible, Error> {
        if self.is_undone_for(id)? {
            return Ok(Ok(Reversal { verdict: Verdict::Unchanged, changes: Vec::new() }));
        }
        let entries = journal::entries(self.connection, self.target.id, id)?;
        if let Some(run) = self.later_run_in_the_way(id, &entries)? {
            return Ok(Err(format!("{id} was changed again by run {run}")));
        }
        let edited = |row: &Row| {
            Ok(Err(format!("{id} has a {} row that was edited outside file20", row.table().name)))
        };
        let now = self.run.store().patron(id)?;
        let mut before = now.clone();
        for entry in entries.iter().rev() {
            match entry {
                Entry::Created(fingerprints) => {
                    if let Some(row) =
                        fingerprints.as_ref().and_then(|known| known.first_changed_row(&before))
                    {
                        return edited(row);
                    }
                    before = Patron::default();
                }
                Entry::Row(change) if reverse_change(&mut before, change) => {}
                Entry::Row(change) => return edited(change.row()),
            }
        }
        let had_rows = before.rows().next().is_some();
        let has_rows = now.rows().next().is_some();
        if had_rows
            && before.person().is_none()
            && (self.target.command == "load" || self.target.is_from_server())
        {
            return Ok(Err(format!("{id} was deleted outside file20")));
        }
        let changes = now.changes_to(before);
        let verdict = if changes.iter().all(|change| is_bookkeeping(change.row())) {
            Verdict::Unchanged
        } else if !has_rows {
            Verdict::New
        } else if !had_rows {
            Verdict::Deleted
        } else {
            Verdict::Changed
        };
        Ok(Ok(Reversal { verdict, changes }))
    }

    /// Looks for obstacles outside the patron's own rows: data that the site has added, and other
    /// patrons' IDs.
    fn obstacle_to(
        &mut self,
        id: &str,
        reversal: &Reversal,
        found: &mut Obstacles,
    ) -> Result<Option<String>, Error> {
        for change in &reversal.changes {
            match change {
                Change::Delete(row) => {
                    if let Some(what) = self.run.store().would_lose(row)? {
                        let table = row.table().name;
                        return Ok(Some(format!(
                            "{id} has a {table} row with the site's own data in {what}"
                        )));
                    }
                }
                Change::Insert(row) => {
                    for rival in self.other_holders_of(row)? {
                        if let Some(obstacle) = self.reason_rival_keeps_id(&rival, id)? {
                            return Ok(Some(obstacle));
                        }
                        found.waiting.entry(id.into()).or_default().push(rival);
                    }
                }
                Change::Update { .. } => {}
            }
        }
        Ok(None)
    }

    /// Returns the latest run that has not been undone, and that has an entry for this patron which
    /// `counts` accepts.
    fn later_run(&self, id: &str, counts: impl Fn(&Entry) -> bool) -> Result<Option<u64>, Error> {
        let runs = self.later_runs(id)?;
        Ok(runs.iter().find(|(_, entries)| entries.iter().any(&counts)).map(|(run, _)| run.id))
    }

    /// Returns the latest run whose changes to a patron conflict with `entries`. A merge moves rows
    /// between patrons, so it conflicts with any other change to them.
    fn later_run_in_the_way(&self, id: &str, entries: &[Entry]) -> Result<Option<u64>, Error> {
        if !entries.iter().any(is_of_aleph_rows) {
            return Ok(None);
        }
        for (run, later_entries) in self.later_runs(id)? {
            let has_merge = [self.target, run].iter().any(|run| run.command == journal::MERGE);
            let is_in_the_way = |later: &Entry| {
                (has_merge && is_of_aleph_rows(later))
                    || entries.iter().any(|own| conflicts(own, later))
            };
            if later_entries.iter().any(is_in_the_way) {
                return Ok(Some(run.id));
            }
        }
        Ok(None)
    }

    fn is_undone_for(&self, id: &str) -> Result<bool, Error> {
        let undoes_it = |run: &Run| run.undoes == Some(self.target.id);
        Ok(self.has_an_undo() && self.later_runs(id)?.iter().any(|(run, _)| undoes_it(run)))
    }

    fn has_an_undo(&self) -> bool {
        self.later.iter().any(|run| run.undoes == Some(self.target.id))
    }

    /// Returns the later runs that changed one patron and have not been undone for them, the latest
    /// first. An undo can be partial, so the list differs from patron to patron.
    fn later_runs(&self, id: &str) -> Result<Vec<(&Run, Vec<Entry>)>, Error> {
        let mut runs = Vec::new();
        for run in self.later.iter().rev() {
            let entries = journal::entries(self.connection, run.id, id)?;
            if !entries.is_empty() {
                runs.push((run, entries));
            }
        }
        let is_paired = |run: &&Run| run.undoes.is_some_and(|other| other > self.target.id);
        let standing: BTreeSet<_> = in_effect(runs.iter().map(|(run, _)| *run))
            .filter(|run| !is_paired(run))
            .map(|run| run.id)
            .collect();
        runs.retain(|(run, _)| standing.contains(&run.id));
        Ok(runs)
    }

    /// Returns the other patrons who have the ID in `row`.
    fn other_holders_of(&mut self, row: &Row) -> Result<Vec<IdHolder>, Error> {
        let Some(Holding { holder: own, data }) = Holding::by(row) else {
            return Ok(Vec::new());
        };
        let rivals = self.run.store().holders(data)?.into_iter().filter(|holder| {
            holder.patron != own.patron
                && libraries_meet(&holder.library, &own.library)
                && self.site.id_types.conflict(&holder.key_type, &own.key_type)
        });
        Ok(rivals.map(|holder| IdHolder { patron: holder.patron, data: data.into() }).collect())
    }

    /// Returns the reason why the rival keeps the ID. Returns `None` if they got it from the run
    /// that is being undone.
    fn reason_rival_keeps_id(
        &self,
        IdHolder { patron, data }: &IdHolder,
        id: &str,
    ) -> Result<Option<String>, Error> {
        let gave_it = |entry: &Entry| match entry {
            Entry::Row(Change::Insert(new)) => {
                Holding::by(new).is_some_and(|given| given.data == data)
            }
            other => matches!(other, Entry::Created(_)),
        };
        if let Some(run) = self.later_run(patron, gave_it)? {
            return Ok(Some(format!(
                "{id} would get back the ID {data}, which run {run} gave to {patron}"
            )));
        }
        let is_from_target =
            journal::entries(self.connection, self.target.id, patron)?.iter().any(gave_it);
        Ok((!is_from_target)
            .then(|| format!("{id} would get back the ID {data}, which {patron} now has")))
    }
}

/// The ID that a z303 or z308 row gives its patron.
struct Holding<'a> {
    holder: Holder,
    data: &'a str,
}

impl<'a> Holding<'a> {
    fn by(row: &'a Row) -> Option<Self> {
        let [patron, key_type, data, library] = match row.table() {
            table if *table == z303::TABLE => {
                [&row[z303::ID], SYSTEM_ID, &row[z303::ID], &row[z303::USER_LIBRARY]]
            }
            table if *table == z308::TABLE => {
                [z308::ID, z308::KEY_TYPE, z308::KEY_DATA, z308::USER_LIBRARY]
                    .map(|field| &row[field])
            }
            _ => return None,
        };
        let holder =
            Holder { patron: patron.into(), key_type: key_type.into(), library: library.into() };
        (!data.is_empty()).then_some(Self { holder, data })
    }
}
