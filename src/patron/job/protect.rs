//! Setting a patron's protection codes.

use super::query;
use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::layout::Change;
use crate::layout::tables::z303;
use crate::patron::lookup::Lookup;
use crate::patron::plan::PROTECTION_CODES;
use crate::patron::store::Store;
use crate::patron::store::journal::{Journal, Run};
use crate::report::{Totals, Verdict};
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;

pub struct Protected {
    pub run: u64,
    pub id: Value,
    /// As they are stored.
    pub codes: String,
}

/// `typed` holds the codes in any case, apart or together. None clears them.
pub fn protect(
    db: &Db,
    patron: &str,
    typed: &str,
    site: &Site,
    clock: &Clock,
) -> Result<Protected, Error> {
    let codes: Vec<_> = typed
        .to_uppercase()
        .chars()
        .filter(|&c| !c.is_whitespace() && c != ',')
        .map(String::from)
        .unique()
        .collect();
    if let Some(unknown) =
        codes.iter().find(|code| PROTECTION_CODES.iter().all(|(known, _)| known != code))
    {
        let known =
            PROTECTION_CODES.iter().map(|(code, meaning)| format!("{code} ({meaning})")).join(", ");
        return Err(Error::refused(format!(
            "{unknown:?} is no protection code. The codes are {known}"
        )));
    }
    let transaction = db.write()?;
    let id = query::resolve(&mut Store::new(&transaction)?, patron, site)?;
    let mut journal = Journal::begin(&transaction, &Run::new("protect", id.to_string(), clock))?;
    let Some(old) = journal.store.patron(&id)?.person().cloned() else {
        return Err(Error::NotFound(format!("{id} has no z303 row. Run file20 check")));
    };
    let (codes, mut new, mut totals) =
        (codes.join(" "), old.clone(), Totals { read: 1, ..Totals::default() });
    new.set(z303::PLIF_MODIFICATION, &codes);
    totals.count(if new == old { Verdict::Unchanged } else { Verdict::Changed });
    if new != old {
        new.stamp(clock);
        journal.change(&id, &[Change::Update { old, new }])?;
    }
    let run = journal.end(totals)?;
    transaction.commit()?;
    Ok(Protected { run, id, codes })
}
