//! Reversing a run.

use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{claim, z303, z308};
use crate::layout::{Change, Row};
use crate::patron::lookup::{Holder, Lookup};
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::store::journal::{self, Entry, Journal, Run, in_effect};
use crate::report::{Totals, Verdict};
use crate::site::{Site, libraries_meet};
use crate::text::Value;
use rusqlite::Connection;
use std::collections::{BTreeMap, BTreeSet};

/// How many obstacles a refusal names.
const MOST_NAMED: usize = 50;

pub struct Undone {
    pub target: u64,
    /// The undo's own run.
    pub run: u64,
    pub totals: Totals,
    /// For each patron who was left as they are, the reason.
    pub left: Vec<String>,
}

/// Reverses `target`, or else the last run that was not the server's. Unless `is_partial`, it is all
/// or nothing.
pub fn undo(
    db: &Db,
    target: Option<u64>,
    is_partial: bool,
    site: &Site,
    clock: &Clock,
) -> Result<Undone, Error> {
    let transaction = db.write()?;
    let runs = journal::runs(&transaction)?;
    let Some(target) =
        runs.iter().rfind(|run| target.map_or(!run.is_servers(), |target| target == run.id))
    else {
        let missing = target.map_or("there is no run to undo".to_owned(), |run| {
            format!("there is no run {run}, or it was pruned")
        });
        return Err(Error::refused(missing + ". See file20 runs"));
    };
    if target.command == journal::ERASE {
        return Err(Error::refused(format!(
            "run {} is an erasure, which cannot be undone. To undo an earlier run, name it",
            target.id
        )));
    }
    let later = &runs[runs.partition_point(|run| run.id <= target.id)..];
    let run = Run { undoes: Some(target.id), ..Run::new("undo", target.id.to_string(), clock) };
    let journal = Journal::begin(&transaction, &run)?;
    let mut undo = Undo { connection: &transaction, journal, site, target, later };
    let mut survey = undo.survey()?;
    if survey.patrons == 0
        && let Some(earlier) =
            in_effect(later.iter().rev()).find(|run| run.undoes == Some(target.id))
    {
        return Err(Error::refused(format!(
            "run {} was already undone, by run {}. See file20 runs",
            target.id, earlier.id
        )));
    }
    if is_partial {
        survey.leave_the_dependent();
    }
    if !survey.obstacles.is_empty() && (!is_partial || survey.obstacles.len() == survey.patrons) {
        return Err(refusal(target.id, survey.obstacles));
    }
    let undone = undo.reverse(&survey)?;
    transaction.commit()?;
    Ok(undone)
}

fn refusal(target: u64, obstacles: BTreeMap<Value, String>) -> Error {
    let mut lines = vec![format!("run {target} cannot be undone, and nothing was changed:")];
    lines.extend(obstacles.values().take(MOST_NAMED).map(|obstacle| format!("  {obstacle}")));
    if obstacles.len() > MOST_NAMED {
        lines.push(format!("  and {} more", obstacles.len() - MOST_NAMED));
    }
    lines
        .push("Undo the later runs first, or load a feed that puts these patrons right".to_owned());
    Error::Refused(lines)
}

struct Undo<'c> {
    connection: &'c Connection,
    journal: Journal<'c>,
    site: &'c Site,
    target: &'c Run,
    later: &'c [Run],
}

/// What stands in the way of an undo.
#[derive(Default)]
struct Survey {
    /// Those for whom the run has not been undone yet.
    patrons: usize,
    /// By patron.
    obstacles: BTreeMap<Value, String>,
    /// The patrons who get back an ID that the run gave to another, who must lose it first.
    waiting: BTreeMap<Value, Vec<Rival>>,
}

impl Survey {
    /// A patron who is left as they are keeps their IDs, so whoever was to get one back is left too.
    fn leave_the_dependent(&mut self) {
        while let Some((id, Rival { patron, data })) =
            self.waiting.iter().find_map(|(id, rivals)| {
                let staying =
                    rivals.iter().find(|rival| self.obstacles.contains_key(&rival.patron));
                Some((id, staying.filter(|_| !self.obstacles.contains_key(id))?))
            })
        {
            self.obstacles.insert(
                id.clone(),
                format!("{id} would get back the ID {data}, which {patron} keeps"),
            );
        }
    }
}

/// Someone who now has an ID that another patron is to get back.
struct Rival {
    patron: Value,
    data: Value,
}

/// What takes one patron back to before the run.
struct Reversal {
    verdict: Verdict,
    changes: Vec<Change>,
}

/// A reversal, or the obstacle to it in words.
type Reversible = Result<Reversal, String>;

