//! A value that has parts. It stays JSON text until it is wanted, so numbers keep their digits.

use super::{Cell, variable};
use crate::text::Value;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

/// An object's members, in order.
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

/// The cell for one value of valid JSON.
pub(super) fn cell(json: &str) -> Cell {
    match json.bytes().next() {
        Some(b'{' | b'[') => Cell::Nested(json.into()),
        Some(b'"') => {
            serde_json::from_str::<Value>(json).map_or(Cell::Error("#TEXT!".into()), Cell::from)
        }
        Some(b'n') => Cell::default(),
        _ => Cell::Text(json.into()),
    }
}

pub enum Node {
    Cell(Cell),
    List(Vec<Self>),
    /// Its keys are named as headings are.
    Map(Vec<(Value, Self)>),
}

impl Node {
    /// `None` if it is no JSON, or is nested too deep.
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
                let members = serde_json::from_str::<Members>(json).ok()?.0.into_iter();
                Self::Map(
                    members
                        .map(|(key, json)| Some((variable(&key), part(json)?)))
                        .collect::<Option<_>>()?,
                )
            }
            _ => Self::Cell(cell(json)),
        })
    }
}
