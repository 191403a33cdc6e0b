//! This module does the work of `file20 compare`. It pairs Aleph's patrons with file20's (`pair`),
//! compares their rows field by field (`rows`), and counts the differences by field
//! (`field_counts`) and by cause (`causes`).

mod causes;
mod field_counts;
mod named;
mod pair;
mod rows;
mod view;

pub use field_counts::FieldCounts;
pub use named::NamedPatrons;
pub use view::Summary;

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{z305, z308};
use crate::layout::{Field, FieldSet, Rule, Table};
use crate::patron::cipher::PinCipher;
use crate::patron::job::aleph::import::TemporaryTables;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{ALEPH_TABLES, Patron};
use crate::patron::store::{Store, key};
use crate::site::Site;
use crate::text::Value;
use pair::{Pairing, Side};
use rows::RowComparer;
use rusqlite::Connection;
use std::path::Path;

/// The choice of which differences count.
#[derive(Default)]
pub struct Scope {
    pub ignored: Vec<&'static Field>,
    /// If this is true, the differences that two loaders always have count too, such as generated
    /// IDs and time stamps.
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

/// Whether a whole patron, a whole row or one field differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Patron,
    Row,
    Field,
}

/// One difference. If a whole row or patron is on one side only, that side has its key or name, and
/// the other is `None`.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Difference {
    pub kind: Kind,
    pub patron: Option<Value>,
    pub aleph_patron: Option<Value>,
    pub table: &'static str,
    pub field: Option<&'static Field>,
    pub aleph: Option<Value>,
    pub ours: Option<Value>,
    /// If one side lacks a row, this is the code that says what kind of row it is.
    #[serde(skip)]
    row_code: Option<(&'static Field, Value)>,
}

/// One person as Aleph and file20 have them. A side that lacks the person has no rows.
pub struct Compared {
    pub aleph: Patron,
    pub ours: Patron,
    pub differences: Vec<Difference>,
    /// True if anyone in Aleph has the system ID that this person has in file20.
    aleph_has_our_id: bool,
}

/// file20's side of the comparison. If there is no key, PINs are not compared.
#[derive(Clone, Copy)]
pub struct Ours<'a> {
    pub connection: &'a Connection,
    pub cipher: Option<&'a PinCipher>,
}

/// Compares Aleph's tables with the database, and calls `visit` with each patron. If the key
/// cannot be read, it calls `without_pins` with the reason, and compares everything but the PINs.
pub fn compare_with_database(
    aleph: &TemporaryTables,
    db: &Db,
    key_file: &Path,
    scope: &Scope,
    site: &Site,
    without_pins: impl FnOnce(Error),
    visit: impl FnMut(Compared) -> Result<(), Error>,
) -> Result<(), Error> {
    db.reduce_cache()?;
    let transaction = db.read()?;
    let mut cipher = None;
    if aleph.contents.fields_of(&z308::TABLE).is_some_and(|fields| fields.has(z308::VERIFICATION)) {
        cipher = key::for_reading(key_file, &transaction).map_err(without_pins).ok();
    }
    let ours = Ours { connection: &transaction, cipher: cipher.as_ref() };
    compare(aleph, ours, scope, site, visit)?;
    Ok(db.check_unchanged()?)
}

/// Calls `visit` for every patron on either side. Their PINs are decrypted if both sides have them.
pub fn compare(
    aleph: &TemporaryTables,
    ours: Ours,
    scope: &Scope,
    site: &Site,
    mut visit: impl FnMut(Compared) -> Result<(), Error>,
) -> Result<(), Error> {
    let theirs = aleph.db.read()?;
    let mut their_store = Store::new(&theirs)?;
    let mut our_store = Store::new(ours.connection)?;
    let counters = our_store.counters()?;
    let pairing =
        Pairing::of(Side::read(&theirs, site)?, Side::read(ours.connection, site)?, counters);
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
        let fetch = |store: &mut Store, id: Option<&str>, cipher: Option<&PinCipher>| {
            let mut patron = id.map(|id| store.patron(id)).transpose()?.unwrap_or_default();
            for row in &mut patron[&z308::TABLE] {
                // A PIN that cannot be decrypted is treated as unknown.
                let pin = cipher.filter(|_| has_pins).and_then(|cipher| cipher.decrypt(row).ok());
                row.set(z308::VERIFICATION, pin.unwrap_or_default());
            }
            Ok::<_, Error>(patron)
        };
        let theirs = fetch(&mut their_store, their_id, Some(&aleph.cipher))?;
        let own = fetch(&mut our_store, our_id, ours.cipher)?;
        let has_compared_rows = comparer.tables.iter().any(|fields| !own[fields.table].is_empty());
        if their_id.is_some() || has_compared_rows {
            let differences = comparer.differences(&theirs, &own);
            let aleph_has_our_id = our_id.is_some_and(|id| pairing.aleph_has(id));
            visit(Compared { aleph: theirs, ours: own, differences, aleph_has_our_id })?;
        }
    }
    Ok(())
}
