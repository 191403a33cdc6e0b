//! This module does the work of `file20 protect`, which sets the parts of a patron that feeds may
//! not change (rule 8).

use crate::clock::Clock;
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::tables::{protection, z303};
use crate::patron::job::patrons::query;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{PROTECTION_CODES, fields_named};
use crate::patron::rows::ALEPH_TABLES;
use crate::patron::rows::Patron;
use crate::patron::store::{self, RunTransaction, Store};
use crate::patron::words;
use crate::report::{Totals, Verdict};
use crate::run_mode::RunMode;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use std::collections::BTreeSet;

/// The result of changing a patron's protection.
pub struct Protected {
    pub run: u64,
    pub id: Value,
    /// The codes, fields and tables that now protect the patron.
    pub protections: String,
    /// The codes, fields and tables that protected the patron before, and no longer do.
    pub lifted: Vec<String>,
}

/// The protection codes, fields and tables that the user has named.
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

/// Replaces a patron's protection, or adds to it if `keeps_others` is true.
/// `typed` lists codes, such as `A E` or `AE`, and the names of
/// fields and tables.
pub fn protect(
    db: &Db,
    patron: &str,
    typed: &str,
    keeps_others: bool,
    site: &Site,
    clock: &Clock,
) -> Result<Protected, Error> {
    let mut wanted = Wanted::default();
    let mut typed_words = typed.split(|c: char| c.is_whitespace() || c == ',');
    typed_words.try_for_each(|word| wanted.add(word)).map_err(Refusal::new)?;
    let mut run = RunTransaction::begin(db, "protect", clock, RunMode::Real)?;
    let id = query::resolve(run.store(), patron, site)?;
    run.set_subject(id.as_str());
    let old = run.store().patron(&id)?;
    let earlier = words::protections(&old);
    let mut new = old.clone();
    let Some(person) = new[&z303::TABLE].first_mut() else {
        return Err(query::no_person_row(&id));
    };
    let kept_codes = if keeps_others { &person[z303::PLIF_MODIFICATION] } else { "" };
    let codes = kept_codes
        .chars()
        .filter(|code| !code.is_whitespace())
        .chain(wanted.codes)
        .unique()
        .join(" ");
    if person[z303::PLIF_MODIFICATION] != *codes {
        person.set(z303::PLIF_MODIFICATION, &codes);
        person.stamp(clock);
    }
    if !keeps_others {
        new[&protection::TABLE]
            .retain(|row| !old.protected_names().contains(&&row[protection::NAME]));
    }
    for name in &wanted.names {
        new.protect(name);
    }
    let now = words::protections(&new);
    let lifted = earlier.into_iter().filter(|name| !now.contains(name)).collect();
    let changes = old.changes_to(new);
    let verdict = if changes.is_empty() { Verdict::Unchanged } else { Verdict::Changed };
    run.journal.change(&id, &changes)?;
    let run = run.finish(Totals::of_one_record(verdict, 0))?;
    Ok(Protected { run, id, protections: now.join(" "), lifted })
}

/// Returns the patrons who have any protection.
pub fn protected_patrons(db: &Db, site: &Site) -> Result<Vec<Patron>, Error> {
    let view = db.read()?;
    let mut store = Store::new(&view)?;
    let mut patrons = Vec::new();
    for id in store::protected(&view)? {
        let patron = store.patron(&id)?;
        let is_seen = patron.person().is_some_and(|person| site.sees(&person[z303::USER_LIBRARY]));
        if is_seen && !words::protections(&patron).is_empty() {
            patrons.push(patron);
        }
    }
    Ok(patrons)
}
