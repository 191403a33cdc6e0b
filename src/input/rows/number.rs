//! This module recognises what a spreadsheet does to an ID that it takes for a number, and the
//! errors that failed formulas leave behind.

use crate::text::is_digits;
use std::borrow::Cow;

/// Returns `007` for `="007"`, which is the usual way to make a spreadsheet keep leading zeros.
pub fn guarded(cell: &str) -> Option<&str> {
    cell.strip_prefix("=\"")?.strip_suffix('"')
}

/// Returns `101` for `101.0` or `101.00`. It leaves `101.000` alone, because that may mean
/// thousands.
pub fn without_zero_fraction(cell: &str) -> Option<&str> {
    let (whole, fraction) = cell.split_once(['.', ','])?;
    (is_digits(whole) && matches!(fraction, "0" | "00")).then_some(whole)
}

/// Returns true for a number with separators between its thousands, such as `39,000,011`. An
/// ordinary blank does not count as a separator, because a barcode may be printed with blanks.
pub fn is_grouped(cell: &str) -> bool {
    let number = [".00", ",00"].iter().find_map(|cents| cell.strip_suffix(cents)).unwrap_or(cell);
    let mut groups = number.split(['.', ',', '\'', '\u{a0}', '\u{202f}']);
    groups.next().is_some_and(|first| first.len() <= 3 && is_digits(first))
        && groups.clone().count() >= 2
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Returns true for a text such as `2.9E+13`. A spreadsheet writes a long number like this, and
/// loses its last digits.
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

/// Removes what a spreadsheet may have added to an ID: invisible characters, and a fraction such as
/// `.0`.
pub fn plain_id(cell: &str) -> Cow<'_, str> {
    let is_invisible = |c| {
        matches!(c, '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
    };
    if !cell.is_ascii() && cell.contains(is_invisible) {
        return plain_id(cell.replace(is_invisible, "").trim()).into_owned().into();
    }
    without_zero_fraction(cell).unwrap_or(cell).into()
}

/// Returns true for the text that a failed formula leaves. In every language, most are a word in
/// capitals between `#` and `!` or `?`, such as `#VALUE!`.
pub fn is_error(cell: &str) -> bool {
    const WITHOUT_A_MARK: [&str; 20] = [
        "N/A",
        "N/D",
        "N/B",
        "NV",
        "I/T",
        "Н/Д",
        "YOK",
        "HIÁNYZIK",
        "NENÍ_K_DISPOZICI",
        "NEDOSTUPNÝ",
        "Δ/Υ",
        "N/V",
        "GETTING_DATA",
        "NAME",
        "REF",
        "VALUE",
        "DIV/0",
        "Error",
        "Deleted",
        "Fehler",
    ];
    let Some(word) = cell.strip_prefix('#') else {
        let is_numbered = |(word, number): (&str, &str)| {
            ["Err", "Error", "Errore", "Erro", "Fehler", "Fout", "Chyba", "Błąd", "Ошибка"]
                .contains(&word.trim())
                && is_digits(number.trim())
                && number.trim().len() == 3
        };
        return cell.len() <= 18 && cell.split_once(':').is_some_and(is_numbered);
    };
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_alphabetic() || "¡¿".contains(c))
            && word.len() < 40
            && !word.contains(|c: char| c.is_lowercase() || ('1'..='9').contains(&c))
    };
    word.strip_suffix(['!', '?']).is_some_and(is_word)
        || WITHOUT_A_MARK.contains(&word)
        || (word.len() > 1 && word.bytes().all(|b| b == b'#'))
}
