//! This module recognises what a spreadsheet does to an ID that it takes for a number, and the
//! errors that failed formulas leave behind.

use std::borrow::Cow;

use crate::text::is_digits;

/// The way in which a spreadsheet has damaged an ID, so that it cannot be repaired.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Damage {
    /// The last digits are lost, as in `2.9E+13`.
    LostDigits,
    /// The thousands are separated, as in `29,000,000,000,417`. Leading zeros may be lost too.
    Grouped,
}

/// Says whether an ID is damaged. Invisible marks and a fraction such as `.0` do not count,
/// because [`plain_id`] removes them.
pub fn damage(id: &str) -> Option<Damage> {
    if id.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    let id = plain_id(id.trim());
    if is_scientific(&id) {
        Some(Damage::LostDigits)
    } else {
        is_grouped(&id).then_some(Damage::Grouped)
    }
}

/// Returns the digits of every number with separated thousands in a line. A comma may also end the
/// cell, so `1,200,300` gives both `1200` and `1200300`.
pub fn ungrouped_numbers(line: &str) -> Vec<String> {
    let mut found = Vec::new();
    for stretch in line.split(|c: char| !c.is_ascii_digit() && c != ' ' && !THOUSANDS.contains(&c))
    {
        let groups: Vec<_> = stretch.split(|c: char| !c.is_ascii_digit()).collect();
        for (start, first) in
            groups.iter().enumerate().filter(|(_, first)| (1..=3).contains(&first.len()))
        {
            let mut number = (*first).to_owned();
            for group in groups[start + 1..].iter().take(6).take_while(|group| group.len() == 3) {
                number.push_str(group);
                found.push(number.clone());
            }
        }
    }
    found
}

const THOUSANDS: [char; 6] = ['.', ',', '\'', '’', '\u{a0}', '\u{202f}'];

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
fn is_grouped(cell: &str) -> bool {
    let number = [".00", ",00"].iter().find_map(|cents| cell.strip_suffix(cents)).unwrap_or(cell);
    let mut groups = number.split(THOUSANDS);
    groups.next().is_some_and(|first| first.len() <= 3 && is_digits(first))
        && groups.clone().count() >= 2
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Returns true for a text such as `2.9E+13`. A spreadsheet writes a long number like this, and
/// loses its last digits.
fn is_scientific(cell: &str) -> bool {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_spreadsheet_does_to_an_id() {
        for (id, expected) in [
            ("2.9E+13", Some(Damage::LostDigits)),
            ("2,9e13", Some(Damage::LostDigits)),
            ("\u{200e}3E+11", Some(Damage::LostDigits)),
            ("29,000,000,000,417", Some(Damage::Grouped)),
            ("29’000’417.00", Some(Damage::Grouped)),
            ("12E45", None),
            ("417.0", None),
            ("290 000 417", None),
            ("12.345.678-5", None),
        ] {
            assert_eq!(damage(id), expected, "{id}");
        }
        assert_eq!(plain_id("\u{2060}417.0"), "417");
        assert!(ungrouped_numbers("Ada,29,000,417,3").contains(&"29000417".to_owned()));
    }
}
