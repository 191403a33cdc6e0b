//! One person's rows against each other.

use super::pair::Pairing;
use super::{Difference, Kind, name_of};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, FieldSet, Row, Table};
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::site::{DefaultPin, Tab100};
use crate::text::Value;
use itertools::Itertools;

/// A table that Aleph's files have.
pub struct Fields {
    pub table: &'static Table,
    pub present: FieldSet,
    pub compared: FieldSet,
}

pub struct RowComparer<'a> {
    pub tables: Vec<Fields>,
    pub pairing: &'a Pairing,
    pub counters: Counters,
    pub tab100: &'a Tab100,
    pub is_strict: bool,
}

/// Aleph's row, and ours.
type Pair<'r> = (Option<&'r Row>, Option<&'r Row>);

impl Fields {
    /// The fields by which rows are the same row, the surest first.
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
        let (aleph_patron, patron) = (id(theirs), id(own));
        let difference = |kind, table: &Table, field, aleph, ours| Difference {
            kind,
            patron: patron.clone(),
            aleph_patron: aleph_patron.clone(),
            table: table.name,
            field,
            aleph,
            ours,
        };
        let lists_people =
            self.tables.iter().any(|fields| [&z303::TABLE, &z308::TABLE].contains(&fields.table));
        if patron.is_none() || (aleph_patron.is_none() && lists_people) {
            let name = |id: &Option<Value>, side| id.as_ref().map(|_| name_of(side));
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
                    differences.push(difference(
                        Kind::Row,
                        fields.table,
                        None,
                        pair.0.map(row_key),
                        pair.1.map(row_key),
                    ));
                    continue;
                };
                for (field, value) in
                    their_row.iter().filter(|(field, _)| fields.compared.has(field))
                {
                    if !their_row.agrees(own_row, field)
                        && !self.is_excused(field, their_row, own_row)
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

    /// Whether two values that differ are as good as the same.
    fn is_excused(&self, field: &Field, their_row: &Row, own_row: &Row) -> bool {
        let (theirs, own) = (their_row[field].trim(), own_row[field].trim());
        let is_generated = |id| !self.is_strict && Counter::Patron.number_of(id).is_some();
        match field {
            _ if theirs == own => true,
            _ if field == z303::ID => is_generated(own),
            // Another system ID is one difference, however many rows carry it.
            _ if field.name == "id" => self.compares(z303::ID) || is_generated(own),
            _ if [z303::PROXY_FOR_ID, z303::PRIMARY_ID].contains(&field) => {
                !self.is_strict && self.pairing.are_paired(theirs, own)
            }
            _ if field == z308::KEY_DATA => {
                same_id(theirs, own)
                    || (!self.is_strict && self.are_generated_ids(their_row, own_row))
            }
            _ if field == z308::VERIFICATION => {
                theirs.is_empty()
                    || own.is_empty()
                    || (!self.is_strict && self.are_generated_pins(their_row, own_row))
            }
            _ => false,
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

/// What tells a row from the patron's others.
fn row_key(row: &Row) -> Value {
    if *row.table() == z304::TABLE {
        return format!("type {}, sequence {}", &row[z304::ADDRESS_TYPE], &row[z304::SEQUENCE])
            .into();
    }
    row.key().skip(1).filter(|part| !part.is_empty()).join(" ").into()
}
