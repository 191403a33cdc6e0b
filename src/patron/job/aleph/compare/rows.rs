//! This module compares the rows that Aleph and file20 have for one person.

use super::pair::Pairing;
use super::{Difference, Kind};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, FieldSet, Row, Table};
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::site::{DefaultPin, Tab100};
use crate::text::Value;
use itertools::Itertools;

/// A table that Aleph's files hold, with the fields that they have and the fields that are
/// compared.
pub struct Fields {
    pub table: &'static Table,
    pub present: FieldSet,
    pub compared: FieldSet,
}

/// Finds the differences between the two sides' rows for one person.
pub struct RowComparer<'a> {
    pub tables: Vec<Fields>,
    pub pairing: &'a Pairing,
    pub counters: Counters,
    pub tab100: &'a Tab100,
    pub is_strict: bool,
}

/// A row of Aleph's, and the matching row of file20's.
type Pair<'r> = (Option<&'r Row>, Option<&'r Row>);

impl Fields {
    /// Returns the sets of fields by which two rows are matched, the most reliable first.
    fn keys(&self) -> &'static [&'static [&'static Field]] {
        match self.table.name {
            "z303" => &[&[]],
            "z304" if self.present.has(z304::ADDRESS_TYPE) => {
                &[&[z304::ADDRESS_TYPE, z304::SEQUENCE], &[z304::ADDRESS_TYPE], &[z304::SEQUENCE]]
            }
            "z304" => &[&[z304::SEQUENCE]],
            "z305" => &[&[z305::SUB_LIBRARY]],
            _ => &[
                &[z308::KEY_TYPE, z308::KEY_DATA, z308::USER_LIBRARY],
                &[z308::KEY_TYPE, z308::KEY_DATA],
                &[z308::KEY_TYPE],
            ],
        }
    }

    fn pairs<'r>(&self, theirs: &'r Patron, own: &'r Patron) -> Vec<Pair<'r>> {
        let mut pairs = theirs[self.table].iter().map(|row| (Some(row), None)).collect_vec();
        let mut left = own[self.table].iter().collect_vec();
        for key in self.keys() {
            for (their_row, own_row) in pairs.iter_mut().filter(|(_, own_row)| own_row.is_none()) {
                let is_same = |row: &&Row| {
                    their_row.is_some_and(|theirs| {
                        key.iter().all(|&field| same_id(&theirs[field], &row[field]))
                    })
                };
                *own_row = left.iter().position(is_same).map(|index| left.remove(index));
            }
        }
        pairs.extend(left.into_iter().map(|row| (None, Some(row))));
        pairs
    }
}

