//! Forgetting people for good.

mod spare;

pub use spare::Spare;

use super::{history, query};
use crate::clock::Clock;
use crate::db::{self, Cache, Db};
use crate::error::Error;
use crate::layout::tables::{z303, z305, z308};
use crate::layout::{Change, Row, value};
use crate::patron::claims::Claims;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::standing::{blocks, debt, may_be};
use crate::patron::store::erasure::{self, Former};
use crate::patron::store::journal::{self, ERASE, Journal, Run};
use crate::patron::store::{Store, proxies};
use crate::report::Totals;
use crate::site::Site;
use crate::text::{Value, capitals};
use itertools::{Either, Itertools};
use rusqlite::Connection;
use std::collections::{BTreeMap, BTreeSet};

pub enum Whom<'a> {
    Named(&'a [String]),
    ExpiredBefore { day: &'a str, spare: Option<&'a Spare> },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Block,
    Debt,
    Protection,
    Listed,
    SpareFile,
    Proxy,
}

#[derive(Default)]
pub struct Erasure {
    /// Each record's name, by its system ID.
    pub people: BTreeMap<Value, Value>,
    /// Those among them who are only in the journal.
    pub former: BTreeSet<Value>,
    pub spared: BTreeMap<Reason, u64>,
    /// The sources that still list any of them.
    pub sources: BTreeSet<Value>,
    /// How many of them are blocked or have a debt.
    pub in_arrears: u64,
    pub run: Option<u64>,
}

struct Search<'c> {
    connection: &'c Connection,
    store: Store<'c>,
    site: &'c Site,
    today: &'c str,
    /// By the ID in capitals.
    former_ids: BTreeMap<Value, Vec<Former>>,
    runs: Vec<Run>,
    found: Erasure,
}

/// What is stored is still to be scrubbed from the file.
pub fn erase(
    db: &Db,
    whom: &Whom,
    site: &Site,
    clock: &Clock,
    is_dry: bool,
) -> Result<Erasure, Error> {
    let transaction = if is_dry { Either::Left(db.look()?) } else { Either::Right(db.write()?) };
    let connection: &Connection = transaction.as_ref().either(|view| &**view, |writing| &**writing);
    db::set_cache(connection, Cache::Half)?;
    let former = erasure::former_ids(connection)?.into_iter();
    let mut search = Search {
        connection,
        store: Store::new(connection)?,
        site,
        today: clock.today(),
        former_ids: former.into_group_map_by(|it| capitals(&it.data)).into_iter().collect(),
        runs: journal::runs(connection)?,
        found: Erasure::default(),
    };
    let ids = match whom {
        Whom::Named(typed) => typed.iter().map(|typed| search.named(typed)).try_collect()?,
        Whom::ExpiredBefore { day, spare } => search.expired(day, *spare)?,
    };
    ids.into_iter().try_for_each(|id| search.take(id))?;
    let mut found = std::mem::take(&mut search.found);
    drop(search);

    if let (Either::Right(transaction), false) = (transaction, found.people.is_empty()) {
        erasure::erase(&transaction, &found.people.keys().cloned().collect())?;
        let count = found.people.len() as u64;
        let journal = Journal::begin(&transaction, &Run::new(ERASE, String::new(), clock))?;
        found.run =
            Some(journal.end(Totals { read: count, deleted: count, ..Totals::default() })?);
        transaction.commit()?;
    }
    Ok(found)
}

impl Search<'_> {
    fn named(&mut self, typed: &str) -> Result<Value, Error> {
        let found = match query::resolve(&mut self.store, typed, self.site) {
            Err(Error::NotFound(_)) => {
                let mut ids = journal::former_holders(self.connection, &value::code(typed))?;
                // A record that was merged away has the old IDs of the one that it is part of.
                for id in &mut ids {
                    if let Ok(present) = query::resolve(&mut self.store, id, self.site) {
                        *id = present;
                    }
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
                None => drop(going.insert(id)),
            }
        }
        // One who is spared for their proxy may be a proxy too.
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
        let (person, rights) = (patron.person()?, &patron[&z305::TABLE]);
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

    /// The patron as they last were.
    fn last_known(&mut self, id: &str) -> Result<Patron, Error> {
        let mut patron = self.store.patron(id)?;
        if patron.person().is_none() {
            let episodes = history::rewind(self.connection, id, &mut patron.clone(), &self.runs)?;
            for change in episodes.iter().flat_map(|episode| &episode.changes).map(Change::row) {
                patron.put(change, Some(change.clone()));
            }
        }
        Ok(patron)
    }

    /// Takes a patron, and the former records of the same person: those that were merged into them,
    /// and those that had one of their IDs and agree in name or birth date.
    fn take(&mut self, first: Value) -> Result<(), Error> {
        let mut waiting = vec![first];
        while let Some(id) = waiting.pop() {
            if self.found.people.contains_key(&id) {
                continue;
            }
            let (is_stored, patron) = (self.store.has_rows(&id)?, self.last_known(&id)?);
            let name = patron.person().map_or("", |person| &person[z303::NAME]);
            self.found.people.insert(id.clone(), name.into());
            if is_stored {
                let reason = self.reason_to_spare(&patron, None);
                self.found.in_arrears +=
                    u64::from(matches!(reason, Some(Reason::Block | Reason::Debt)));
                self.found.sources.extend(Claims::of(&patron).held().map(|it| it.source.clone()));
            } else {
                self.found.former.insert(id);
            }
            for row in &patron[&z308::TABLE] {
                let sharing =
                    self.former_ids.get(&capitals(&row[z308::KEY_DATA])).into_iter().flatten();
                let sharing = sharing
                    .filter(|it| it.key_type == row[z308::KEY_TYPE])
                    .map(|it| it.patron.clone());
                for other in sharing.collect_vec() {
                    let is_alike =
                        |own: &Row, other: &Row| may_be(own, |field| Some(&other[field]));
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
