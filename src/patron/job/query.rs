//! Looking patrons up.

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::layout::value;
use crate::order::Ordered;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID, same_id};
use crate::patron::standing::has_pin;
use crate::patron::store::key;
use crate::patron::store::{self, Store};
use crate::site::Site;
use crate::text::{Value, fold, fold_name};
use itertools::Itertools;
use std::path::Path;

fn no_such_patron(id: &str) -> Error {
    Error::NotFound(format!("no patron has the ID {id:?}. To search by name, use file20 find"))
}

/// The system ID of the patron who has `typed` as any of their IDs. A system ID outranks the others.
pub fn resolve(store: &mut Store, typed: &str, site: &Site) -> Result<Value, Error> {
    let data = value::code(typed);
    let holders = store
        .holders(&data)?
        .into_iter()
        .filter(|holder| !data.is_empty() && site.sees(&holder.library));
    let best = holders
        .max_set_by_key(|holder| holder.key_type == SYSTEM_ID && same_id(&holder.patron, &data));
    only_one(best.into_iter().map(|holder| holder.patron).collect(), typed)
}

/// The same for a command that changes the patron, to which two people are as good as none.
pub fn one_person(store: &mut Store, typed: &str, site: &Site) -> Result<Value, Error> {
    let id = resolve(store, typed, site).map_err(as_not_found)?;
    match store.patron(&id)?.person() {
        Some(_) => Ok(id),
        None => Err(Error::NotFound(format!("{id} has no z303 row. Run file20 check"))),
    }
}

pub fn as_not_found(error: Error) -> Error {
    match error {
        Error::Refused(lines) => Error::NotFound(lines.join(" ")),
        other => other,
    }
}

pub fn only_one(ids: Vec<Value>, typed: &str) -> Result<Value, Error> {
    let mut ids: Vec<_> = ids.into_iter().ordered().dedup().collect();
    if ids.len() > 1 {
        return Err(Error::refused(format!(
            "{typed:?} is an ID of several patrons: {}. Name one of those",
            ids.join(", ")
        )));
    }
    ids.pop().ok_or_else(|| no_such_patron(typed))
}

pub fn patron(db: &Db, typed: &str, site: &Site) -> Result<Patron, Error> {
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let id = resolve(&mut store, typed, site)?;
    Ok(store.patron(&id)?)
}

#[derive(serde::Serialize)]
pub struct Found {
    pub id: Value,
    pub name: Value,
}

/// The patrons whose name starts with `text`, whatever its case, accents and punctuation.
pub fn find(db: &Db, text: &str, site: &Site) -> Result<Vec<Found>, Error> {
    let (wanted, joined, mut found) = (fold_name(text), fold(text), Vec::new());
    if wanted.is_empty() && !text.trim().is_empty() {
        return Ok(found);
    }
    store::scan(
        &*db.read()?,
        [z303::ID, z303::NAME, z303::USER_LIBRARY],
        |[id, name, library]| {
            // A double name is found with a hyphen, with a blank, or in one word.
            let is_wanted =
                || fold_name(&name).starts_with(&wanted) || fold(&name).starts_with(&joined);
            if site.sees(&library) && is_wanted() {
                found.push(Found { id, name });
            }
        },
    )?;
    found.sort_by_cached_key(|found| (fold(&found.name), found.id.clone()));
    Ok(found)
}

/// Whether `pin` is the PIN of the ID `typed`. An ID with no PIN accepts none.
pub fn verify(
    db: &Db,
    typed: &str,
    pin: &str,
    key_file: &Path,
    site: &Site,
) -> Result<bool, Error> {
    let transaction = db.read()?;
    let sealer = key::for_reading(key_file, &transaction)?;
    let mut store = Store::new(&transaction)?;
    let id = resolve(&mut store, typed, site)?;
    let (data, pin) = (value::code(typed), value::tidy(pin));
    for row in
        store.patron(&id)?[&z308::TABLE].iter().filter(|row| same_id(&row[z308::KEY_DATA], &data))
    {
        if has_pin(row) && !pin.is_empty() && value::tidy(&sealer.unseal(row)?) == pin {
            return Ok(true);
        }
    }
    Ok(false)
}
