//! This module writes the file of `--accepted`. It holds the records that a run accepted, and its
//! expiries, as PLIF that Aleph can load.

use super::plif::{self, RecordWriter};
use crate::layout::tables::{matching, z303, z305, z308};
use crate::layout::value::{Given, ValueConventions, convert, is_placeholder, tidy};
use crate::layout::{Change, Kind, Row, Rule};
use crate::message::MessageId;
use crate::output::{Output, OutputError};
use crate::patron::record::{Action, PlainSection, Record, Section};
use crate::patron::rows::{Patron, SYSTEM_ID, same_id};
use crate::report::Outcome;
use crate::text::Value;

/// Returns the sections of a record in plain form. Call this before the record is checked.
pub fn plain(record: &Record, conventions: &ValueConventions) -> Vec<PlainSection> {
    let plain = |section: &Section| {
        let values = section.values.iter().filter(|given| given.field.rule != Rule::System);
        let values = values.map(|given| (given.field, plain_value(given, conventions))).collect();
        // Rule 6.3: with action I, Aleph would take an incomplete list of IDs for the full one.
        let is_incomplete = *section.table == z308::TABLE && !record.skipped_ids.is_empty();
        let action = match section.action {
            Some(Action::Insert) if is_incomplete => Some(Action::Add),
            action => action,
        };
        PlainSection { table: section.table, action, values }
    };
    record.all_sections().map(plain).collect()
}

/// Returns the record as XML, adjusted to what was stored. It has the kept date where
/// `--extend-only` refused one, and is matched by the ID that really found its patron.
fn as_accepted(record: &Record, outcome: &Outcome) -> String {
    let mut writer = RecordWriter::new();
    // Each z305 section that is not skipped has one line, and they are in the same order.
    let mut lines = outcome.lines.iter().filter(|line| line.table == z305::TABLE.name);
    let mut details = outcome.lines.iter().take(1).flat_map(|line| &line.details);
    let found_by = details.find(|detail| detail.message.msg == MessageId::FOUND_BY_OTHER_ID);
    let found_by = found_by.map_or(&[][..], |detail| &detail.message.values);
    for section in &record.plain {
        writer.section(section.table, section.action.map_or("", Action::letter));
        let has_line = *section.table == z305::TABLE && section.action != Some(Action::Skip);
        let details = if has_line { lines.next().map(|line| &line.details) } else { None };
        let refusal = details
            .into_iter()
            .flatten()
            .find(|detail| detail.message.msg == MessageId::NOT_SHORTENED);
        let kept = refusal.and_then(|detail| detail.message.values.first());
        for (field, value) in &section.values {
            let instead = match *field {
                field if field == z305::EXPIRY_DATE => kept,
                field if field == matching::TYPE => found_by.first(),
                field if field == matching::ID => found_by.get(1),
                _ => None,
            };
            writer.value(field, instead.unwrap_or(value), false);
        }
    }
    writer.finish()
}

fn plain_value(given: &Given, conventions: &ValueConventions) -> Value {
    let mut text = tidy(&given.text);
    text.retain(|c| !crate::text::escape::is_active(c));
    if given.field.kind == Kind::Identifier && is_placeholder(&text) && !given.is_exact {
        return Value::default();
    }
    let is_marker =
        text.chars().all(|c| [conventions.ignore_char, conventions.space_char].contains(&Some(c)));
    let mut converted = text.clone();
    if !is_marker && convert(given.field, &mut converted, conventions.date_order).is_ok() {
        converted
    } else {
        text
    }
}

/// A file of accepted records that is being written.
pub struct Accepted<'a> {
    file: Output<'a>,
    /// The match-id-type of the latest record.
    match_type: Value,
}

/// Returns the z305 rows whose expiry-date was changed.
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

    /// Adds a record. If a returning patron got a former expiry-date back, a second record tells
    /// Aleph of that too.
    pub fn add(
        &mut self,
        record: &Record,
        outcome: &Outcome,
        changes: &[Change],
    ) -> Result<(), OutputError> {
        self.file.push(&as_accepted(record, outcome))?;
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

    /// Adds a record that expires a patron. Aleph may have generated other system IDs, so it names
    /// the patron by the type of ID that the feed uses.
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
