//! What a spreadsheet does to a value that it takes for a number.

use crate::text::is_digits;

/// `007` for `="007"`, which is how a sheet is made to keep leading zeros.
pub fn guarded(cell: &str) -> Option<&str> {
    cell.strip_prefix("=\"")?.strip_suffix('"')
}

/// `101` for `101.0`. Three zeros may be thousands.
pub fn without_zero_fraction(cell: &str) -> Option<&str> {
    let (whole, fraction) = cell.split_once(['.', ','])?;
    (is_digits(whole) && matches!(fraction, "0" | "00")).then_some(whole)
}

/// `39,000,011`, with any of the separators of thousands. A plain blank may be the label's own.
pub fn is_grouped(cell: &str) -> bool {
    let number = [".00", ",00"].iter().find_map(|cents| cell.strip_suffix(cents)).unwrap_or(cell);
    let mut groups = number.split(['.', ',', '\'', '\u{a0}', '\u{202f}']);
    groups.next().is_some_and(|first| first.len() <= 3 && is_digits(first))
        && groups.clone().count() >= 2
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// `2.9E+13`: what a spreadsheet makes of a long number, losing its last digits.
pub fn is_scientific(cell: &str) -> bool {
    let is_mantissa = |text: &str| text.split(['.', ',']).all(is_digits);
    cell.len() < 32
        && cell.split_once(['E', 'e']).is_some_and(|(mantissa, exponent)| {
            match exponent.strip_prefix('+') {
                Some(exponent) => is_digits(exponent) && is_mantissa(mantissa),
                None => is_digits(exponent) && is_mantissa(mantissa) && !is_digits(mantissa),
            }
        })
}

/// Whether a cell is what a formula leaves when it fails.
pub fn is_error(cell: &str) -> bool {
    const ERRORS: [&str; 14] = [
        "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#DATA!", "#SPILL!",
        "#CALC!", "#NV", "#WERT!", "#BEZUG!", "#ERROR!",
    ];
    cell.starts_with('#') && ERRORS.contains(&cell)
}
