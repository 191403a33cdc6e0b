//! A logical base is a part of the catalogue that is defined by its items, such as all titles with
//! a copy in the law library. This module reads the definitions from the settings.

use crate::layout::value;
use serde::{Deserialize, Deserializer, Serialize};
use std::collections::BTreeMap;

/// The definition of one base. A record is in the base if one of its items matches every list that
/// is not empty.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
struct Base {
    #[serde(rename = "sub-library", alias = "sublibrary", deserialize_with = "codes")]
    sub_library: Vec<String>,
    #[serde(rename = "collection", deserialize_with = "codes")]
    collection: Vec<String>,
    #[serde(rename = "material", deserialize_with = "codes")]
    material: Vec<String>,
}

fn codes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a code or a list of codes")]
    enum Codes {
        One(String),
        Many(Vec<String>),
    }
    let codes = match Codes::deserialize(deserializer)? {
        Codes::One(code) => vec![code],
        Codes::Many(codes) => codes,
    };
    Ok(codes.iter().map(|code| value::code(code).into()).collect())
}

/// The bases that the settings define, by name.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Bases(BTreeMap<String, Base>);

impl Bases {
    /// Returns the names of the bases in upper case.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.0.keys().map(|name| name.to_uppercase())
    }

    /// Returns the names of the bases that match an item's sub-library, collection and material.
    pub fn of(&self, location: [&str; 3]) -> impl Iterator<Item = String> {
        let fits = move |base: &Base| {
            let lists = [&base.sub_library, &base.collection, &base.material];
            lists
                .iter()
                .zip(location)
                .all(|(list, code)| list.is_empty() || list.iter().any(|listed| listed == code))
        };
        self.names().zip(self.0.values()).filter(move |(_, base)| fits(base)).map(|(name, _)| name)
    }
}
