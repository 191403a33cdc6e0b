//! A correction is a change that the desk made with `set` or `merge`, or that a client of the server
//! made. file20 remembers the value that it replaced, and so recognises a feed that has not caught
//! up yet (rule 11).
//!
//! Each row of the correction table has one replaced value:
//!
//! | field | place | former | meaning |
//! |---|---|---|---|
//! | `z304-telephone` | `01` | `555 0100` | Address 01 had this number before it was corrected. |
//! | `lost-card` | `01` | `29000000000101` | This barcode was replaced or barred. |
//! | `merged-id` | `02` | `S9` | This ID of type 02 came from a duplicate that was merged. |
//!
//! The corrected value is not kept here, because it is the one that the patron has. A former PIN
//! stays encrypted.

use super::claims::Claims;
use super::rows::{ALEPH_TABLES, BARCODE, Patron, same_id};
use super::standing::is_barred;
use crate::clock::Clock;
use crate::layout::tables::correction::{FIELD, FORMER, ID, PLACE, TABLE};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Row, Rule};
use crate::text::Value;
use compact_str::format_compact;

pub const LOST_CARD: &str = "lost-card";
const MERGED_ID: &str = "merged-id";

/// Says which of a patron's rows this is. The barcode's row keeps its place when the card changes.
pub fn place(row: &Row) -> Value {
    match row.table() {
        table if *table == z304::TABLE => row[z304::SEQUENCE].into(),
        table if *table == z305::TABLE => row[z305::SUB_LIBRARY].into(),
        table if *table == z308::TABLE && row[z308::KEY_TYPE] == *BARCODE => BARCODE.into(),
        table if *table == z308::TABLE => {
            format_compact!("{} {}", &row[z308::KEY_TYPE], &row[z308::KEY_DATA])
        }
        _ => Value::default(),
    }
}

/// One replaced value, as `show` lists it.
#[derive(serde::Serialize)]
pub struct Correction<'a> {
    pub field: &'a str,
    pub place: &'a str,
    /// The value before the correction. A PIN is masked.
    pub former: &'a str,
}

/// If a row of the correction table holds a former PIN, returns a z308 row that has this PIN. That
/// is the form in which it can be decrypted.
pub fn former_pin(correction: &Row) -> Option<Row> {
    if correction[FIELD] != *z308::VERIFICATION.label || correction.is_blank(FORMER) {
        return None;
    }
    let mut id = Row::blank(&z308::TABLE);
    id.set(z308::ID, &correction[ID]);
    id.set(z308::KEY_TYPE, correction[PLACE].split(' ').next().unwrap_or_default());
    id.set(z308::VERIFICATION, &correction[FORMER]);
    Some(id)
}

