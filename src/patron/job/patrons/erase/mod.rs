//! This module does the work of `file20 erase`. It finds the people to erase, including their
//! earlier and merged records, and has `store/erasure.rs` remove them.

mod leftovers;
mod spare;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;
pub use leftovers::other_copies;
use rusqlite::Connection;
pub use spare::Spare;

use super::query;
use crate::clock::Clock;
use crate::db::{self, Cache, Db, DbError};
use crate::error::Error;
use crate::layout::tables::{z303, z305, z308};
use crate::layout::{Change, Row, value};
use crate::patron::claims::Claims;
use crate::patron::job::runs::history;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::standing::{blocks, debt, may_be_same_person};
use crate::patron::store::erasure::{self, Former};
use crate::patron::store::journal::{self, ERASE, Run};
use crate::patron::store::{RunTransaction, Store, erased_list, key, proxies, rejections, targets};
use crate::report::Totals;
use crate::run_mode::RunMode;
use crate::site::Site;
use crate::text::{Value, capitals};

/// The people that the user has asked to erase.
pub enum EraseRequest<'a> {
    Named(&'a [String]),
    ExpiredBefore { day: &'a str, spare: Option<&'a Spare> },
}

/// What an erasure needs to know about the site, besides its database.
pub struct Surroundings<'a> {
    pub key_file: &'a Path,
    /// The targets in the settings file. It is `None` if there is no such file.
    pub targets: Option<Vec<Value>>,
    /// The folders into which file20 writes reports and deliveries.
    pub folders: Vec<PathBuf>,
}

/// The reason why an expired patron is not erased.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Block,
    Debt,
    Protection,
    Listed,
    SpareFile,
    Proxy,
}

/// The people who were erased, or who would be.
#[derive(Default)]
pub struct Erasure {
    /// The name of each patron, under their system ID.
    pub people: BTreeMap<Value, Value>,
    /// Those of the patrons who were already deleted, and remained only in the journal.
    pub former: BTreeSet<Value>,
    pub spared: BTreeMap<Reason, u64>,
    /// The sources that still list any of the patrons.
    pub sources: BTreeSet<Value>,
    /// The number of the patrons who have a block or a debt.
    pub in_arrears: u64,
    pub run: Option<u64>,
}

/// The state of the search for the people to erase.
struct Search<'c> {
    connection: &'c Connection,
    store: Store<'c>,
    site: &'c Site,
    today: &'c str,
    /// The IDs of deleted patrons, keyed by the ID in upper case.
    former_ids: BTreeMap<Value, Vec<Former>>,
    runs: Vec<Run>,
    found: Erasure,
}

/// The result of [`erase`].
pub struct Erased {
    /// Who was erased, or the reason why nobody was.
    pub erasure: Result<Erasure, Error>,
    /// This is set if erased values could not be cleared from the database file and its log.
    pub scrub_error: Option<DbError>,
}

/// Erases the patrons, and then rewrites the database file so that none of their data is left in
/// its free pages. A dry run only finds out who would be erased.
pub fn erase(
    db: &Db,
    request: &EraseRequest,
    site: &Site,
    clock: &Clock,
    surroundings: &Surroundings,
    mode: RunMode,
) -> Result<Erased, Error> {
    if let EraseRequest::ExpiredBefore { day, .. } = request
        && *day > clock.today()
    {
        return Err(Error::refused(
            "--expired-before is after today, and would take patrons who can borrow",
            "Give an earlier day",
        ));
    }
    if mode.is_dry_run() {
        // This takes no write lock, so a user who may only read the database can do it too.
        let erasure = find_people(&*db.read_without_migrating()?, request, site, clock);
        return Ok(Erased { erasure, scrub_error: None });
    }
    // The file is rewritten even if nobody is found. Someone who repeats the command after a failed
    // rewrite expects it to finish the work.
    let erasure = delete_people(db, request, site, clock, surroundings);
    leftovers::remove_temporary_files(db.path(), &surroundings.folders);
    Ok(Erased { erasure, scrub_error: erasure::scrub_if_needed(db).err() })
}

fn delete_people(
    db: &Db,
    request: &EraseRequest,
    site: &Site,
    clock: &Clock,
    surroundings: &Surroundings,
) -> Result<Erasure, Error> {
    let run = RunTransaction::begin(db, ERASE, clock, RunMode::Real)?;
    let mut found = find_people(run.connection(), request, site, clock)?;
    if !found.people.is_empty() {
        // A missing key does not stop an erasure. A restore then says that it must be repeated.
        let cipher = key::read_key_file(surroundings.key_file).ok().flatten();
        erasure::erase(run.connection(), &found.people.keys().cloned().collect(), cipher.as_ref())?;
        erased_list::add(run.connection(), run.number(), found.people.keys(), cipher.as_ref())?;
        for target in targets::names(run.connection())? {
            if surroundings.targets.as_ref().is_some_and(|in_use| !in_use.contains(&target)) {
                erasure::forget_in_target(run.connection(), &target)?;
            }
        }
        let count = found.people.len() as u64;
        found.run =
            Some(run.finish(Totals { read: count, deleted: count, ..Totals::default() })?);
    }
    Ok(found)
}

fn find_people(
    connection: &Connection,
    request: &EraseRequest,
    site: &Site,
    clock: &Clock,
) -> Result<Erasure, Error> {
    db::set_cache(connection, Cache::Half)?;
    let mut former_ids: BTreeMap<Value, Vec<Former>> = BTreeMap::new();
    for former in erasure::former_ids(connection)? {
        former_ids.entry(capitals(&former.data)).or_default().push(former);
    }
    let mut search = Search {
        connection,
        store: Store::new(connection)?,
        site,
        today: clock.today(),
        former_ids,
        runs: journal::runs(connection)?,
        found: Erasure::default(),
    };
    let ids = match request {
        EraseRequest::Named(typed) => {
            typed.iter().map(|typed| search.named(typed)).try_collect()?
        }
        EraseRequest::ExpiredBefore { day, spare } => search.expired(day, *spare)?,
    };
    for id in ids {
        search.take(id)?;
    }
    Ok(search.found)
}

