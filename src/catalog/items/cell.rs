//! This module reads the cells of a sheet of items. It repairs or refuses the values that a
//! spreadsheet has changed, such as a barcode that became `2.9E+13`.

use std::borrow::Cow;

use crate::input::rows::number::{Damage, damage, guarded, plain_id, without_zero_fraction};
use crate::layout::oracle::Group;
use crate::layout::tables::z30;
use crate::layout::{Field, Kind};
use crate::message::{Message, message};
use crate::text::{Value, escape, excerpt};

/// Returns the value that a cell stands for, or `None` if the cell is to be ignored.
pub fn value<'a>(field: &Field, cell: &'a str) -> Result<Option<Cow<'a, str>>, Message> {
    if let Some(text) = guarded(cell) {
        return Ok(Some(text.into()));
    }
    let damage = damage(cell);
    if damage == Some(Damage::LostDigits) && field.is_stamp() {
        // Every spreadsheet damages a time stamp. It is ignored, because the load sets a new one.
        return Ok(None);
    }
    if damage == Some(Damage::LostDigits) && field.kind != Kind::Code {
        return Err(message!(SCIENTIFIC_NOTATION, field.label, cell));
    }
    let whole = without_zero_fraction(cell);
    let is_formatted =
        damage == Some(Damage::Grouped) || whole.is_some_and(|whole| whole.len() > 5);
    if field == z30::BARCODE && is_formatted {
        // The barcode may also have lost leading zeros, so it cannot be repaired.
        return Err(message!(FORMATTED_NUMBER, field.label, cell));
    }
    match whole {
        Some(whole) if is_whole_number(field) => Ok(Some(whole.into())),
        None if field == z30::BARCODE => Ok(Some(plain_id(escape::uncell(cell)))),
        _ => Ok(Some(escape::uncell(cell).into())),
    }
}

/// Returns true if a field holds a whole number or a numeric code, so that `3.0` must mean `3`.
fn is_whole_number(field: &Field) -> bool {
    matches!(field.kind, Kind::Number | Kind::NumberedCode | Kind::Date)
        || [z30::CALL_NO_TYPE, z30::CALL_NO_2_TYPE, z30::TYPE_85X].contains(&field)
}

/// Splits a cell that holds several fields into their values.
pub fn parts(group: &Group, cell: &str) -> Result<Vec<Value>, Message> {
    if damage(cell) == Some(Damage::LostDigits) {
        return Err(message!(SCIENTIFIC_NOTATION, group.label, cell.trim()));
    }
    let text = guarded(cell.trim()).unwrap_or(cell);
    let width: usize = group.fields.iter().map(|field| field.width).sum();
    group
        .split(text)
        .ok_or_else(|| message!(VALUE_TOO_LONG, group.label, excerpt(text), text.len(), width))
}
