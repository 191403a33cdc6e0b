//! What a cell holds, and the one place where that becomes text.

use super::number::is_error;
use crate::text::Value;
use compact_str::format_compact;

/// The first number that has more digits than a spreadsheet keeps.
const INEXACT: f64 = 1e15;

/// How to read a number whose format adds to its digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Numbers {
    #[default]
    Plain,
    AsShown,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Cell {
    /// With its padding.
    Text(Value),
    /// Written out in full.
    Number(Value),
    /// A whole number, and what a format such as `00000` shows of it.
    Padded(Box<[Value; 2]>),
    /// A number of more digits than a spreadsheet keeps.
    Rounded(Value),
    /// In ISO 8601.
    Date(Value),
    Truth(bool),
    /// What a failed formula shows, in whatever language.
    Error(Value),
    /// A formula whose result was not stored.
    Uncalculated,
    /// A list or an object, as JSON.
    Nested(Value),
    /// The entry has no such key.
    Absent,
}

impl Default for Cell {
    fn default() -> Self {
        Self::Text(Value::default())
    }
}

/// A cell of a text file, which has only its spelling to go by.
impl From<Value> for Cell {
    fn from(text: Value) -> Self {
        if is_error(text.trim()) { Self::Error(text) } else { Self::Text(text) }
    }
}

impl Cell {
    /// `show` gives what the cell's format makes of a whole number's digits.
    pub fn number(number: f64, show: impl FnOnce(&str) -> Option<Value>) -> Self {
        if !number.is_finite() {
            return Self::Error("#NUM!".into());
        }
        if number.abs() >= INEXACT {
            return Self::Rounded(format!("{number:E}").replace('E', "E+").into());
        }
        if number.fract() != 0.0 {
            // At fifteen digits, 0.1 + 0.2 is 0.3 again.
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
            Self::Absent => "",
            Self::Padded(forms) => &forms[usize::from(numbers == Numbers::AsShown)],
            Self::Truth(true) => "TRUE",
            Self::Truth(false) => "FALSE",
            // In a rejects file this is an error too, and so blanks nothing.
            Self::Uncalculated => "#UNCALCULATED!",
        }
    }

    /// Whether a person sees zeros in front of it that are not stored.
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
