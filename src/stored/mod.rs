//! The values that file20 stores as JSON, and the only code that encodes and decodes them.
//!
//! These types are a file format. A database that any release wrote must open in every later one,
//! so each field and variant states the name that it is stored under. You may rename a field in
//! Rust, but you must never change its `#[serde(rename)]`.
//!
//! A value that cannot be decoded is an error. Treating it as absent would do harm: for example,
//! a night would load an old feed a second time.

pub mod alert;
pub mod catalog;
mod check;
pub mod last_line;
pub mod night;
pub mod source;
pub mod target;

pub use check::unreadable_values;

use crate::db::UnreadableValue;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A type that is stored as JSON in one column of one table.
pub trait Stored: Serialize + DeserializeOwned {
    const TABLE: &str;
    const COLUMN: &str;
    /// The column that says whose value it is. Error messages quote it.
    const OWNER_COLUMN: &str;

    fn encode(&self) -> String {
        crate::text::escape::json(self)
    }

    /// Decodes the value that is stored for `owner`, such as the name of a source.
    fn decode(json: &str, owner: &str) -> Result<Self, UnreadableValue> {
        serde_json::from_str(json).map_err(|error| UnreadableValue::new(Self::TABLE, owner, error))
    }
}
