//! This module turns the text that a file gives for a field into the value that is stored.
//!
//! It trims the text, recognises the markers that mean "leave the stored value" and "clear it", and
//! then converts the text to the field's kind. For example, the date `2027-06-30` becomes
//! `20270630`.

use super::date::{self, DateError};
use super::tables::z303;
use super::{DateOrder, Field, Kind, Rule};
use crate::clock;
use crate::message::{Message, message};
use crate::text::{Value, excerpt, is_digits};
use compact_str::format_compact;
use itertools::Itertools;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The meaning of an empty field in a feed.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Empty {
    /// It clears the stored value, if the field's rule is `clear`
    #[default]
    Clear,
    /// It always leaves the stored value
    Keep,
}

/// The value that a record gives for one field.
#[derive(Clone, PartialEq)]
pub struct Given {
    pub field: &'static Field,
    pub text: Value,
    pub line: u64,
    /// If this is true, the text is taken literally. It is never a marker, and an empty text means
    /// that the field is blank.
    pub is_exact: bool,
}

/// The result of reading a value.
#[derive(Debug, PartialEq)]
pub enum Reading {
    /// The record gives no value, so the stored value stays.
    Absent,
    /// The value is a lone `+`, which the site has not declared as a marker. The stored value
    /// stays, and the user is warned.
    UndeclaredMarker,
    /// The record gives a value, which may be blank.
    Present,
    /// The record gives a text that is longer than its field.
    Overlong,
}

/// The conventions of a site's files: its two marker characters, the meaning of an empty field, and
/// the order of day and month.
#[derive(Clone, Debug)]
pub struct ValueConventions {
    pub ignore_char: Option<char>,
    pub space_char: Option<char>,
    pub empty: Empty,
    pub date_order: Option<DateOrder>,
}

impl Default for ValueConventions {
    fn default() -> Self {
        Self { ignore_char: Some('%'), space_char: None, empty: Empty::Clear, date_order: None }
    }
}

impl ValueConventions {
    /// Rewrites `given.text` in the form that is stored, and says whether it is a value at all.
    pub fn read(&self, given: &mut Given) -> Result<Reading, Message> {
        let field = given.field;
        let text = &mut given.text;
        if !is_tidy(text) {
            if text.contains('\0') {
                return Err(message!(VALUE_HAS_NUL, field.label));
            }
            *text = tidy(text);
        }
        let keeps = !given.is_exact && (field.rule != Rule::Clear || self.empty == Empty::Keep);
        if text.is_empty() && keeps {
            return Ok(Reading::Absent);
        }
        let lone_char = text.chars().exactly_one().ok().filter(|_| !given.is_exact);
        let mut clears = text.is_empty();
        if let Some(marker) = lone_char {
            if Some(marker) == self.ignore_char {
                return Ok(Reading::Absent);
            } else if Some(marker) == self.space_char {
                // A key cannot be cleared.
                if field.rule == Rule::Key {
                    return Ok(Reading::Absent);
                }
                clears = true;
            } else if marker == '+' {
                return Ok(Reading::UndeclaredMarker);
            }
        }
        if clears {
            *text = Value::const_new(field.blank());
            return Ok(Reading::Present);
        }
        convert(field, text, self.date_order)?;
        Ok(match field.kind {
            Kind::Identifier if *text == "NULL" => Reading::Absent,
            Kind::Identifier if field != z303::ID && !given.is_exact && is_placeholder(text) => {
                Reading::Absent
            }
            Kind::Date if keeps && text == field.blank() => Reading::Absent,
            Kind::Number if keeps && field.rule == Rule::Key && text == field.blank() => {
                Reading::Absent
            }
            Kind::Text if text.len() > field.width => Reading::Overlong,
            _ => Reading::Present,
        })
    }
}

/// Returns true for an ID such as `0000`, which a student system sends when it has no real ID.
pub fn is_placeholder(id: &str) -> bool {
    id.len() > 1 && id.bytes().all(|b| b == b'0')
}

/// Converts a text to the stored form of its field's kind. The text must be trimmed and not empty.
pub fn convert(field: &Field, text: &mut Value, order: Option<DateOrder>) -> Result<(), Message> {
    match field.kind {
        Kind::Text => return Ok(()),
        Kind::Secret if text.len() > field.width => {
            return Err(message!(SECRET_TOO_LONG, field.label, field.width));
        }
        Kind::Secret => {}
        Kind::NumberedCode if text.len() == 1 && is_digits(text) => text.insert(0, '0'),
        Kind::Code | Kind::NumberedCode | Kind::Identifier => upper_case(text),
        Kind::Number if !is_digits(text) => {
            return Err(message!(NOT_A_NUMBER, field.label, excerpt(text)));
        }
        Kind::Number => pad(text, field.width),
        Kind::Money => {
            *text =
                cents(text).ok_or_else(|| message!(NOT_AN_AMOUNT, field.label, excerpt(text)))?;
            pad(text, field.width);
        }
        Kind::Date => match date::parse(text, order) {
            Ok(Some(_)) if is_digits(text) => {}
            Ok(date) => *text = date.map_or(field.blank().into(), clock::compact),
            Err(DateError::Invalid) => {
                return Err(message!(NOT_A_DATE, field.label, excerpt(text)));
            }
            Err(DateError::Ambiguous) => {
                return Err(message!(AMBIGUOUS_DATE, field.label, excerpt(text)));
            }
        },
    }
    if text.len() > field.width {
        return Err(too_long(field, text));
    }
    Ok(())
}

