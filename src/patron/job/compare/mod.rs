//! Aleph's tables against ours, field by field.

mod findings;
mod pair;
mod rows;
mod view;

pub use findings::Findings;
pub use view::Titles;

use super::import::Scratch;
use crate::error::Error;
use crate::layout::tables::{z303, z305, z308};
use crate::layout::{Field, FieldSet, Rule, Table};
use crate::patron::lookup::Lookup;
use crate::patron::rows::{ALEPH_TABLES, Patron};
use crate::patron::seal::Sealer;
use crate::patron::store::Store;
use crate::site::Site;
use crate::text::Value;
use pair::{Pairing, Roll};
use rows::RowComparer;
use rusqlite::Connection;

/// Which differences count.
#[derive(Default)]
pub struct Scope {
    pub ignored: Vec<&'static Field>,
    /// Whether those count too that two loaders are bound to have.
    pub is_strict: bool,
}

impl Scope {
    fn covers(&self, field: &Field) -> bool {
        let circulation = [
            z305::LAST_ACTIVITY_DATE,
            z305::NO_LOAN,
            z305::NO_HOLD,
            z305::NO_PHOTO,
            z305::NO_CASH,
            z305::SUM,
            z305::CREDIT_DEBIT,
        ];
        let is_incidental = field.rule == Rule::System
            || field.name == "open-date"
            || field.name.ends_with("cat-name")
            || circulation.contains(&field);
        !self.ignored.contains(&field) && (self.is_strict || !is_incidental)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Patron,
    Row,
    Field,
}

/// For a row or a patron, the side that has it gives its key or name, and the other nothing.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Difference {
    pub kind: Kind,
    pub patron: Option<Value>,
    pub aleph_patron: Option<Value>,
    pub table: &'static str,
    pub field: Option<&'static Field>,
    pub aleph: Option<Value>,
    pub ours: Option<Value>,
}

/// One person, as each side has them. A side that lacks them has no rows.
pub struct Compared {
    pub aleph: Patron,
    pub ours: Patron,
    pub differences: Vec<Difference>,
}

/// Our side. With no key, PINs are not compared.
#[derive(Clone, Copy)]
pub struct Ours<'a> {
    pub connection: &'a Connection,
    pub sealer: Option<&'a Sealer>,
}

/// Visits every patron of either side, with PINs in clear where both sides know them.
pub fn compare(
    aleph: &Scratch,
    ours: Ours,
    scope: &Scope,
    site: &Site,
    mut visit: impl FnMut(Compared) -> Result<(), Error>,
) -> Result<(), Error> {
    let theirs = aleph.db.read()?;
    let (mut their_store, mut our_store) = (Store::new(&theirs)?, Store::new(ours.connection)?);
    let counters = our_store.counters()?;
    let pairing =
        Pairing::of(Roll::read(&theirs, site)?, Roll::read(ours.connection, site)?, counters);
    let fields = |table: &'static Table| {
        let present = aleph.contents.fields_of(table)?;
        let covered: FieldSet =
            table.fields.iter().copied().filter(|field| scope.covers(field)).collect();
        Some(rows::Fields { table, present, compared: present.shared_with(covered) })
    };
    let tables = ALEPH_TABLES.into_iter().filter_map(fields).collect();
    let comparer = RowComparer {
        tables,
        pairing: &pairing,
        counters,
        tab100: &site.tab100,
        is_strict: scope.is_strict,
    };
    let has_pins = comparer.compares(z308::VERIFICATION);
    for (their_id, our_id) in pairing.people() {
        let fetch = |store: &mut Store, id: Option<&str>, sealer: Option<&Sealer>| {
            let mut patron = id.map(|id| store.patron(id)).transpose()?.unwrap_or_default();
            for row in &mut patron[&z308::TABLE] {
                // A PIN that does not open is not known.
                let pin = sealer.filter(|_| has_pins).and_then(|sealer| sealer.unseal(row).ok());
                row.set(z308::VERIFICATION, pin.unwrap_or_default());
            }
            Ok::<_, Error>(patron)
        };
        let theirs = fetch(&mut their_store, their_id, Some(&aleph.sealer))?;
        let own = fetch(&mut our_store, our_id, ours.sealer)?;
        let has_a_say = comparer.tables.iter().any(|fields| !own[fields.table].is_empty());
        if their_id.is_some() || has_a_say {
            let differences = comparer.differences(&theirs, &own);
            visit(Compared { aleph: theirs, ours: own, differences })?;
        }
    }
    Ok(())
}

fn name_of(patron: &Patron) -> Value {
    patron.person().map_or(Value::default(), |person| person[z303::NAME].into())
}
