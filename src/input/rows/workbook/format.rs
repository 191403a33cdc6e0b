//! This module interprets Excel's number formats. A format shows whether a number is really a date,
//! and whether it is displayed with leading zeros, as with `00000`.

use crate::input::rows::Cell;
use crate::text::Value;
use compact_str::format_compact;
use jiff::SignedDuration;
use jiff::civil::date;
use rustc_hash::FxHashMap;

/// A number format that changes how a cell is read.
enum Format {
    Date,
    /// A pattern for a whole number. Each `None` is the place of a digit, and each character is
    /// shown as it is.
    Digits(Vec<Option<char>>),
}

/// The number formats and cell styles of one workbook.
#[derive(Default)]
pub struct Formats {
    defined: FxHashMap<u16, Option<Format>>,
    /// For each cell style, the number of its format.
    pub styles: Vec<u16>,
    pub counts_from_1904: bool,
}

impl Formats {
    pub fn define(&mut self, number: u16, code: &str) {
        // Excel does not allow a longer format.
        self.defined.insert(number, if code.len() < 1024 { parse(code) } else { None });
    }

    pub fn cell(&self, number: f64, style: usize) -> Cell {
        let format = self.styles.get(style).and_then(|id| match self.defined.get(id) {
            Some(format) => format.as_ref(),
            None => matches!(id, 14..=22 | 27..=36 | 45 | 47 | 50..=58).then_some(&Format::Date),
        });
        match format {
            Some(Format::Date) => {
                self.date(number).unwrap_or_else(|| Cell::number(number, |_| None))
            }
            Some(Format::Digits(places)) => {
                Cell::number(number, |digits| Some(fill(places, digits)))
            }
            None => Cell::number(number, |_| None),
        }
    }

    fn date(&self, days: f64) -> Option<Cell> {
        if !(1.0..2_958_466.0).contains(&days) {
            return None;
        }
        let epoch = if self.counts_from_1904 {
            date(1904, 1, 1)
        } else if days < 60.0 {
            // Excel wrongly treats 1900 as a leap year, so its earlier dates are off by one day.
            date(1899, 12, 31)
        } else {
            date(1899, 12, 30)
        };
        let since = SignedDuration::from_secs((days * 86_400.0).round() as i64);
        Some(Cell::date(&format_compact!("{}", epoch.at(0, 0, 0, 0).checked_add(since).ok()?)))
    }
}

/// Parses a format code. Only its first section is used, which is the one for positive numbers.
fn parse(code: &str) -> Option<Format> {
    let mut places = Vec::new();
    let mut zeros = 0;
    let mut is_whole = true;
    let code = code.replace("General", "#").replace("GENERAL", "#");
    let mut signs = code.chars();
    while let Some(sign) = signs.next().filter(|&sign| sign != ';') {
        match sign.to_ascii_lowercase() {
            '"' => places.extend(signs.by_ref().take_while(|&sign| sign != '"').map(Some)),
            '\\' => places.push(signs.next()),
            '_' | '*' => {
                // The next character only sets the padding.
                signs.next();
            }
            '[' => {
                let inside: String = signs.by_ref().take_while(|&sign| sign != ']').collect();
                if inside.chars().all(|sign| "hmsHMS".contains(sign)) {
                    return None;
                }
            }
            'd' | 'm' | 'y' | 'h' | 's' => return Some(Format::Date),
            '0' => {
                zeros += 1;
                places.push(None);
            }
            '#' => {}
            '.' | ',' | '%' | 'e' | '?' | '@' => is_whole = false,
            _ => places.push(Some(sign)),
        }
    }
    (is_whole && zeros > 1).then_some(Format::Digits(places))
}

/// Puts the digits into the places of a format, starting from the right. The leftmost place takes
/// all the digits that remain.
fn fill(places: &[Option<char>], digits: &str) -> Value {
    let first = places.iter().position(Option::is_none);
    let mut digits = digits.chars().rev();
    let mut shown = Vec::new();
    for (index, place) in places.iter().enumerate().rev() {
        shown.push(place.unwrap_or_else(|| digits.next().unwrap_or('0')));
        if Some(index) == first {
            shown.extend(&mut digits);
        }
    }
    shown.into_iter().rev().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::rows::Numbers;

    #[test]
    fn formats() {
        for (code, number, shown) in [
            ("00000000", 417.0, "00000417"),
            ("00", 417.0, "417"),
            (r"000\-00\-0000;@", 1234567.0, "001-23-4567"),
            ("\"S\"0000", 17.0, "S0017"),
            ("#,##0.00", 1417.0, "1417"),
            ("[$-409]d-mmm-yy;@", 38058.0, "2004-03-12"),
            ("dd/mm/yyyy hh:mm", 38058.5, "2004-03-12T12:00:00"),
            ("[h]:mm", 2.0, "2"),
            ("General", 0.1 + 0.2, "0.3"),
        ] {
            let mut formats = Formats { styles: vec![164], ..Formats::default() };
            formats.define(164, code);
            assert_eq!(formats.cell(number, 0).text_with(Numbers::AsShown), shown, "{code}");
        }
    }
}