impl Undo<'_> {
    fn survey(&mut self) -> Result<Survey, Error> {
        let mut survey = Survey::default();
        journal::each_patron_of(self.connection, self.target.id, |id| {
            let obstacle = match self.reversal(&id)? {
                Ok(reversal) if reversal.changes.is_empty() && self.has_an_undo() => return Ok(()),
                Ok(reversal) => self.obstacle_to(&id, &reversal, &mut survey)?,
                Err(obstacle) => Some(obstacle),
            };
            survey.patrons += 1;
            survey.obstacles.extend(obstacle.map(|obstacle| (id, obstacle)));
            Ok::<(), Error>(())
        })?;
        Ok(survey)
    }

    fn reverse(mut self, survey: &Survey) -> Result<Undone, Error> {
        let mut totals = Totals::default();
        journal::each_patron_of(self.connection, self.target.id, |id| {
            if survey.waiting.contains_key(&id) || survey.obstacles.contains_key(&id) {
                Ok(())
            } else {
                self.reverse_patron(&id, &mut totals)
            }
        })?;
        let mut waiting = survey.waiting.keys().filter(|id| !survey.obstacles.contains_key(*id));
        waiting.try_for_each(|id| self.reverse_patron(id, &mut totals))?;
        Ok(Undone {
            target: self.target.id,
            run: self.journal.end(totals)?,
            totals,
            left: survey.obstacles.values().cloned().collect(),
        })
    }

    fn reverse_patron(&mut self, id: &str, totals: &mut Totals) -> Result<(), Error> {
        let Reversal { verdict, changes } = self.reversal(id)?.map_err(Error::refused)?;
        if verdict != Verdict::Unchanged {
            totals.read += 1;
            totals.count(verdict);
        }
        match verdict {
            Verdict::New => self.journal.create(id, &changes)?,
            _ => self.journal.change(id, &changes)?,
        }
        Ok(())
    }

    fn reversal(&mut self, id: &str) -> Result<Reversible, Error> {
        if self.is_undone_for(id)? {
            return Ok(Ok(Reversal { verdict: Verdict::Unchanged, changes: Vec::new() }));
        }
        let entries = journal::entries(self.connection, self.target.id, id)?;
        if entries.iter().any(is_of_aleph_rows)
            && let Some(run) = self.later_run(id, is_of_aleph_rows)?
        {
            return Ok(Err(format!("{id} was changed again by run {run}")));
        }
        let edited = |row: &Row| {
            Ok(Err(format!("{id} has a {} row that was edited outside file20", row.table().name)))
        };
        let now = self.journal.store.patron(id)?;
        let mut before = now.clone();
        for entry in entries.iter().rev() {
            match entry {
                Entry::Created(fingerprints) => {
                    if let Some(row) =
                        fingerprints.as_ref().and_then(|known| known.stranger_in(&before))
                    {
                        return edited(row);
                    }
                    before = Patron::default();
                }
                Entry::Row(change) if take_back(&mut before, change) => {}
                Entry::Row(change) => return edited(change.row()),
            }
        }
        let (had_rows, has_rows) = (before.rows().next().is_some(), now.rows().next().is_some());
        if had_rows
            && before.person().is_none()
            && (self.target.command == "load" || self.target.is_servers())
        {
            return Ok(Err(format!("{id} was deleted outside file20")));
        }
        let changes = now.changes_to(before);
        let verdict = match (has_rows, had_rows) {
            _ if changes.iter().all(|change| *change.row().table() == claim::TABLE) => {
                Verdict::Unchanged
            }
            (false, _) => Verdict::New,
            (_, false) => Verdict::Deleted,
            _ => Verdict::Changed,
        };
        Ok(Ok(Reversal { verdict, changes }))
    }

    /// Looks beyond the patron's own rows: at the site's additions, and at other patrons' IDs.
    fn obstacle_to(
        &mut self,
        id: &str,
        reversal: &Reversal,
        survey: &mut Survey,
    ) -> Result<Option<String>, Error> {
        for change in &reversal.changes {
            match change {
                Change::Delete(row) => {
                    if let Some(what) = self.journal.store.would_lose(row)? {
                        let table = row.table().name;
                        return Ok(Some(format!(
                            "{id} has a {table} row with the site's own data in {what}"
                        )));
                    }
                }
                Change::Insert(row) => {
                    for rival in self.rivals_for(row)? {
                        if let Some(obstacle) = self.hold_of(&rival, id)? {
                            return Ok(Some(obstacle));
                        }
                        survey.waiting.entry(id.into()).or_default().push(rival);
                    }
                }
                Change::Update { .. } => {}
            }
        }
        Ok(None)
    }

    /// The last run in effect that has such an entry for the patron.
    fn later_run(&self, id: &str, counts: impl Fn(&Entry) -> bool) -> Result<Option<u64>, Error> {
        let runs = self.later_runs(id)?;
        Ok(runs.iter().find(|(_, entries)| entries.iter().any(&counts)).map(|(run, _)| run.id))
    }

    fn is_undone_for(&self, id: &str) -> Result<bool, Error> {
        let undoes_it = |run: &Run| run.undoes == Some(self.target.id);
        Ok(self.has_an_undo() && self.later_runs(id)?.iter().any(|(run, _)| undoes_it(run)))
    }

    fn has_an_undo(&self) -> bool {
        self.later.iter().any(|run| run.undoes == Some(self.target.id))
    }

    /// The later runs that are in effect for one patron, the last first. An undo may have been
    /// partial, so this differs from patron to patron.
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

    /// The other patrons who have the ID that `row` gives, if it gives one.
    fn rivals_for(&mut self, row: &Row) -> Result<Vec<Rival>, Error> {
        let Some(Holding { holder: own, data }) = Holding::by(row) else {
            return Ok(Vec::new());
        };
        let rivals = self.journal.store.holders(data)?.into_iter().filter(|holder| {
            holder.patron != own.patron
                && libraries_meet(&holder.library, &own.library)
                && self.site.id_types.conflict(&holder.key_type, &own.key_type)
        });
        Ok(rivals.map(|holder| Rival { patron: holder.patron, data: data.into() }).collect())
    }

    /// Says why the rival keeps the ID, unless they have it from the run that is being undone.
    fn hold_of(&self, Rival { patron, data }: &Rival, id: &str) -> Result<Option<String>, Error> {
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

/// An ID, as a row gives it to its patron.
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
