//! A stored patron as a PLIF record.

use super::Exported;
use crate::layout::tables::{matching, z303, z304, z305};
use crate::layout::{Field, Initial, Kind, Row, Rule};
use crate::patron::rows::{ALEPH_TABLES, SYSTEM_ID};
use crate::patron::write::plif::RecordWriter;

/// Whether a load would take this stored value for something else: a blank for "use the default",
/// or a lone sign for a marker.
fn needs_exact(field: &Field, value: &str) -> bool {
    let has_default = field.initial != Initial::Blank || field == z305::EXPIRY_DATE;
    (has_default && value == field.blank())
        || (value.chars().count() == 1 && !value.contains(char::is_alphanumeric))
}

pub fn record(patron: &Exported, with_pins: bool) -> String {
    let mut writer = RecordWriter::new();
    writer.section(&z303::TABLE, if patron.is_deleted() { "D" } else { "A" });
    writer.value(matching::TYPE, SYSTEM_ID, false);
    writer.value(matching::ID, &patron.id, false);
    for table in ALEPH_TABLES.into_iter().filter(|_| !patron.is_deleted()) {
        for gone in patron.before[table].iter().filter(|row| is_gone(row, patron)) {
            writer.section(table, "D");
            let keys = table.key.iter().filter(|field| field.rule == Rule::Key);
            keys.for_each(|field| writer.value(field, &gone[field], false));
        }
        for row in &patron.now[table] {
            if *table != z303::TABLE {
                writer.section(table, "A");
            }
            for (field, value) in row.iter().filter(|(field, _)| {
                field.rule != Rule::System && (with_pins || field.kind != Kind::Secret)
            }) {
                writer.value(
                    field,
                    value,
                    needs_exact(field, value)
                        || (field == z303::ID && patron.now.barcode().is_none()),
                );
            }
        }
    }
    writer.finish()
}

/// A feed cannot change an address's type, so one whose sequence has another type now is gone too.
fn is_gone(row: &Row, patron: &Exported) -> bool {
    let now = patron.now.find(row).map(|index| &patron.now[row.table()][index]);
    now.is_none_or(|now| {
        *row.table() == z304::TABLE && now[z304::ADDRESS_TYPE] != row[z304::ADDRESS_TYPE]
    })
}