pub fn too_long(field: &Field, text: &str) -> Message {
    message!(VALUE_TOO_LONG, field.label, excerpt(text), text.len(), field.width)
}

/// Returns an ID or code that someone typed in its stored form: trimmed and in upper case.
pub fn code(text: &str) -> Value {
    let mut code = tidy(text);
    upper_case(&mut code);
    code
}

fn is_tidy(text: &str) -> bool {
    let printable = text.bytes().fold(true, |all, b| all & matches!(b, b' '..=b'~'));
    printable && !matches!(text.as_bytes(), [b' ', ..] | [.., b' '])
}

/// Trims a text, replaces its line breaks with blanks, and normalises it to Unicode NFC.
pub fn tidy(text: &str) -> Value {
    let is_break = |c| matches!(c, '\t'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}');
    let text =
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    if text.contains(is_break) {
        text.replace("\r\n", " ").replace(is_break, " ").nfc().collect()
    } else if is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect()
    }
}

fn upper_case(text: &mut Value) {
    if text.is_ascii() {
        text.make_ascii_uppercase();
    } else {
        *text = text.to_uppercase().nfc().collect();
    }
}

fn pad(digits: &mut Value, width: usize) {
    if digits.len() < width {
        *digits = format_compact!("{digits:0>width$}");
    }
}

/// Converts an amount to cents. `5.0` and `5,00` are both 500 cents, and `500` is in cents already.
fn cents(amount: &str) -> Option<Value> {
    let cents = match amount.split_once(['.', ',']) {
        None => amount.into(),
        Some((whole, part)) if matches!(part.len(), 1 | 2) => format_compact!("{whole}{part:0<2}"),
        Some(_) => return None,
    };
    is_digits(&cents).then_some(cents)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::tables::{z303, z305, z308};

    fn read(field: &'static Field, text: &str) -> Option<String> {
        let mut given = Given { field, text: text.into(), line: 1, is_exact: false };
        ValueConventions::default().read(&mut given).ok().map(|_| given.text.into())
    }

    #[test]
    fn spellings() {
        for (field, text, stored) in [
            (z303::NAME, " Zoe\u{308}\r\nA\tB\u{a0}", "Zoë A B"),
            (z303::HOME_LIBRARY, "läw", "LÄW"),
            (z305::BOR_STATUS, "1", "01"),
            (z305::BOR_TYPE, "1", "1"),
            (z303::ILL_TOTAL_LIMIT, "7", "0007"),
            (z305::CASH_LIMIT, "500", "0000000500"),
            (z305::CASH_LIMIT, "5.0", "0000000500"),
            (z305::CASH_LIMIT, "5,00", "0000000500"),
            (z303::BIRTH_DATE, "2001-02-03T04:05:06Z", "20010203"),
            (z303::BIRTH_DATE, "2001/02/03", "20010203"),
            (z303::BIRTH_DATE, "3.2.2001", "20010203"),
            (z303::BIRTH_DATE, "03/03/2001", "20010303"),
            (z303::BIRTH_DATE, "2/13/2001 0:00", "20010213"),
            (z303::BIRTH_DATE, "13/02/2001", "20010213"),
            (z303::BIRTH_DATE, "03-FEB-2001", "20010203"),
            (z303::BIRTH_DATE, "February 3, 2001", "20010203"),
            (z303::BIRTH_DATE, "0000-00-00", "00000000"),
        ] {
            assert_eq!(read(field, text).as_deref(), Some(stored), "{text}");
        }
    }

    #[test]
    fn faults() {
        for (field, text) in [
            (z303::BIRTH_DATE, "20010229"),
            (z303::BIRTH_DATE, "02/03/2001"),
            (z303::BIRTH_DATE, "02.13.2001"),
            (z303::BIRTH_DATE, "13/02/01"),
            (z303::BIRTH_DATE, "2001023é"),
            (z303::ILL_TOTAL_LIMIT, "-1"),
            (z303::ILL_TOTAL_LIMIT, "10000"),
            (z305::CASH_LIMIT, "1,000"),
            (z305::CASH_LIMIT, "123456789.00"),
            (z303::HOME_LIBRARY, "LÄÄW"),
            (z303::NAME, "a\0b"),
            (z308::VERIFICATION, &"9".repeat(41)),
        ] {
            assert_eq!(read(field, text), None, "{text}");
        }
    }
}
