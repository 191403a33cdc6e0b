//! What the `.night` file beside the database holds: the failures that the database could not
//! store, for example because it was locked.

use super::source::Attempt;
use super::target::Failure;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnstoredFailures {
    #[serde(rename = "sources")]
    pub sources: BTreeMap<String, Attempt>,
    #[serde(rename = "targets")]
    pub targets: BTreeMap<String, Failure>,
    /// A failure of the night as a whole.
    #[serde(rename = "night")]
    pub night: Option<Failure>,
}

impl UnstoredFailures {
    /// Decodes the file. With schema 8 it held only the map of sources.
    pub fn decode(bytes: &[u8]) -> serde_json::Result<Self> {
        match serde_json::from_slice(bytes) {
            Ok(sources) => Ok(Self { sources, ..Self::default() }),
            Err(_) => serde_json::from_slice(bytes),
        }
    }
}
