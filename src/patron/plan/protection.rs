//! This module decides which changes are withheld. A field can be protected for one patron or for
//! all (rule 8), or belong to a source of higher rank (rule 10).

use super::Rules;
use super::rank::Outranked;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Row, Table};
use crate::message::{Message, message};
use crate::patron::claims::Claims;
use crate::patron::rows::{ALEPH_TABLES, BARCODE, Patron};
use crate::text::{Value, names};
use itertools::Itertools;

/// The codes of z303-plif-modification, each with what it protects.
pub const CODES: [(&str, &str); 5] = [
    ("A", "addresses"),
    ("B", "bor-status"),
    ("D", "expiry-date"),
    ("E", "e-mail"),
    ("1", "everything"),
];

/// The reason why a field is protected.
#[derive(Clone, Copy, PartialEq)]
pub enum ProtectedBy {
    /// The patron has a protection code for the field.
    Code,
    /// `file20 protect` named the field or its table.
    Name,
    /// The setting `keep` names the field.
    Keep,
    /// A source of higher rank has sent the field.
    Source,
    /// The record uses the ID of a duplicate, and a merge kept the other record's value.
    Merge,
}

/// The protection code for a field, by the table of rule 8. Code `1` protects every field too.
fn code_that_protects(field: &Field) -> char {
    if field == z304::EMAIL_ADDRESS {
        'E'
    } else if field.table == z304::TABLE.name {
        'A'
    } else if field == z305::BOR_STATUS {
        'B'
    } else if field == z305::EXPIRY_DATE {
        'D'
    } else {
        '1'
    }
}

/// Whether a row holds the personal details, an address or the card.
fn is_kept_by_merge(row: &Row) -> bool {
    let table = row.table();
    *table == z303::TABLE
        || *table == z304::TABLE
        || (*table == z308::TABLE && row[z308::KEY_TYPE] == *BARCODE)
}

impl ProtectedBy {
    pub const ALL: [Self; 5] = [Self::Code, Self::Name, Self::Keep, Self::Source, Self::Merge];
}

/// Everything that protects one patron from the current run.
#[derive(Default)]
pub struct Protection<'a> {
    codes: Value,
    names: Vec<Value>,
    keep: &'a [&'static Field],
    outranked: Option<Outranked>,
    /// Rule 11.5: whether the record may not overwrite what a merge kept.
    pub keeps_merge: bool,
}

impl<'a> Protection<'a> {
    pub fn new(patron: &Patron, claims: &Claims, rules: &'a Rules) -> Self {
        if !rules.origin.is_subject_to_protection() {
            return Self::default();
        }
        let codes = patron.person().map_or("", |person| &person[z303::PLIF_MODIFICATION]);

        Self {
            codes: codes.trim().to_ascii_uppercase().into(),
            names: patron.protected_names().into_iter().map(Value::from).collect(),
            keep: &rules.keep,
            outranked: Outranked::new(claims, rules),
            keeps_merge: false,
        }
    }

    pub fn codes(&self) -> &str {
        &self.codes
    }

    /// Rule 8.4: returns true if the whole table is protected, so that no row may be added to it.
    pub fn protects_table(&self, table: &Table) -> bool {
        self.names.iter().any(|name| name == table.name)
    }

    pub fn is_outranked(&self) -> bool {
        self.outranked.is_some()
    }

    /// Returns the reason why `field` of `row` may not be changed, if there is one.
    pub fn protected_by(&self, row: &Row, field: &Field) -> Option<ProtectedBy> {
        let code = code_that_protects(field);

        if self.codes.contains(['1', code]) {
            Some(ProtectedBy::Code)
        } else if self.names.iter().any(|name| name == field.label || name == field.table) {
            Some(ProtectedBy::Name)
        } else if self.keep.contains(&field) {
            Some(ProtectedBy::Keep)
        } else if self.keeps_merge && is_kept_by_merge(row) {
            Some(ProtectedBy::Merge)
        } else {
            self.outranked.as_ref()?.covers(row, field).then_some(ProtectedBy::Source)
        }
    }

    /// Returns the report's detail for fields that were withheld.
    pub fn withheld(&self, reason: ProtectedBy, labels: &str) -> Message {
        match reason {
            ProtectedBy::Code => message!(WITHHELD, labels, self.codes),
            ProtectedBy::Name => message!(WITHHELD, labels, self.names.join(" ")),
            ProtectedBy::Keep => message!(KEPT, labels),
            ProtectedBy::Merge => message!(MERGE_KEPT, labels),
            ProtectedBy::Source => message!(OUTRANKED, labels, self.higher_source()),
        }
    }

    /// Returns the reason why a row may not be deleted, which is that a protected field has a
    /// value.
    ///
    /// Rule 8.3: a protected PIN or status does not keep an ID, because a lost card could then
    /// never be withdrawn.
    pub fn reason_to_keep(&self, row: &Row) -> Option<Message> {
        let counts = |field: &Field| {
            *row.table() != z308::TABLE || field == z308::KEY_DATA || field == z308::ID
        };
        let mut held = row.filled().map(|(field, _)| field).filter(|field| counts(field));
        let (reason, field) =
            held.find_map(|field| Some((self.protected_by(row, field)?, field)))?;
        let table = row.table().name;
        let key = key_within_patron(row);
        Some(match reason {
            ProtectedBy::Code => message!(DELETION_WITHHELD, table, key, self.codes),
            ProtectedBy::Name => message!(DELETION_WITHHELD, table, key, self.names.join(" ")),
            ProtectedBy::Keep => message!(DELETION_KEPT, table, key, field.label),
            ProtectedBy::Merge => message!(MERGE_KEPT, format!("{table} {key}")),
            ProtectedBy::Source => message!(DELETION_OUTRANKED, table, key, self.higher_source()),
        })
    }

    /// Returns the reason why the patron may not be deleted, if there is one.
    pub fn reason_to_keep_patron(&self) -> Option<Message> {
        if self.codes.contains('1') {
            return Some(message!(PATRON_DELETION_WITHHELD, self.codes));
        }
        if self.protects_table(&z303::TABLE) {
            return Some(message!(PATRON_DELETION_WITHHELD, z303::TABLE.name));
        }
        self.outranked.as_ref().map(|rank| message!(PATRON_DELETION_OUTRANKED, rank.by()))
    }

    fn higher_source(&self) -> &str {
        self.outranked.as_ref().map_or("", Outranked::by)
    }
}

/// Returns true if the patron's own protection keeps feeds from changing `field`.
pub fn is_protected(patron: &Patron, field: &Field, rules: &Rules) -> bool {
    let of_a_feed = Rules::new(Default::default(), rules.clock.clone());
    let protection = Protection::new(patron, &Claims::default(), &of_a_feed);
    patron.person().is_some_and(|any_row| protection.protected_by(any_row, field).is_some())
}

pub fn key_within_patron(row: &Row) -> String {
    row.key().skip(1).filter(|part| !part.is_empty()).join(" ")
}

/// Returns the fields that a name means. A name without its table, such as `delinq-1`, means that
/// field in every table that has it.
pub fn fields_named(name: &str) -> Result<Vec<&'static Field>, String> {
    let all = || ALEPH_TABLES.iter().flat_map(|table| table.fields.iter().copied());
    let name = name.trim().replace('.', "-");
    let named: Vec<_> = all().filter(|field| field.is_named(&name)).collect();
    if named.is_empty() {
        return Err(format!(
            "no such field; the nearest is {}",
            names::nearest(&name, all().map(|field| field.label))
        ));
    }
    Ok(named)
}
