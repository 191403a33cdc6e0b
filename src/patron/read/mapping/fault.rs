//! This module has helpers that word the faults of a mapping file.

use crate::text::names;

/// The placeholder that `file20 map` writes where the user must decide something.
pub const UNDECIDED: &str = "TODO";

/// The error is a message that starts with the key of the mapping that is at fault.
pub type Result<T> = std::result::Result<T, String>;

pub fn unknown<'a>(
    key: &str,
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    match names::nearest(name, known) {
        "" => format!("{key}: there is no {what} {name:?}. Add it"),
        nearest => {
            format!("{key}: there is no {what} {name:?}; the nearest is {nearest}. Correct it")
        }
    }
}

pub fn text(key: &str, value: &toml::Value) -> Result<String> {
    match value {
        toml::Value::String(text) => Ok(text.clone()),
        toml::Value::Datetime(date) => Ok(date.to_string()),
        toml::Value::Array(_) | toml::Value::Table(_) => {
            Err(format!("{key}: expected a text in quotes"))
        }
        other => Ok(other.to_string()),
    }
}

pub fn check_keys(table: &toml::Table, place: &str, what: &str, known: &[&str]) -> Result<()> {
    let stranger = table.keys().find(|key| !known.contains(&key.as_str()));
    stranger.map_or(Ok(()), |key| {
        Err(unknown(&format!("{place}{key}"), what, key, known.iter().copied()))
    })
}
