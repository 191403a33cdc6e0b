//! This module defines the value of one cell of a table. It is the only place where a workbook's
//! numbers and dates are turned into text.

use compact_str::format_compact;

use super::number::is_error;
use crate::text::Value;

/// The smallest number that has more digits than a spreadsheet keeps.
const INEXACT: f64 = 1e15;

/// The way to read a number whose format adds digits. The number 7 in the format `000` is `7` if it
/// is read plain, and `007` if it is read as shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Numbers {
    #[default]
    Plain,
    AsShown,
}

/// The value of one cell.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Cell {
    /// A text, which has not been trimmed.
    Text(Value),
    /// A number, written with all its digits.
    Number(Value),
    /// A whole number whose format pads it. This holds the plain digits and then the text that is
    /// shown, such as `7` and `007`.
    Padded(Box<[Value; 2]>),
    /// A number that had more digits than a spreadsheet keeps, so that its last digits are lost.
    Rounded(Value),
    /// A date, in ISO 8601 form.
    Date(Value),
    Truth(bool),
    /// The text of a failed formula, such as `#N/A`, in any language.
    Error(Value),
    /// A formula whose result was not saved in the file.
    Uncalculated,
    /// A JSON list or object, as JSON text.
    Nested(Value),
    /// JSON's `true` or `false`.
    Boolean(bool),
    /// JSON's `null`.
    Null,
    /// The JSON or LDIF entry does not have this key.
    Absent,
}

impl Default for Cell {
    fn default() -> Self {
        Self::Text(Value::default())
    }
}

/// A text file has no types, so an error such as `#N/A` is recognised by its text.
impl From<Value> for Cell {
    fn from(text: Value) -> Self {
        if is_error(text.trim()) { Self::Error(text) } else { Self::Text(text) }
    }
}

impl Cell {
    /// Creates the cell for a workbook's number. `show` applies the cell's format to the digits of
    /// a whole number.
    pub fn number(number: f64, show: impl FnOnce(&str) -> Option<Value>) -> Self {
        if !number.is_finite() {
            return Self::Error("#NUM!".into());
        }
        if number.abs() >= INEXACT {
            return Self::Rounded(format!("{number:E}").replace('E', "E+").into());
        }
        if number.fract() != 0.0 {
            // Rounding to fifteen digits, as a spreadsheet does, turns 0.30000000000000004 into
            // 0.3.
            let rounded = format!("{number:.14e}").parse().unwrap_or(number);
            return Self::Number(format_compact!("{rounded}"));
        }
        let digits = format_compact!("{}", number as i64);
        match show(&digits) {
            Some(shown) if number >= 0.0 && shown != digits => Self::Padded([digits, shown].into()),
            _ => Self::Number(digits),
        }
    }

    pub fn date(iso: &str) -> Self {
        Self::Date(iso.trim_end_matches('Z').trim_end_matches("T00:00:00").into())
    }

    pub fn text(&self) -> &str {
        self.text_with(Numbers::Plain)
    }

    pub fn text_with(&self, numbers: Numbers) -> &str {
        match self {
            Self::Text(text)
            | Self::Number(text)
            | Self::Rounded(text)
            | Self::Date(text)
            | Self::Nested(text)
            | Self::Error(text) => text,
            Self::Absent | Self::Null => "",
            Self::Boolean(true) => "true",
            Self::Boolean(false) => "false",
            Self::Padded(forms) => &forms[usize::from(numbers == Numbers::AsShown)],
            Self::Truth(true) => "TRUE",
            Self::Truth(false) => "FALSE",
            // This text is recognised as an error when a rejects file is loaded, so it cannot clear
            // a stored value.
            Self::Uncalculated => "#UNCALCULATED!",
        }
    }

    pub fn to_json(&self) -> String {
        match self {
            Self::Nested(_) | Self::Boolean(_) => self.text().to_owned(),
            Self::Absent | Self::Null => "null".to_owned(),
            _ => crate::text::escape::json(&self.text()),
        }
    }

    /// Returns true if the spreadsheet shows leading zeros that are not part of the stored number.
    pub fn shows_zeros(&self) -> bool {
        let digits = |text: &Value| text.bytes().filter(u8::is_ascii_digit).count();
        matches!(self, Self::Padded(forms) if digits(&forms[1]) > digits(&forms[0]))
    }
}

impl AsRef<str> for Cell {
    fn as_ref(&self) -> &str {
        self.text()
    }
}
