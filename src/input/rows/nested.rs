//! This module parses JSON lists and objects that are inside a record. They stay as JSON text until
//! a template needs them, so that a long number keeps all its digits.

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Cell, variable};
use crate::text::Value;

/// The keys and values of a JSON object, in their order in the file.
pub(super) struct Members<'a>(pub Vec<(Value, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::with_capacity(24)))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

/// Returns the cell for one JSON value, which must be valid.
pub(super) fn cell(json: &str) -> Cell {
    match json.bytes().next() {
        Some(b'{' | b'[') => Cell::Nested(json.into()),
        Some(b'"') => {
            serde_json::from_str::<Value>(json).map_or(Cell::Error("#TEXT!".into()), Cell::from)
        }
        Some(b'n') => Cell::Null,
        Some(b't') if json.trim_end() == "true" => Cell::Boolean(true),
        Some(b'f') if json.trim_end() == "false" => Cell::Boolean(false),
        _ => Cell::Text(json.into()),
    }
}

/// A parsed JSON value.
pub enum Node {
    Cell(Cell),
    List(Vec<Self>),
    /// An object. Its keys are renamed as headings are, so `Last Name` becomes `last_name`.
    Map(Vec<(Value, Self)>),
}

impl Node {
    /// Parses a JSON value. Returns `None` if it is invalid or nested too deeply.
    pub fn parse(json: &str) -> Option<Self> {
        Self::within(json.trim(), crate::input::limit::DEPTH)
    }

    fn within(json: &str, levels: usize) -> Option<Self> {
        let part = |json: &RawValue| Self::within(json.get(), levels.checked_sub(1)?);
        Some(match json.bytes().next()? {
            b'[' => {
                let items: Vec<&RawValue> = serde_json::from_str(json).ok()?;
                Self::List(items.into_iter().map(part).collect::<Option<_>>()?)
            }
            b'{' => {
                let members = serde_json::from_str::<Members>(json).ok()?.0;
                // Beside `id`, a key such as `_id` keeps its spelling.
                let name = |key: &Value| {
                    let name = variable(key);
                    let is_rival = |(other, _): &(Value, _)| other.eq_ignore_ascii_case(&name);
                    let has_rival = !super::entries::prefix(key).is_empty()
                        && members.iter().take(1000).any(is_rival);
                    if has_rival { key.clone() } else { name }
                };
                Self::Map(
                    members
                        .iter()
                        .map(|(key, json)| Some((name(key), part(json)?)))
                        .collect::<Option<_>>()?,
                )
            }
            _ => Self::Cell(cell(json)),
        })
    }
}
