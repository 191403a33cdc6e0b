//! This module writes the PLIF that changes a patron in Aleph from what it was last sent to what
//! they are now.
//!
//! Aleph rejects a whole record if a row that it deletes does not exist, and staff may have deleted
//! that row already. So each deletion is a record of its own.

use super::plif::RecordWriter;
use crate::error::Error;
use crate::layout::tables::z308::{KEY_DATA, KEY_TYPE};
use crate::layout::tables::{matching, z303, z304, z305, z308};
use crate::layout::value::is_placeholder;
use crate::layout::{Field, Row, Rule};
use crate::patron::cipher::PinCipher;
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{ALEPH_TABLES, BARCODE, Patron, SYSTEM_ID, is_alias, same_id};
use crate::patron::standing::is_expired;
use crate::text::Value;
use crate::text::escape::is_active;

/// An ID by which Aleph can find a patron.
#[derive(Clone, PartialEq)]
pub struct Key {
    pub key_type: Value,
    pub id: Value,
}

impl Key {
    pub fn of(row: &Row) -> Self {
        Self { key_type: row[KEY_TYPE].into(), id: row[KEY_DATA].into() }
    }

    /// Returns the patron's main ID. That is their ID of the `wanted` type, or else the system ID,
    /// or else any other, with a barcode as the last choice.
    pub fn main(patron: &Patron, wanted: &str) -> Option<Self> {
        let own = patron.person().map(Row::owner).filter(|id| !id.is_empty());
        let own = own.map(|id| Self { key_type: SYSTEM_ID.into(), id: id.into() });
        let all = patron[&z308::TABLE].iter().map(Self::of).chain(own);
        all.min_by_key(|Self { key_type, .. }| {
            (key_type != wanted, key_type != SYSTEM_ID, key_type == BARCODE)
        })
    }

    pub fn is_of(&self, patron: &Patron) -> bool {
        let is_own = |person: &Row| self.key_type == SYSTEM_ID && same_id(person.owner(), &self.id);
        patron.find_id(&self.key_type, &self.id).is_some() || patron.person().is_some_and(is_own)
    }

    pub fn as_row(&self) -> Row {
        let mut row = Row::blank(&z308::TABLE);
        row.set(KEY_TYPE, &self.key_type);
        row.set(KEY_DATA, &self.id);
        row
    }

    fn begin(&self, action: &str) -> RecordWriter {
        let mut writer = RecordWriter::new();
        writer.section(&z303::TABLE, action);
        writer.value(matching::TYPE, &self.key_type, false);
        writer.value(matching::ID, &self.id, false);
        writer
    }

    fn deleting<'r>(&self, rows: impl IntoIterator<Item = &'r Row>) -> String {
        let record = |row: &Row| {
            let mut writer = self.begin("X");
            section(&mut writer, row, "D");
            writer.finish()
        };
        rows.into_iter().map(record).collect()
    }
}

/// Starts a section, and writes the fields that identify its row.
fn section(writer: &mut RecordWriter, row: &Row, action: &str) {
    writer.section(row.table(), action);
    for (field, value) in row.iter().filter(|(field, _)| field.rule == Rule::Key) {
        writer.value(field, value, false);
    }
}

/// Returns a patron without the values that Aleph makes for itself, such as generated IDs and time
/// stamps.
pub fn for_aleph(stored: Patron, counters: &Counters, with_pins: bool) -> Patron {
    let is_generated = |id: &str| counters.has_passed(Counter::Patron, id);
    let is_sent = |row: &Row| {
        let key_type = &row[KEY_TYPE];
        let id = &row[KEY_DATA];
        let is_made_here = match key_type {
            SYSTEM_ID => is_generated(id) || is_alias(row),
            BARCODE => is_generated(id) || counters.has_passed(Counter::Barcode, id),
            _ => false,
        };
        let is_second_card = key_type == BARCODE && stored.barcode() != Some(id);
        !(id.is_empty() || is_placeholder(id) || is_made_here || is_second_card)
    };
    let is_kept = |row: &Row, field: &Field| {
        if field == z308::VERIFICATION || field == z308::ID {
            // The patron's ID is needed to decrypt the PIN.
            with_pins
        } else if [z303::ID, z303::PROXY_FOR_ID, z303::PRIMARY_ID].contains(&field) {
            !is_generated(&row[field])
        } else {
            field.rule != Rule::System
        }
    };
    let mut patron = Patron::default();
    for row in stored.rows().filter(|row| *row.table() != z308::TABLE || is_sent(row)) {
        let mut sent =
            Row::from_fn(row.table(), |field| if is_kept(row, field) { &row[field] } else { "" });
        for (field, value) in
            row.iter().filter(|(field, value)| value.contains(is_active) && is_kept(row, field))
        {
            sent.set(field, value.replace(is_active, " "));
        }
        patron[row.table()].push(sent);
    }
    patron
}

/// Returns the row of `patron` that a section for `row` would find.
fn counterpart<'p>(patron: &'p Patron, row: &Row) -> Option<&'p Row> {
    let keys =
        row.table().fields.iter().filter(|field| field.rule == Rule::Key && **field != z303::ID);
    patron[row.table()].iter().find(|own| keys.clone().all(|field| own.agrees(row, field)))
}

