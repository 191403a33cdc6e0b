//! What a run accepted, as PLIF that Aleph can load.

use super::plif::{self, RecordWriter};
use crate::layout::tables::{matching, z303, z305, z308};
use crate::layout::value::{Given, Spelling, convert, is_placeholder, tidy};
use crate::layout::{Change, Kind, Row, Rule};
use crate::output::{Output, OutputError};
use crate::patron::record::{Action, Record};
use crate::patron::rows::{Patron, SYSTEM_ID, same_id};
use crate::text::Value;

/// A record that has not been checked yet, with its markers as sent and its values in their usual form.
pub fn plain(record: &Record, spelling: &Spelling) -> String {
    let mut writer = RecordWriter::new();
    for section in record.all_sections() {
        writer.section(section.table, section.action.map_or("", Action::letter));
        for given in section.values.iter().filter(|given| given.field.rule != Rule::System) {
            writer.value(given.field, &plain_value(given, spelling), false);
        }
    }
    writer.finish()
}

fn plain_value(given: &Given, spelling: &Spelling) -> Value {
    let mut text = tidy(&given.text);
    text.retain(|c| !crate::text::escape::is_active(c));
    if given.field.kind == Kind::Identifier && is_placeholder(&text) && !given.is_exact {
        return Value::default();
    }
    let is_marker =
        text.chars().all(|c| [spelling.ignore_char, spelling.space_char].contains(&Some(c)));
    let mut converted = text.clone();
    if !is_marker && convert(given.field, &mut converted, spelling.date_order).is_ok() {
        converted
    } else {
        text
    }
}

pub struct Accepted<'a> {
    file: Output<'a>,
    /// That of the latest record.
    match_type: Value,
}

/// The z305 rows whose expiry-date the changes moved.
fn redated(changes: &[Change]) -> impl Iterator<Item = &Row> {
    changes.iter().filter_map(|change| match change {
        Change::Update { old, new }
            if *new.table() == z305::TABLE && !old.agrees(new, z305::EXPIRY_DATE) =>
        {
            Some(new)
        }
        _ => None,
    })
}

impl<'a> Accepted<'a> {
    pub fn new(mut file: Output<'a>) -> Result<Self, OutputError> {
        file.push(&plif::head(false))?;
        Ok(Self { file, match_type: Value::default() })
    }

    /// A patron who is back may have got a former expiry-date, which Aleph must be told too.
    pub fn add(&mut self, record: &Record, changes: &[Change]) -> Result<(), OutputError> {
        self.file.push(record.plain.as_deref().unwrap_or_default())?;
        self.match_type = record.match_type().into();
        let is_sent = |row: &&Row| {
            let mut rights = record.sections_of(&z305::TABLE);
            rights.any(|sent| {
                sent.get(z305::SUB_LIBRARY) == Some(&row[z305::SUB_LIBRARY])
                    && sent.get(z305::EXPIRY_DATE).is_some()
            })
        };
        self.redate(
            (record.match_type(), record.match_id()),
            redated(changes).filter(|row| !is_sent(row)),
        )
    }

    /// Aleph may have generated other IDs than ours, so the patron is named as the feed would.
    pub fn add_expired(&mut self, patron: &Patron, changes: &[Change]) -> Result<(), OutputError> {
        let ids = patron[&z308::TABLE].iter().filter(|row| !row.is_blank(z308::KEY_DATA));
        let best = ids.min_by_key(|row| {
            (row[z308::KEY_TYPE] != *self.match_type, same_id(&row[z308::KEY_DATA], row.owner()))
        });
        let system_id = (SYSTEM_ID, patron.person().map_or("", Row::owner));
        self.redate(
            best.map_or(system_id, |row| (&row[z308::KEY_TYPE], &row[z308::KEY_DATA])),
            redated(changes),
        )
    }

    fn redate<'r>(
        &mut self,
        (key_type, id): (&str, &str),
        rights: impl Iterator<Item = &'r Row>,
    ) -> Result<(), OutputError> {
        let mut rights = rights.peekable();
        if rights.peek().is_none() {
            return Ok(());
        }
        let mut writer = RecordWriter::new();
        writer.section(&z303::TABLE, "X");
        writer.value(matching::TYPE, key_type, false);
        writer.value(matching::ID, id, false);
        for row in rights {
            writer.section(&z305::TABLE, "U");
            for field in [z305::SUB_LIBRARY, z305::BOR_STATUS, z305::EXPIRY_DATE] {
                writer.value(field, &row[field], false);
            }
        }
        self.file.push(&writer.finish())
    }

    pub fn finish(mut self) -> Result<Output<'a>, OutputError> {
        self.file.push(plif::FOOT)?;
        Ok(self.file)
    }
}
