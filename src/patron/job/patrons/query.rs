//! This module finds a patron by an ID, for `verify` and every other command that takes one.

use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::tables::z308;
use crate::layout::value;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{SYSTEM_ID, same_id};
use crate::patron::standing::has_pin;
use crate::patron::store::{Store, key};
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use std::path::Path;

fn no_such_patron(id: &str) -> Error {
    let refusal = Refusal::new(format!("no patron has the ID {id:?}"));
    Error::NotFound(refusal.next_step("To search by name, use file20 find"))
}

/// The error for an ID that only orphaned rows have.
pub fn no_person_row(id: &str) -> Error {
    Error::NotFound(Refusal::new(format!("{id} has no z303 row")).next_step("Run file20 check"))
}

/// Returns the system ID of the patron who has `typed` as any of their IDs. If it is one patron's
/// system ID and another's barcode, the system ID wins.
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

/// Finds a patron for a command that changes them. An ID that several patrons have counts as not
/// found.
pub fn one_person(store: &mut Store, typed: &str, site: &Site) -> Result<Value, Error> {
    let id = resolve(store, typed, site).map_err(as_not_found)?;
    match store.patron(&id)?.person() {
        Some(_) => Ok(id),
        None => Err(no_person_row(&id)),
    }
}

pub fn as_not_found(error: Error) -> Error {
    match error {
        Error::Refused(refusal) => Error::NotFound(refusal),
        other => other,
    }
}

pub fn only_one(ids: Vec<Value>, typed: &str) -> Result<Value, Error> {
    let mut ids: Vec<_> = ids.into_iter().sorted().dedup().collect();
    if ids.len() > 1 {
        return Err(Error::refused(
            format!("{typed:?} is an ID of several patrons: {}", ids.join(", ")),
            "Name one of those",
        ));
    }
    ids.pop().ok_or_else(|| no_such_patron(typed))
}

/// Returns true if `pin` is the PIN of the ID `typed`. If the ID has no PIN, every PIN is wrong.
pub fn verify(
    db: &Db,
    typed: &str,
    pin: &str,
    key_file: &Path,
    site: &Site,
) -> Result<bool, Error> {
    let transaction = db.read()?;
    let cipher = key::for_reading(key_file, &transaction)?;
    let mut store = Store::new(&transaction)?;
    let id = resolve(&mut store, typed, site)?;
    let data = value::code(typed);
    let pin = value::tidy(pin);
    for row in
        store.patron(&id)?[&z308::TABLE].iter().filter(|row| same_id(&row[z308::KEY_DATA], &data))
    {
        if has_pin(row) && !pin.is_empty() && value::tidy(&cipher.decrypt(row)?) == pin {
            return Ok(true);
        }
    }
    Ok(false)
}
