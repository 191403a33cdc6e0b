//! This module does the work of `file20 merge`. It stores the result of `plan/merge` as a run, and
//! moves the proxies of the patron who goes.

use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::Change;
use crate::layout::tables::z303;
use crate::message::{Message, Messages};
use crate::patron::job::patrons::query;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{self, Merged, Rules};
use crate::patron::rows::Patron;
use crate::patron::store::journal::MERGE;
use crate::patron::store::{RunTransaction, Store, key, proxies};
use crate::report::Totals;
use crate::run_mode::RunMode;
use crate::text::Value;
use std::path::Path;

/// A request to merge two patrons.
pub struct Merge<'a> {
    /// An ID of the patron to keep, and an ID of the other, as the user typed them.
    pub typed: [&'a str; 2],
    pub rules: &'a Rules,
    pub key_file: &'a Path,
    pub messages: &'a Messages,
    pub mode: RunMode,
}

/// The result of a merge. In each pair, the patron who was kept comes first.
pub struct MergeResult {
    pub ids: [Value; 2],
    pub names: [Value; 2],
    pub lost: Vec<Message>,
    pub proxies: Vec<Value>,
    pub run: u64,
}

/// The changes that a merge makes to one patron.
struct Step {
    patron: Value,
    changes: Vec<Change>,
}

impl Merge<'_> {
    pub fn run(&self, db: &Db) -> Result<MergeResult, Error> {
        let Rules { site, clock, .. } = self.rules;
        let mut run = RunTransaction::begin(db, MERGE, clock, self.mode)?;
        let id = query::one_person(run.store(), self.typed[0], site)?;
        let other_id = query::one_person(run.store(), self.typed[1], site)?;
        if id == other_id {
            let message = format!("both are IDs of {id}, so there is nobody to merge");
            return Err(Error::NotFound(Refusal::new(message)));
        }
        run.set_subject(format!("{id} {other_id}"));

        let keep = run.store().patron(&id)?;
        let other = run.store().patron(&other_id)?;
        let names = [keep.name().into(), other.name().into()];
        let cipher = key::for_reading(self.key_file, run.connection())?;
        let Merged { patron, lost, obstacles } =
            plan::merge(&keep, &other, &run.store().counters()?, &cipher, clock)?;
        let mut steps = vec![
            Step { patron: other_id.clone(), changes: other.changes_to(Patron::default()) },
            Step { patron: id.clone(), changes: keep.changes_to(patron) },
        ];

        let mut obstacles: Vec<_> =
            obstacles.iter().map(|message| self.messages.text(message)).collect();
        obstacles.extend(site_data_in_the_way(&steps, run.store())?);
        if !obstacles.is_empty() {
            let message =
                format!("{other_id} cannot be merged into {id}, and nothing was changed:");
            return Err(Refusal::new(message).details(obstacles).into());
        }

        let proxy_steps = move_proxies(&mut run, &other_id, &id)?;
        let proxies = proxy_steps.iter().map(|step| step.patron.clone()).collect();
        steps.extend(proxy_steps);
        let read = steps.len() as u64;
        for Step { patron, mut changes } in steps {
            for change in &mut changes {
                if let Change::Insert(row) | Change::Update { new: row, .. } = change {
                    row.stamp(clock);
                }
            }
            run.journal.change(&patron, &changes)?;
        }
        let run =
            run.finish(Totals { read, changed: read - 1, deleted: 1, ..Totals::default() })?;
        Ok(MergeResult { ids: [id, other_id], names, lost, proxies, run })
    }
}

/// Names each row that the merge would delete, although the site has added data of its own to it.
fn site_data_in_the_way(steps: &[Step], store: &mut Store) -> Result<Vec<String>, Error> {
    let mut obstacles = Vec::new();
    for change in steps.iter().flat_map(|step| &step.changes) {
        if let Change::Delete(row) = change
            && let Some(place) = store.would_lose(row)?
        {
            let row = row.title();
            obstacles.push(format!(
                "{row} has the site's own data in {place}. Move or clear that first."
            ));
        }
    }
    Ok(obstacles)
}

/// Makes the proxies of the patron `from` into proxies of the patron `to`.
fn move_proxies(run: &mut RunTransaction, from: &str, to: &str) -> Result<Vec<Step>, Error> {
    let mut steps: Vec<Step> = Vec::new();
    for link in proxies::links(run.connection())? {
        let is_third_person = link.from != from && link.from != to;
        let is_done = steps.iter().any(|step| step.patron == link.from);
        if link.to == from && is_third_person && !is_done {
            let old = run.store().patron(&link.from)?;
            let mut new = old.clone();
            for person in &mut new[&z303::TABLE] {
                proxies::repoint(person, |id| id == from, to);
            }
            steps.push(Step { patron: link.from, changes: old.changes_to(new) });
        }
    }
    Ok(steps)
}