impl Search<'_> {
    fn named(&mut self, typed: &str) -> Result<Value, Error> {
        let found = match query::resolve(&mut self.store, typed, self.site) {
            Err(Error::NotFound(_)) => {
                let mut ids = journal::former_holders(self.connection, &value::code(typed))?;
                // The ID may be that of a record that was merged into another. The patron who was
                // kept is then meant.
                for id in &mut ids {
                    if let Ok(present) = query::resolve(&mut self.store, id, self.site) {
                        *id = present;
                    }
                }
                // Someone whose records were all rejected is known only by their match-id.
                let data = value::code(typed);
                if ids.is_empty() && rejections::latest_with_id(self.connection, &data)?.is_some() {
                    ids.push(data);
                }
                query::only_one(ids, typed)
            }
            found => found,
        };
        found.map_err(query::as_not_found)
    }

    fn expired(&mut self, day: &str, spare: Option<&Spare>) -> Result<BTreeSet<Value>, Error> {
        spare.map(|spare| spare.check(self.connection)).transpose()?;
        let mut going = BTreeSet::new();
        for id in erasure::expired_before(self.connection, day)? {
            let patron = self.store.patron(&id)?;
            if !patron.person().is_some_and(|person| self.site.sees(&person[z303::USER_LIBRARY])) {
                continue;
            }
            match self.reason_to_spare(&patron, spare) {
                Some(reason) => *self.found.spared.entry(reason).or_default() += 1,
                None => {
                    going.insert(id);
                }
            }
        }
        // A patron whose proxy stays is spared. They may be someone else's proxy too, so this
        // repeats until nothing changes.
        let links = proxies::links(self.connection)?;
        loop {
            let before = going.len();
            for link in &links {
                if !going.contains(&link.from) && going.remove(&link.to) {
                    *self.found.spared.entry(Reason::Proxy).or_default() += 1;
                }
            }
            if going.len() == before {
                return Ok(going);
            }
        }
    }

    fn reason_to_spare(&self, patron: &Patron, spare: Option<&Spare>) -> Option<Reason> {
        let person = patron.person()?;
        let rights = &patron[&z305::TABLE];
        let mut ids =
            patron[&z308::TABLE].iter().map(|row| &row[z308::KEY_DATA]).chain([person.owner()]);
        if rights.iter().chain([person]).any(|row| !blocks(row, self.today).is_empty()) {
            Some(Reason::Block)
        } else if rights.iter().any(|row| debt(row).is_none_or(|debt| debt > 0)) {
            Some(Reason::Debt)
        } else if person[z303::PLIF_MODIFICATION].contains('1')
            || patron.protected_names().contains(&z303::TABLE.name)
        {
            Some(Reason::Protection)
        } else if Claims::of(patron).held().next().is_some() {
            Some(Reason::Listed)
        } else {
            ids.any(|id| spare.is_some_and(|spare| spare.has(id))).then_some(Reason::SpareFile)
        }
    }

    /// Returns a patron's rows. For a deleted patron, they are rebuilt from the journal.
    fn last_known(&mut self, id: &str) -> Result<Patron, Error> {
        let mut patron = self.store.patron(id)?;
        if patron.person().is_none() {
            let run_changes =
                history::rewind(self.connection, id, &mut patron.clone(), &self.runs)?;
            for change in run_changes.iter().flat_map(|run| &run.changes).map(Change::row) {
                patron.put(change, Some(change.clone()));
            }
        }
        Ok(patron)
    }

    /// Adds a patron to the erasure, with the earlier records of the same person. Those are the
    /// records that were merged into them, and the deleted ones that shared an ID and agree in name
    /// or birth date.
    fn take(&mut self, first: Value) -> Result<(), Error> {
        let mut waiting = vec![first];
        while let Some(id) = waiting.pop() {
            if self.found.people.contains_key(&id) {
                continue;
            }
            let is_stored = self.store.has_rows(&id)?;
            let patron = self.last_known(&id)?;
            self.found.people.insert(id.clone(), patron.name().into());
            if is_stored {
                let reason = self.reason_to_spare(&patron, None);
                self.found.in_arrears +=
                    u64::from(matches!(reason, Some(Reason::Block | Reason::Debt)));
                self.found
                    .sources
                    .extend(Claims::of(&patron).held().map(|claim| claim.source.clone()));
            } else {
                self.found.former.insert(id);
            }
            for row in &patron[&z308::TABLE] {
                let sharing =
                    self.former_ids.get(&capitals(&row[z308::KEY_DATA])).into_iter().flatten();
                let sharing = sharing
                    .filter(|holder| holder.key_type == row[z308::KEY_TYPE])
                    .map(|holder| holder.patron.clone());
                for other in sharing.collect_vec() {
                    let is_alike = |own: &Row, other: &Row| {
                        may_be_same_person(own, |field| Some(&other[field]))
                    };
                    let other_person = self.last_known(&other)?.person().cloned();
                    if patron
                        .person()
                        .zip(other_person.as_ref())
                        .is_some_and(|(own, other)| is_alike(own, other))
                    {
                        waiting.push(other);
                    }
                }
                let data = &row[z308::KEY_DATA];
                if row[z308::KEY_TYPE] == *SYSTEM_ID && !self.store.has_rows(data)? {
                    waiting.push(data.into());
                }
            }
        }
        Ok(())
    }
}
