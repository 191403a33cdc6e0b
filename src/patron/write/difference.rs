//! Plain PLIF that takes a live Aleph from what it was sent of a patron to what they are now.
//!
//! Aleph rejects a whole record if a row that it deletes is not there, and its own desk may have
//! been first. So deletions have records of their own.

use super::plif::RecordWriter;
use crate::error::Error;
use crate::layout::tables::z308::{KEY_DATA, KEY_TYPE};
use crate::layout::tables::{matching, z303, z304, z305, z308};
use crate::layout::value::is_placeholder;
use crate::layout::{Field, Row, Rule};
use crate::order::Order;
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{ALEPH_TABLES, BARCODE, Patron, SYSTEM_ID, is_alias, same_id};
use crate::patron::seal::Sealer;
use crate::patron::standing::has_run_out;
use crate::text::Value;
use crate::text::escape::is_active;

/// An ID that Aleph can find a patron by.
#[derive(Clone, PartialEq)]
pub struct Key {
    pub key_type: Value,
    pub id: Value,
}

impl Key {
    pub fn of(row: &Row) -> Self {
        Self { key_type: row[KEY_TYPE].into(), id: row[KEY_DATA].into() }
    }

    /// Their ID of the `wanted` type, else the system ID, else any: a barcode last.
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

/// Opens a section, with the fields that find its row.
fn section(writer: &mut RecordWriter, row: &Row, action: &str) {
    writer.section(row.table(), action);
    for (field, value) in row.iter().filter(|(field, _)| field.rule == Rule::Key) {
        writer.value(field, value, false);
    }
}

/// A patron without what Aleph makes for itself: generated IDs, stamps and the like.
pub fn for_aleph(stored: Patron, counters: &Counters, with_pins: bool) -> Patron {
    let is_generated = |id: &str| counters.has_passed(Counter::Patron, id);
    let is_sent = |row: &Row| {
        let (key_type, id) = (&row[KEY_TYPE], &row[KEY_DATA]);
        let is_made_here = match key_type {
            SYSTEM_ID => is_generated(id) || is_alias(row),
            BARCODE => is_generated(id) || counters.has_passed(Counter::Barcode, id),
            _ => false,
        };
        let is_second_card = key_type == BARCODE && stored.barcode() != Some(id);
        !(id.is_empty() || is_placeholder(id) || is_made_here || is_second_card)
    };
    let is_kept = |row: &Row, field: &Field| match field {
        // A PIN is sealed for its patron.
        _ if field == z308::VERIFICATION || field == z308::ID => with_pins,
        _ if [z303::ID, z303::PROXY_FOR_ID, z303::PRIMARY_ID].contains(&field) => {
            !is_generated(&row[field])
        }
        _ => field.rule != Rule::System,
    };
    let mut patron = Patron::default();
    for row in stored.rows().filter(|row| *row.table() != z308::TABLE || is_sent(row)) {
        let mut sent = Row::from_fn(row.table(), |it| if is_kept(row, it) { &row[it] } else { "" });
        for (field, value) in
            row.iter().filter(|(it, value)| value.contains(is_active) && is_kept(row, it))
        {
            sent.set(field, value.replace(is_active, " "));
        }
        patron[row.table()].push(sent);
    }
    patron
}

/// The row of `patron` that a section for `row` would find.
fn counterpart<'p>(patron: &'p Patron, row: &Row) -> Option<&'p Row> {
    let keys =
        row.table().fields.iter().filter(|field| field.rule == Rule::Key && **field != z303::ID);
    patron[row.table()].iter().find(|own| keys.clone().all(|field| own.agrees(row, field)))
}

pub struct Update<'a> {
    pub had: &'a Patron,
    pub now: &'a Patron,
    /// The IDs in `had` that another patron is to get.
    pub moved: &'a [Row],
    pub known_by: &'a Key,
    /// What they are known by from now on.
    pub main: &'a Key,
    /// Whether to send what has not changed too.
    pub is_whole: bool,
}

impl Update<'_> {
    /// The records that must come before any other patron's, and the rest.
    pub fn records(&self, sealer: Option<&Sealer>) -> Result<(String, String), Error> {
        // One who gives their main ID away is found by an ID that they keep.
        let mut kept = self.had[&z308::TABLE].iter().map(Key::of).filter(|key| key.is_of(self.now));
        let gives_main = self.moved.iter().any(|row| Key::of(row) == *self.known_by);
        let finder = kept.next().filter(|_| gives_main).unwrap_or_else(|| self.known_by.clone());

        let (mut before, mut after) = (Vec::new(), Vec::new());
        for row in self.had.rows().filter(|row| counterpart(self.now, row).is_none()) {
            let key = (*row.table() == z308::TABLE).then(|| Key::of(row));
            match key {
                Some(key) if self.moved.contains(row) && key != finder => before.push(row),
                Some(key) if key.key_type == SYSTEM_ID => {}
                // A new card takes the place of the old.
                Some(key) if key.key_type == BARCODE && self.now.barcode().is_some() => {}
                None if *row.table() == z304::TABLE => before.push(row),
                _ => after.push(row),
            }
        }
        Ok((finder.deleting(before), self.changes(&finder, sealer)? + &self.main.deleting(after)))
    }

    /// The fields of `row` that Aleph does not have yet.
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

    fn changes(&self, finder: &Key, sealer: Option<&Sealer>) -> Result<String, Error> {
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
            // A section finds the first address of its type that no earlier section has taken, so
            // the known ones come first.
            let (known, new): (Vec<_>, Vec<_>) =
                self.now[table].iter().partition(|row| counterpart(self.had, row).is_some());
            let has_new_twin = |row: &Row| {
                *table == z304::TABLE && new.iter().any(|it| it.agrees(row, z304::ADDRESS_TYPE))
            };
            for row in known.iter().chain(&new).filter(|row| is_news(row) || has_new_twin(row)) {
                if *table != z303::TABLE {
                    section(&mut writer, row, "A");
                }
                for field in self.news(row) {
                    match sealer.filter(|_| field == z308::VERIFICATION) {
                        Some(sealer) => writer.value(field, &sealer.unseal(row)?, false),
                        None => writer.value(field, &row[field], false),
                    }
                }
            }
        }
        Ok(writer.finish())
    }
}

/// Expires what has not run out, and frees the barcode and the `moved` IDs. `had` follows.
pub fn withdrawal(had: &mut Patron, main: &Key, moved: &[Row], today: &str) -> String {
    let mut records = String::new();
    for row in had[&z305::TABLE].iter_mut().filter(|row| !has_run_out(row, today)) {
        row.set(z305::EXPIRY_DATE, today);
        let mut writer = main.begin("X");
        section(&mut writer, row, "U");
        writer.value(z305::EXPIRY_DATE, today, false);
        records += &writer.finish();
    }
    let is_freed =
        |row: &mut Row| moved.contains(row) || (row[KEY_TYPE] == *BARCODE && Key::of(row) != *main);
    let mut freed: Vec<_> = had[&z308::TABLE].extract_if(.., is_freed).collect();
    freed.order_by_key(|row| Key::of(row) == *main);
    records + &main.deleting(&freed)
}
