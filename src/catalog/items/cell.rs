//! What a spreadsheet does to a value.

use crate::input::rows::number::{guarded, is_grouped, is_scientific, without_zero_fraction};
use crate::layout::oracle::Group;
use crate::layout::tables::z30;
use crate::layout::{Field, Kind};
use crate::message::{Note, note};
use crate::text::{Value, escape, excerpt};

/// The value that a cell stands for; `None` if it is to be passed over.
pub fn value<'a>(field: &Field, cell: &'a str) -> Result<Option<&'a str>, Note> {
    if let Some(text) = guarded(cell) {
        return Ok(Some(text));
    }
    match without_zero_fraction(cell) {
        // A time stamp is ours to set, and a spreadsheet mangles every one.
        _ if is_scientific(cell) && field.is_stamp() => Ok(None),
        _ if is_scientific(cell) && field.kind != Kind::Code => {
            Err(note!(SCIENTIFIC_NOTATION, field.label, cell))
        }
        // Its leading zeros may be gone as well, so it cannot be put right here.
        whole
            if field == z30::BARCODE
                && (is_grouped(cell) || whole.is_some_and(|whole| whole.len() > 5)) =>
        {
            Err(note!(FORMATTED_NUMBER, field.label, cell))
        }
        Some(whole) if is_whole_number(field) => Ok(Some(whole)),
        _ => Ok(Some(escape::uncell(cell))),
    }
}

/// Whether a field's digits count or choose something, and so have no fraction.
fn is_whole_number(field: &Field) -> bool {
    matches!(field.kind, Kind::Number | Kind::NumberedCode | Kind::Date)
        || [z30::CALL_NO_TYPE, z30::CALL_NO_2_TYPE, z30::TYPE_85X].contains(&field)
}

/// The values of a cell that holds several fields.
pub fn parts(group: &Group, cell: &str) -> Result<Vec<Value>, Note> {
    if is_scientific(cell.trim()) {
        return Err(note!(SCIENTIFIC_NOTATION, group.label, cell.trim()));
    }
    let text = guarded(cell.trim()).unwrap_or(cell);
    let width: usize = group.fields.iter().map(|field| field.width).sum();
    group
        .split(text)
        .ok_or_else(|| note!(VALUE_TOO_LONG, group.label, excerpt(text), text.len(), width))
}
