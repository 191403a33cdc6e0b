//! What a feed may not change: what is protected for the patron, the fields named by `--keep`, and
//! what a source of higher rank holds.

use super::Rules;
use super::rank::Outranked;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Row, Table};
use crate::message::{Note, note};
use crate::patron::claims::Claims;
use crate::patron::rows::{ALEPH_TABLES, Patron};
use crate::text::{Value, names};
use itertools::Itertools;

/// The codes of z303-plif-modification, and what each covers.
pub const CODES: [(&str, &str); 5] = [
    ("A", "addresses"),
    ("B", "bor-status"),
    ("D", "expiry-date"),
    ("E", "e-mail"),
    ("1", "everything"),
];

/// What withholds a change.
#[derive(Clone, Copy, PartialEq)]
pub enum Cover {
    Code,
    /// A field or table that `protect` named.
    Name,
    Keep,
    Source,
}

impl Cover {
    pub const ALL: [Self; 4] = [Self::Code, Self::Name, Self::Keep, Self::Source];
}

#[derive(Default)]
pub struct Protection<'a> {
    codes: Value,
    names: Vec<Value>,
    keep: &'a [&'static Field],
    outranked: Option<Outranked>,
}

impl<'a> Protection<'a> {
    pub fn new(patron: &Patron, claims: &Claims, rules: &'a Rules) -> Self {
        if !rules.speaker.is_restrained() {
            return Self::default();
        }
        let codes = patron.person().map_or("", |person| &person[z303::PLIF_MODIFICATION]);

        Self {
            codes: codes.trim().to_ascii_uppercase().into(),
            names: patron.protected_names().into_iter().map(Value::from).collect(),
            keep: &rules.keep,
            outranked: Outranked::new(claims, rules),
        }
    }

    pub fn codes(&self) -> &str {
        &self.codes
    }

    /// Whether the feed may not even add a row.
    pub fn closes(&self, table: &Table) -> bool {
        self.names.iter().any(|name| name == table.name)
    }

    pub fn is_outranked(&self) -> bool {
        self.outranked.is_some()
    }

    /// What stops `field` of `row` being changed.
    pub fn cover(&self, row: &Row, field: &Field) -> Option<Cover> {
        let code = match field {
            _ if field == z304::EMAIL_ADDRESS => 'E',
            _ if field.table == z304::TABLE.name => 'A',
            _ if field == z305::BOR_STATUS => 'B',
            _ if field == z305::EXPIRY_DATE => 'D',
            _ => '1',
        };

        if self.codes.contains(['1', code]) {
            Some(Cover::Code)
        } else if self.names.iter().any(|name| name == field.label || name == field.table) {
            Some(Cover::Name)
        } else if self.keep.contains(&field) {
            Some(Cover::Keep)
        } else {
            self.outranked.as_ref()?.covers(row, field).then_some(Cover::Source)
        }
    }

    /// The detail for fields that were not updated.
    pub fn withheld(&self, cover: Cover, labels: &str) -> Note {
        match cover {
            Cover::Code => note!(WITHHELD, labels, self.codes),
            Cover::Name => note!(WITHHELD, labels, self.names.join(" ")),
            Cover::Keep => note!(KEPT, labels),
            Cover::Source => note!(OUTRANKED, labels, self.higher_source()),
        }
    }

    /// Why a row is not deleted: a covered field holds something. A kept PIN or status does not hold
    /// on to an ID, or a lost card could never be withdrawn.
    pub fn keeps(&self, row: &Row) -> Option<Note> {
        let counts = |field: &Field| {
            *row.table() != z308::TABLE || field == z308::KEY_DATA || field == z308::ID
        };
        let mut held = row.filled().map(|(field, _)| field).filter(|field| counts(field));
        let (cover, field) = held.find_map(|field| Some((self.cover(row, field)?, field)))?;
        let (table, key) = (row.table().name, key_within_patron(row));
        Some(match cover {
            Cover::Code => note!(DELETION_WITHHELD, table, key, self.codes),
            Cover::Name => note!(DELETION_WITHHELD, table, key, self.names.join(" ")),
            Cover::Keep => note!(DELETION_KEPT, table, key, field.label),
            Cover::Source => note!(DELETION_OUTRANKED, table, key, self.higher_source()),
        })
    }

    /// Why the patron is not deleted.
    pub fn keeps_patron(&self) -> Option<Note> {
        match &self.outranked {
            _ if self.codes.contains('1') => Some(note!(PATRON_DELETION_WITHHELD, self.codes)),
            _ if self.closes(&z303::TABLE) => {
                Some(note!(PATRON_DELETION_WITHHELD, z303::TABLE.name))
            }
            rank => rank.as_ref().map(|rank| note!(PATRON_DELETION_OUTRANKED, rank.by())),
        }
    }

    fn higher_source(&self) -> &str {
        self.outranked.as_ref().map_or("", Outranked::by)
    }
}

/// Whether the patron's own protection keeps feeds from `field`.
pub fn is_protected(patron: &Patron, field: &Field, rules: &Rules) -> bool {
    let of_a_feed = Rules::new(Default::default(), rules.clock.clone());
    let protection = Protection::new(patron, &Claims::default(), &of_a_feed);
    patron.person().is_some_and(|any_row| protection.cover(any_row, field).is_some())
}

pub fn key_within_patron(row: &Row) -> String {
    row.key().skip(1).filter(|part| !part.is_empty()).join(" ")
}

/// The fields that `--keep NAME` means: one, or all that share a name given without its table.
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
