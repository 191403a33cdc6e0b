//! This module looks up an item or its history, and exports all items.

use super::store;
use crate::db::{self, Db};
use crate::error::{Error, Refusal};
use crate::layout::tables::z30;
use crate::layout::{Row, dump, value};
use crate::output::Output;
use crate::text::escape::csv_line;

/// The format in which items are exported.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum ItemFormat {
    /// Fixed-width lines, as in z30.seqaa
    #[default]
    Dump,
    /// A column for each field
    Csv,
}

fn no_such_item(barcode: &str) -> Error {
    Error::NotFound(Refusal::new(format!("no item has the barcode {barcode:?}")))
}

pub fn item(db: &Db, barcode: &str) -> Result<Row, Error> {
    let mut found = db::select(
        &*db.read()?,
        &z30::TABLE,
        "WHERE z30_barcode = ?",
        [value::tidy(barcode).as_str()],
    )?;
    found.pop().ok_or_else(|| no_such_item(barcode))
}

/// Returns the history of the item with this barcode, even if the item has been deleted. Each entry
/// has the history row's own fields, and the item as it was.
pub fn item_history(db: &Db, barcode: &str) -> Result<Vec<(Row, Row)>, Error> {
    let rows = store::history_of(&*db.read()?, &value::tidy(barcode))?;
    if rows.is_empty() { Err(no_such_item(barcode)) } else { Ok(rows) }
}

/// Writes all items, and returns their number.
pub fn export(db: &Db, format: ItemFormat, out: &mut Output) -> Result<u64, Error> {
    if format == ItemFormat::Csv {
        out.push(&csv_line(z30::TABLE.fields.iter().map(|field| field.column())))?;
    }
    let mut count = 0;
    db::each_row(&*db.read()?, &z30::TABLE, "ORDER BY 1, 2", [], |row| {
        count += 1;
        let line = match format {
            ItemFormat::Dump => dump::line(&row),
            ItemFormat::Csv => csv_line(row.iter().map(|(_, value)| value)),
        };
        out.push(&line).map_err(Error::from)
    })?;
    Ok(count)
}
