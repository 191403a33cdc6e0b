//! Setting a patron's protection.

use super::query;
use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;

use crate::layout::tables::{protection, z303};
use crate::patron::lookup::Lookup;
use crate::patron::plan::{PROTECTION_CODES, fields_named};
use crate::patron::rows::ALEPH_TABLES;
use crate::patron::store::Store;
use crate::patron::store::journal::{Journal, Run};
use crate::report::{Totals, Verdict};
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use std::collections::BTreeSet;

pub struct Protected {
    pub run: u64,
    pub id: Value,
    /// The codes, fields and tables, as they are stored.
    pub protections: String,
}

/// What a patron is to be protected by.
#[derive(Default)]
struct Wanted {
    codes: Vec<char>,
    names: BTreeSet<&'static str>,
}

impl Wanted {
    fn add(&mut self, word: &str) -> Result<(), String> {
        let is_code = |c: char| PROTECTION_CODES.iter().any(|(code, _)| code.starts_with(c));
        let capitals = word.to_uppercase();
        let Some(unknown) = capitals.chars().find(|&c| !is_code(c)) else {
            self.codes.extend(capitals.chars());
            return Ok(());
        };
        if let Some(table) = ALEPH_TABLES.iter().find(|table| table.name.eq_ignore_ascii_case(word))
        {
            self.names.insert(table.name);
            return Ok(());
        }
        let fields = fields_named(word).map_err(|no_such_field| {
            let known = PROTECTION_CODES
                .iter()
                .map(|(code, meaning)| format!("{code} ({meaning})"))
                .join(", ");
            match word.len() {
                ..4 => format!("\"{unknown}\" is no protection code. The codes are {known}"),
                _ => format!("{word:?}: {no_such_field}"),
            }
        })?;
        self.names.extend(fields.iter().map(|field| field.label));
        Ok(())
    }
}

/// `typed` holds codes, apart or together, and the names of fields and tables. They replace all
/// that the patron had.
pub fn protect(
    db: &Db,
    patron: &str,
    typed: &str,
    site: &Site,
    clock: &Clock,
) -> Result<Protected, Error> {
    let mut wanted = Wanted::default();
    let mut words = typed.split(|c: char| c.is_whitespace() || c == ',');
    words.try_for_each(|word| wanted.add(word)).map_err(Error::refused)?;
    let transaction = db.write()?;
    let id = query::resolve(&mut Store::new(&transaction)?, patron, site)?;
    let mut journal = Journal::begin(&transaction, &Run::new("protect", id.to_string(), clock))?;
    let old = journal.store.patron(&id)?;
    let mut new = old.clone();
    let Some(person) = new[&z303::TABLE].first_mut() else {
        return Err(Error::NotFound(format!("{id} has no z303 row. Run file20 check")));
    };
    let codes = wanted.codes.iter().unique().join(" ");
    if person[z303::PLIF_MODIFICATION] != *codes {
        person.set(z303::PLIF_MODIFICATION, &codes);
        person.stamp(clock);
    }
    new[&protection::TABLE].retain(|row| !old.protected_names().contains(&&row[protection::NAME]));
    wanted.names.iter().for_each(|name| new.protect(name));
    let (changes, mut totals) = (old.changes_to(new), Totals { read: 1, ..Totals::default() });
    totals.count(if changes.is_empty() { Verdict::Unchanged } else { Verdict::Changed });
    journal.change(&id, &changes)?;
    let run = journal.end(totals)?;
    transaction.commit()?;
    Ok(Protected { run, id, protections: codes.split_whitespace().chain(wanted.names).join(" ") })
}
