//! This module writes patrons as CSV.

use super::Exported;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Kind, Row, Table};
use crate::text::escape::csv_line;
use itertools::Itertools;

/// The choice of columns for a CSV export.
pub struct Sheet {
    /// The table to write. If this is `None`, each patron gets one row with their first address,
    /// their first z305 row and all their IDs.
    pub table: Option<&'static Table>,
    pub with_pins: bool,
    pub marks_deleted: bool,
}

impl Sheet {
    fn fields(&self) -> impl Iterator<Item = &'static Field> {
        let tables =
            self.table.map_or(vec![&z303::TABLE, &z304::TABLE, &z305::TABLE], |table| vec![table]);
        tables
            .into_iter()
            .flat_map(|table| table.fields.iter().copied())
            .filter(|field| self.with_pins || field.kind != Kind::Secret)
    }

    /// Selects which of the columns `barcode`, `ids`, `pins` and `deleted` follow the fields.
    fn extras<T>(&self, cells: [T; 4]) -> impl Iterator<Item = T> {
        let is_whole = self.table.is_none();
        let wanted = [is_whole, is_whole, is_whole && self.with_pins, self.marks_deleted];
        cells.into_iter().zip(wanted).filter_map(|(cell, is_wanted)| is_wanted.then_some(cell))
    }

    pub fn header(&self) -> String {
        csv_line(
            self.fields()
                .map(Field::column)
                .chain(self.extras(["barcode", "ids", "pins", "deleted"].map(String::from))),
        )
    }

    pub fn rows(&self, patron: &Exported) -> String {
        let now = &patron.now;
        match self.table {
            Some(table) if !patron.is_deleted() => {
                now[table].iter().map(|row| self.row(patron, &[row])).collect()
            }
            _ => {
                let rights =
                    now[&z305::TABLE].iter().min_by_key(|row| row[z305::SUB_LIBRARY] == *"ALEPH");
                self.row(
                    patron,
                    &[now.person(), now[&z304::TABLE].first(), rights]
                        .into_iter()
                        .flatten()
                        .collect_vec(),
                )
            }
        }
    }

    fn row(&self, patron: &Exported, rows: &[&Row]) -> String {
        let cell = |field: &Field| match rows.iter().find(|row| row.table().name == field.table) {
            Some(row) => &row[field],
            None if field.name == "id" && patron.is_deleted() => &patron.id,
            None => "",
        };
        let ids = &patron.now[&z308::TABLE];
        let barcode = patron.now.barcode().unwrap_or_default();
        let list = |field| {
            ids.iter()
                .filter(|row| !row.is_blank(field))
                .map(|row| format!("{} {}", &row[z308::KEY_TYPE], &row[field]))
                .join("; ")
        };
        let ids = list(z308::KEY_DATA);
        let pins = list(z308::VERIFICATION);
        csv_line(self.fields().map(cell).chain(self.extras([
            barcode,
            &ids,
            &pins,
            if patron.is_deleted() { "Y" } else { "N" },
        ])))
    }
}