impl Patron {
    pub fn corrections(&self) -> impl Iterator<Item = Correction<'_>> {
        self[&TABLE].iter().map(|row| Correction {
            field: &row[FIELD],
            place: &row[PLACE],
            former: if former_pin(row).is_some() {
                z308::VERIFICATION.masked(&row[FORMER])
            } else {
                &row[FORMER]
            },
        })
    }

    /// Returns the values that corrections have replaced in one field of one row.
    pub fn former_values<'a>(
        &'a self,
        field: &'a str,
        place: &'a str,
    ) -> impl Iterator<Item = &'a str> {
        let rows =
            self[&TABLE].iter().filter(move |row| row[FIELD] == *field && row[PLACE] == *place);
        rows.map(|row| &row[FORMER])
    }

    pub fn forget_correction(&mut self, field: &Field, place: &str) {
        self[&TABLE].retain(|row| row[FIELD] != *field.label || row[PLACE] != *place);
    }

    pub fn is_lost_card(&self, barcode: &str) -> bool {
        self.former_values(LOST_CARD, BARCODE).any(|lost| same_id(lost, barcode))
    }

    pub fn has_merged_ids(&self) -> bool {
        self[&TABLE].iter().any(|row| row[FIELD] == *MERGED_ID)
    }

    /// Whether this ID came from a duplicate that was merged into the patron.
    pub fn is_merged_id(&self, key_type: &str, data: &str) -> bool {
        self.former_values(MERGED_ID, key_type).any(|merged| same_id(merged, data))
    }

    /// Whether a feed still lists the record that a merge kept. If no source lists the patron at
    /// all, that is not known, and it is assumed.
    pub fn is_listed_by_kept_id(&self) -> bool {
        let claims = Claims::of(self);
        let is_by_merged_id = |found: Option<(&str, &str)>| {
            found.is_some_and(|(key_type, data)| self.is_merged_id(key_type, data))
        };
        claims.iter().next().is_none()
            || claims.held().any(|claim| !is_by_merged_id(claim.listing.finds_by()))
    }

    /// Remembers every value that has been replaced since `before`.
    pub fn remember_corrections(&mut self, before: &Patron, clock: &Clock) {
        for table in ALEPH_TABLES {
            for new in self[table].clone() {
                let place = place(&new);
                let old = match before[table].iter().find(|old| self::place(old) == place) {
                    Some(old) => old.clone(),
                    None if *table == z308::TABLE => continue,
                    None => Row::new(table, clock),
                };
                let is_correctable = |field: &&Field| {
                    matches!(field.rule, Rule::Clear | Rule::Keep) || *field == z308::KEY_DATA
                };
                for field in old.differences(&new).filter(is_correctable) {
                    self.forget(field.label, &place, &new[field]);
                    self.remember(field.label, &place, &old[field]);
                }
            }
        }
        self.forget_missing_rows();
    }

    /// Remembers a barcode that has been replaced or barred since `before`, and forgets one that has
    /// been put back in force.
    pub fn remember_lost_card(&mut self, before: &Patron) {
        let card = |patron: &Patron| {
            patron.first_id(BARCODE).map(|index| patron[&z308::TABLE][index].clone())
        };
        let (old, Some(new)) = (card(before), card(self)) else { return };
        if let Some(old) = &old {
            if !same_id(&old[z308::KEY_DATA], &new[z308::KEY_DATA]) {
                self.remember(LOST_CARD, BARCODE, &old[z308::KEY_DATA]);
            } else if is_barred(old) == is_barred(&new) {
                return;
            }
        }
        if is_barred(&new) {
            self.remember(LOST_CARD, BARCODE, &new[z308::KEY_DATA]);
        } else {
            self.forget(LOST_CARD, BARCODE, &new[z308::KEY_DATA]);
        }
    }

    /// Remembers which IDs a merge has added to `kept`, and the cards that the `duplicate` had lost.
    pub fn remember_merge(&mut self, kept: &Patron, duplicate: &Patron) {
        for id in self[&z308::TABLE].clone() {
            let (key_type, data) = (&id[z308::KEY_TYPE], &id[z308::KEY_DATA]);
            if kept.find_id(key_type, data).is_none() {
                self.remember(MERGED_ID, key_type, data);
            }
        }
        for card in duplicate.former_values(LOST_CARD, BARCODE) {
            let in_force = self
                .first_id(BARCODE)
                .map(|index| &self[&z308::TABLE][index])
                .filter(|id| !is_barred(id));
            if in_force.is_none_or(|id| !same_id(&id[z308::KEY_DATA], card)) {
                self.remember(LOST_CARD, BARCODE, card);
            }
        }
    }

    /// Forgets the corrections of rows that the patron no longer has. A lost card is never forgotten.
    pub fn forget_missing_rows(&mut self) {
        let is_in_use = |row: &Row| match &row[FIELD] {
            LOST_CARD => true,
            MERGED_ID => self.find_id(&row[PLACE], &row[FORMER]).is_some(),
            label => self
                .rows()
                .any(|own| label.starts_with(own.table().name) && place(own) == row[PLACE]),
        };
        self[&TABLE] = self[&TABLE].iter().filter(|row| is_in_use(row)).cloned().collect();
    }

    fn remember(&mut self, field: &str, place: &str, former: &str) {
        let id = self.person().map_or("", |person| &person[z303::ID]);
        let values = [id, field, place, former];
        let row = Row::from_fn(&TABLE, |column| values[column.index]);
        if self.find(&row).is_none() {
            self[&TABLE].push(row);
        }
    }

    fn forget(&mut self, field: &str, place: &str, former: &str) {
        self[&TABLE]
            .retain(|row| [&row[FIELD], &row[PLACE], &row[FORMER]] != [field, place, former]);
    }
}
