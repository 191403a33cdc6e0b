//! The stored form of a catalogue record. `catalog/marc.rs` has the methods of these types.

use super::Stored;
use crate::text::Value;
use serde::{Deserialize, Serialize};

/// A MARC record, as the list of its fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Marc(pub Vec<MarcField>);

impl Stored for Marc {
    const TABLE: &str = "z00";
    const COLUMN: &str = "z00_data";
    const OWNER_COLUMN: &str = "z00_doc_number";
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MarcField {
    /// The field's tag, such as `245`. The leader has the tag `LDR`.
    #[serde(rename = "tag")]
    pub tag: Value,
    #[serde(rename = "indicators", default, skip_serializing_if = "str::is_empty")]
    pub indicators: Value,
    /// The code and text of each subfield. A control field has one entry, with an empty code.
    #[serde(rename = "subfields")]
    pub subfields: Vec<(Value, Value)>,
}