/// The change in one patron since Aleph was last sent them.
pub struct Update<'a> {
    pub had: &'a Patron,
    pub now: &'a Patron,
    /// The IDs in `had` that now belong to another patron.
    pub moved: &'a [Row],
    pub known_by: &'a Key,
    /// The ID by which the patron is found from now on.
    pub main: &'a Key,
    /// If this is true, the values that have not changed are sent too.
    pub is_whole: bool,
}

impl Update<'_> {
    /// Returns two texts: the records that must come before those of any other patron, and the
    /// rest.
    pub fn records(&self, cipher: Option<&PinCipher>) -> Result<(String, String), Error> {
        // If the patron's main ID goes to someone else, they are found by an ID that they keep.
        let mut kept = self.had[&z308::TABLE].iter().map(Key::of).filter(|key| key.is_of(self.now));
        let gives_main = self.moved.iter().any(|row| Key::of(row) == *self.known_by);
        let finder = kept.next().filter(|_| gives_main).unwrap_or_else(|| self.known_by.clone());

        let mut before = Vec::new();
        let mut after = Vec::new();
        for row in self.had.rows().filter(|row| counterpart(self.now, row).is_none()) {
            let key = (*row.table() == z308::TABLE).then(|| Key::of(row));
            match key {
                Some(key) if self.moved.contains(row) && key != finder => before.push(row),
                Some(key) if key.key_type == SYSTEM_ID => {}
                // A new barcode replaces the old one, so no deletion is needed.
                Some(key) if key.key_type == BARCODE && self.now.barcode().is_some() => {}
                None if *row.table() == z304::TABLE => before.push(row),
                _ => after.push(row),
            }
        }
        Ok((finder.deleting(before), self.changes(&finder, cipher)? + &self.main.deleting(after)))
    }

    /// Returns the fields of `row` whose values Aleph does not have yet.
    fn news(&self, row: &Row) -> Vec<&'static Field> {
        let former = counterpart(self.had, row);
        let is_news = |field: &&Field| match (field.rule, former) {
            (Rule::System, _) => false,
            (Rule::Key, _) => *field == z303::ID && self.is_whole && !row.is_blank(field),
            (Rule::Once, Some(_)) if !self.is_whole => false,
            (_, Some(former)) if !former.agrees(row, field) => {
                !(row[field].is_empty() && field.rule == Rule::Keep)
            }
            _ => (self.is_whole || former.is_none()) && !row.is_blank(field),
        };
        row.table().fields.iter().copied().filter(is_news).collect()
    }

    fn changes(&self, finder: &Key, cipher: Option<&PinCipher>) -> Result<String, Error> {
        let is_news =
            |row: &Row| counterpart(self.had, row).is_none() || !self.news(row).is_empty();
        if !self.now.rows().any(is_news) {
            return Ok(String::new());
        }
        let has_changed = self.now.person().is_some_and(is_news);
        let mut writer = finder.begin(if self.is_whole {
            "A"
        } else if has_changed {
            "U"
        } else {
            "X"
        });
        for table in ALEPH_TABLES {
            // A section updates the first address of its type that no earlier section has used. The
            // addresses that Aleph has must therefore come before the new ones.
            let (known, new): (Vec<_>, Vec<_>) =
                self.now[table].iter().partition(|row| counterpart(self.had, row).is_some());
            let has_new_twin = |row: &Row| {
                *table == z304::TABLE
                    && new.iter().any(|address| address.agrees(row, z304::ADDRESS_TYPE))
            };
            for row in known.iter().chain(&new).filter(|row| is_news(row) || has_new_twin(row)) {
                if *table != z303::TABLE {
                    section(&mut writer, row, "A");
                }
                for field in self.news(row) {
                    match cipher.filter(|_| field == z308::VERIFICATION) {
                        Some(cipher) => writer.value(field, &cipher.decrypt(row)?, false),
                        None => writer.value(field, &row[field], false),
                    }
                }
            }
        }
        Ok(writer.finish())
    }
}

/// Returns the records that withdraw a patron. They expire the valid z305 rows, and free the
/// barcode and the `moved` IDs. `had` is updated to match.
pub fn withdrawal(had: &mut Patron, main: &Key, moved: &[Row], today: &str) -> String {
    let mut records = String::new();
    for row in had[&z305::TABLE].iter_mut().filter(|row| !is_expired(row, today)) {
        row.set(z305::EXPIRY_DATE, today);
        let mut writer = main.begin("X");
        section(&mut writer, row, "U");
        writer.value(z305::EXPIRY_DATE, today, false);
        records += &writer.finish();
    }
    let is_freed =
        |row: &mut Row| moved.contains(row) || (row[KEY_TYPE] == *BARCODE && Key::of(row) != *main);
    let mut freed: Vec<_> = had[&z308::TABLE].extract_if(.., is_freed).collect();
    freed.sort_by_key(|row| Key::of(row) == *main);
    records + &main.deleting(&freed)
}