impl RowComparer<'_> {
    pub fn compares(&self, field: &Field) -> bool {
        self.tables
            .iter()
            .any(|fields| fields.table.name == field.table && fields.compared.has(field))
    }

    pub fn differences(&self, theirs: &Patron, own: &Patron) -> Vec<Difference> {
        let id = |patron: &Patron| patron.rows().next().map(|row| Value::from(row.owner()));
        let aleph_patron = id(theirs);
        let patron = id(own);
        let difference = |kind, table: &Table, field, aleph, ours| Difference {
            kind,
            patron: patron.clone(),
            aleph_patron: aleph_patron.clone(),
            table: table.name,
            field,
            aleph,
            ours,
            row_code: None,
        };
        let lists_people =
            self.tables.iter().any(|fields| [&z303::TABLE, &z308::TABLE].contains(&fields.table));
        if patron.is_none() || (aleph_patron.is_none() && lists_people) {
            let name = |id: &Option<Value>, side: &Patron| id.as_ref().map(|_| side.name().into());
            return vec![difference(
                Kind::Patron,
                &z303::TABLE,
                None,
                name(&aleph_patron, theirs),
                name(&patron, own),
            )];
        }
        let mut differences = Vec::new();
        for fields in &self.tables {
            for pair in fields.pairs(theirs, own) {
                let (Some(their_row), Some(own_row)) = pair else {
                    let (aleph, ours) = (pair.0.map(row_key), pair.1.map(row_key));
                    differences.push(Difference {
                        row_code: pair.0.or(pair.1).and_then(row_code),
                        ..difference(Kind::Row, fields.table, None, aleph, ours)
                    });
                    continue;
                };
                for (field, value) in
                    their_row.iter().filter(|(field, _)| fields.compared.has(field))
                {
                    if !their_row.agrees(own_row, field)
                        && !self.counts_as_equal(field, their_row, own_row)
                    {
                        let shown = |value| Some(field.masked(value).into());
                        differences.push(difference(
                            Kind::Field,
                            fields.table,
                            Some(field),
                            shown(value),
                            shown(&own_row[field]),
                        ));
                    }
                }
            }
        }
        differences
    }

    /// Returns true if two different values do not count as a difference, for example because each
    /// loader generated its own.
    fn counts_as_equal(&self, field: &Field, their_row: &Row, own_row: &Row) -> bool {
        let theirs = their_row[field].trim();
        let own = own_row[field].trim();
        let is_generated = |id| !self.is_strict && Counter::Patron.number_of(id).is_some();
        if theirs == own {
            true
        } else if field == z303::ID {
            is_generated(own)
        } else if field.name == "id" {
            // A different system ID counts once, in z303, and not again for each of the patron's
            // other rows.
            self.compares(z303::ID) || is_generated(own)
        } else if [z303::PROXY_FOR_ID, z303::PRIMARY_ID].contains(&field) {
            !self.is_strict && self.pairing.are_paired(theirs, own)
        } else if field == z308::KEY_DATA {
            same_id(theirs, own) || (!self.is_strict && self.are_generated_ids(their_row, own_row))
        } else if field == z308::VERIFICATION {
            let is_unknown = theirs.is_empty() || own.is_empty();
            is_unknown || (!self.is_strict && self.are_generated_pins(their_row, own_row))
        } else {
            false
        }
    }

    fn are_generated_ids(&self, theirs: &Row, own: &Row) -> bool {
        let is_copy = |row: &Row| same_id(&row[z308::KEY_DATA], row.owner());
        let is_serial =
            |row: &Row| self.counters.has_passed(Counter::Barcode, &row[z308::KEY_DATA]);
        let is_drawn = is_serial(own) && (self.tab100.barcode_from_counter || is_serial(theirs));
        match &own[z308::KEY_TYPE] {
            SYSTEM_ID => is_copy(theirs) && is_copy(own),
            BARCODE => (is_copy(theirs) && is_copy(own)) || is_drawn,
            _ => false,
        }
    }

    fn are_generated_pins(&self, theirs: &Row, own: &Row) -> bool {
        let source = match &own[z308::KEY_TYPE] {
            SYSTEM_ID => self.tab100.system_id_pin,
            BARCODE => self.tab100.barcode_pin,
            _ => return false,
        };
        let is_copy = |row: &Row| row[z308::VERIFICATION] == row[z308::KEY_DATA];
        let is_drawn = source == DefaultPin::Counter
            && self.counters.has_passed(Counter::Pin, &own[z308::VERIFICATION]);
        is_drawn || (is_copy(theirs) && is_copy(own))
    }
}

/// Returns the code that says what kind of row this is. A z303 row has none.
fn row_code(row: &Row) -> Option<(&'static Field, Value)> {
    let codes = [z304::ADDRESS_TYPE, z305::SUB_LIBRARY, z308::KEY_TYPE];
    let field = codes.into_iter().find(|field| field.table == row.table().name)?;
    Some((field, row[field].into()))
}

/// Returns the text that tells a row from the patron's other rows in its table.
fn row_key(row: &Row) -> Value {
    if *row.table() == z304::TABLE {
        return format!("type {}, sequence {}", &row[z304::ADDRESS_TYPE], &row[z304::SEQUENCE])
            .into();
    }
    row.key().skip(1).filter(|part| !part.is_empty()).join(" ").into()
}
