//! Joining two records of one person, as a run.

use super::query;
use crate::db::Db;
use crate::error::Error;
use crate::layout::Change;
use crate::layout::tables::z303;
use crate::message::{Messages, Note};
use crate::patron::lookup::Lookup;
use crate::patron::plan::{self, Merged, Rules};
use crate::patron::rows::Patron;
use crate::patron::store::journal::{Journal, MERGE, Run};
use crate::patron::store::{Store, key, proxies};
use crate::report::Totals;
use crate::text::Value;
use std::path::Path;

pub struct Merge<'a> {
    /// The one to keep, and the other.
    pub typed: [&'a str; 2],
    pub rules: &'a Rules,
    pub key_file: &'a Path,
    pub messages: &'a Messages,
    pub is_dry: bool,
}

pub struct Joined {
    pub ids: [Value; 2],
    pub names: [Value; 2],
    pub lost: Vec<Note>,
    pub proxies: Vec<Value>,
    pub run: u64,
}

impl Merge<'_> {
    pub fn run(&self, db: &Db) -> Result<Joined, Error> {
        let (transaction, clock) = (db.write()?, &self.rules.clock);
        let mut store = Store::new(&transaction)?;
        let [id, other_id] =
            self.typed.map(|typed| query::one_person(&mut store, typed, &self.rules.site));
        let (id, other_id) = (id?, other_id?);
        if id == other_id {
            return Err(Error::NotFound(format!(
                "both are IDs of {id}, so there is nobody to merge"
            )));
        }
        let (keep, other) = (store.patron(&id)?, store.patron(&other_id)?);
        let sealer = key::for_reading(self.key_file, &transaction)?;
        let Merged { patron, lost, obstacles } =
            plan::merge(&keep, &other, &store.counters()?, &sealer, clock)?;
        let names = [&keep, &other].map(|it| it.person().map_or("", |it| &it[z303::NAME]).into());
        let mut steps = vec![
            (other_id.clone(), other.changes_to(Patron::default())),
            (id.clone(), keep.changes_to(patron)),
        ];

        let mut obstacles: Vec<_> = obstacles.iter().map(|note| self.messages.text(note)).collect();
        for change in steps.iter().flat_map(|(_, changes)| changes) {
            if let Change::Delete(row) = change
                && let Some(what) = store.would_lose(row)?
            {
                obstacles.push(format!(
                    "{} has the site's own data in {what}. Move or clear that first.",
                    row.title()
                ));
            }
        }
        if !obstacles.is_empty() {
            obstacles.insert(
                0,
                format!("{other_id} cannot be merged into {id}, and nothing was changed:"),
            );
            return Err(Error::Refused(obstacles));
        }

        let mut proxies = Vec::new();
        for link in proxies::links(&transaction)? {
            if link.to == other_id
                && ![&id, &other_id].contains(&&link.from)
                && !proxies.contains(&link.from)
            {
                let old = store.patron(&link.from)?;
                let mut new = old.clone();
                new[&z303::TABLE]
                    .iter_mut()
                    .for_each(|row| proxies::repoint(row, |to| to == other_id, &id));
                steps.push((link.from.clone(), old.changes_to(new)));
                proxies.push(link.from);
            }
        }
        drop(store);

        let mut journal =
            Journal::begin(&transaction, &Run::new(MERGE, format!("{id} {other_id}"), clock))?;
        let read = steps.len() as u64;
        for (patron, mut changes) in steps {
            for change in &mut changes {
                if let Change::Insert(row) | Change::Update { new: row, .. } = change {
                    row.stamp(clock);
                }
            }
            journal.change(&patron, &changes)?;
        }
        let run =
            journal.end(Totals { read, changed: read - 1, deleted: 1, ..Totals::default() })?;
        if !self.is_dry {
            transaction.commit()?;
        }
        Ok(Joined { ids: [id, other_id], names, lost, proxies, run })
    }
}
