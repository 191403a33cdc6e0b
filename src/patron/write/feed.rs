//! This module writes a stored patron as a PLIF record, for `file20 export`.

use super::Exported;
use super::plif::RecordWriter;
use crate::layout::tables::{matching, z303, z304, z305, z308};
use crate::layout::value::is_placeholder;
use crate::layout::{Field, Initial, Kind, Row, Rule};
use crate::patron::rows::{ALEPH_TABLES, SYSTEM_ID, is_alias};

/// The choices for writing a record.
#[derive(Clone, Copy)]
pub struct Style {
    pub with_pins: bool,
    /// True if the record updates a copy that has the patron's earlier state, as with `--since`. It
    /// must then give exactly the same rows.
    pub is_replay: bool,
}

impl Style {
    /// Returns true if a load would misread this value unless it is marked as exact. A blank could
    /// be read as "leave it", a lone `%` as a marker, and a sequence as only a preference.
    fn needs_exact(self, field: &Field, value: &str, former: Option<&Row>) -> bool {
        if self.is_replay && [z304::SEQUENCE, z305::SUB_LIBRARY].contains(&field) {
            return true;
        }
        if value == field.blank() {
            let has_default = field.initial != Initial::Blank || field == z305::EXPIRY_DATE;
            let was_cleared = former.is_some_and(|row| !row.is_blank(field));
            return has_default || was_cleared || (self.is_replay && field.kind == Kind::Secret);
        }
        if field == z308::KEY_DATA && is_placeholder(value) {
            return true;
        }
        value.chars().count() == 1 && !value.contains(char::is_alphanumeric)
    }
}

fn begin(id: &str, action: &str) -> RecordWriter {
    let mut writer = RecordWriter::new();
    writer.section(&z303::TABLE, action);
    writer.value(matching::TYPE, SYSTEM_ID, false);
    writer.value(matching::ID, id, is_placeholder(id));
    writer
}

fn delete(writer: &mut RecordWriter, row: &Row, style: Style) {
    writer.section(row.table(), "D");
    for field in row.table().key.iter().filter(|field| field.rule == Rule::Key) {
        writer.value(field, &row[field], style.needs_exact(field, &row[field], None));
    }
}

pub fn deletion(id: &str) -> String {
    begin(id, "D").finish()
}

/// Returns a record that only deletes some IDs, so that later records can give them to other
/// patrons.
pub fn release(id: &str, ids: &[Row], style: Style) -> String {
    let mut writer = begin(id, "X");
    for row in ids {
        delete(&mut writer, row, style);
    }
    writer.finish()
}

pub fn record(patron: &Exported, style: Style) -> String {
    let mut writer = begin(&patron.id, "A");
    for table in ALEPH_TABLES {
        for gone in patron.before[table].iter().filter(|row| patron.has_lost(row)) {
            delete(&mut writer, gone, style);
        }
        for row in &patron.now[table] {
            if *table != z303::TABLE {
                writer.section(table, "A");
            }
            let former = patron.before.find(row).map(|index| &patron.before[table][index]);
            let is_wanted = |field: &Field| {
                field.rule != Rule::System && (style.with_pins || field != z308::VERIFICATION)
            };
            for (field, value) in row.iter().filter(|(field, _)| is_wanted(field)) {
                let has_no_barcode = field == z303::ID && patron.now.barcode().is_none();
                writer.value(
                    field,
                    value,
                    has_no_barcode
                        || (field == z308::KEY_DATA && is_alias(row))
                        || style.needs_exact(field, value, former),
                );
            }
        }
    }
    writer.finish()
}
