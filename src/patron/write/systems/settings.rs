//! This module reads and checks the `[export]` settings, which translate file20's codes into those
//! of another system.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Deserialize;

use super::{System, koha};
use crate::clock::Period;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, value};
use crate::text::Value;
use crate::text::names::nearest;

const ALMA_ADDRESS_TYPES: [&str; 4] = ["home", "work", "school", "alternative"];

/// A map from file20's codes to the other system's.
type Codes = BTreeMap<Value, Value>;

/// The `[export]` table as the settings file has it. A key in `[export.alma]`, for example,
/// overrides the shared one for Alma.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "toml::Table")]
pub struct ExportSettings {
    shared: toml::Table,
    /// Each system's own keys, in the order of [`System::ALL`].
    own: [toml::Table; 3],
}

/// The keys of `[export]` as they are written, before they are checked.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Written {
    main_id: Option<Value>,
    sub_libraries: Option<Vec<Value>>,
    city_line: Option<usize>,
    groups: Option<Codes>,
    address_types: Codes,
    id_types: Codes,
    branches: Option<Codes>,
    default_branch: Option<Value>,
    block_description: Option<Value>,
    purge_after: Option<Period>,
    omit: Vec<Value>,
    only_changes: bool,
}
impl Written {
    fn read(layers: [&toml::Table; 3]) -> Result<Self, String> {
        let keys: toml::Table = layers.into_iter().flat_map(toml::Table::clone).collect();
        keys.try_into().map_err(|error: toml::de::Error| error.to_string())
    }
}

impl TryFrom<toml::Table> for ExportSettings {
    type Error = String;

    fn try_from(mut shared: toml::Table) -> Result<Self, String> {
        let mut own: [toml::Table; 3] = Default::default();
        for (own, system) in own.iter_mut().zip(System::ALL) {
            if let Some(table) = shared.remove(system.name()) {
                *own = toml::Table::deserialize(table).map_err(|error| error.to_string())?;
            }
        }
        for own in &own {
            Written::read([&shared, own, &toml::Table::new()]).map(drop)?;
        }
        Ok(Self { shared, own })
    }
}

/// The checked settings for one system.
#[derive(Debug)]
pub struct Settings {
    pub main_id: Value,
    /// The sub-libraries whose z305 row is used, in order of preference. `None` matches any.
    pub(super) sub_libraries: Vec<Option<Value>>,
    pub(super) city_line: Option<usize>,
    pub(super) groups: Option<Codes>,
    pub(super) address_types: Codes,
    pub(super) id_types: Codes,
    pub(super) branches: Option<Codes>,
    pub(super) default_branch: Option<Value>,
    pub(super) block_description: Value,
    pub(super) purge_after: Option<Period>,
    omit: Vec<Value>,
    /// If this is true, a row for Koha has only the required columns and those that changed.
    pub(super) only_changes: bool,
}

impl Settings {
    /// Returns true if this column is not sent, because Koha's staff maintain it.
    pub(super) fn omits(&self, column: &str) -> bool {
        self.omit.iter().any(|omitted| omitted == column)
    }
}

fn check_omitted(name: &str) -> Result<(), String> {
    match koha::COLUMNS.iter().find(|column| column.name == name) {
        Some(column) if column.is_needed => {
            Err(format!("omit: Koha cannot be kept in step without {name}. Remove it"))
        }
        Some(_) => Ok(()),
        None => {
            let nearest = nearest(name, koha::COLUMNS.map(|column| column.name));
            Err(format!(
                "omit: no column {name:?} is written; the nearest is {nearest}. Correct it"
            ))
        }
    }
}

/// Checks one of file20's codes, and returns it in its stored form.
fn ours(key: &str, field: &Field, typed: &str) -> Result<Value, String> {
    let mut code = value::code(typed);
    if code.is_empty() || value::convert(field, &mut code, None).is_err() {
        return Err(format!("{key}: {typed:?} cannot be a {}. Correct it", field.label));
    }
    Ok(code)
}

/// Checks a code of the other system, such as the name of a user group.
fn theirs(key: &str, typed: &str) -> Result<Value, String> {
    if typed.trim().is_empty()
        || typed.contains(crate::text::escape::is_active)
        || typed.starts_with('=')
    {
        return Err(format!("{key}: {typed:?} cannot be a code. Correct it"));
    }
    Ok(typed.trim().into())
}

fn codes(key: &str, field: &Field, typed: &Codes) -> Result<Codes, String> {
    typed.iter().map(|(from, to)| Ok((ours(key, field, from)?, theirs(key, to)?))).collect()
}

impl ExportSettings {
    pub const KEYS: [&str; 12] = [
        "only-changes",
        "main-id",
        "sub-libraries",
        "city-line",
        "groups",
        "address-types",
        "id-types",
        "branches",
        "default-branch",
        "block-description",
        "purge-after",
        "omit",
    ];

    /// Returns the settings for one system, or for Aleph if `system` is `None`. The keys in
    /// `target` override all others.
    pub fn of(
        &self,
        system: Option<System>,
        target: &toml::Table,
        library: Option<&str>,
    ) -> Result<Settings, String> {
        let own = system.map_or(target, |system| &self.own[system as usize]);
        let written = Written::read([&self.shared, own, target])?;
        for column in &written.omit {
            check_omitted(column)?;
        }
        if written.city_line.is_some_and(|line| line > 4) {
            return Err("city-line: an address has the lines 0 to 4. Give one of those".to_owned());
        }
        let sub_libraries = match written.sub_libraries.as_deref() {
            Some([]) => {
                return Err("sub-libraries: the list is empty. Name one, or remove it".to_owned());
            }
            Some(named) => named
                .iter()
                .map(|code| ours("sub-libraries", z305::SUB_LIBRARY, code).map(Some))
                .try_collect()?,
            None => library.map(|code| Some(code.into())).into_iter().chain([None]).collect(),
        };
        let mut address_types = codes("address-types", z304::ADDRESS_TYPE, &written.address_types)?;
        for name in address_types.values_mut().filter(|_| system == Some(System::Alma)) {
            *name = name.to_lowercase();
            if !ALMA_ADDRESS_TYPES.contains(&name.as_str()) {
                let known = ALMA_ADDRESS_TYPES.join(", ");
                return Err(format!(
                    "address-types: Alma has no type {name:?}, only {known}. Give it its own \
                     under [export.alma]"
                ));
            }
        }
        let optional =
            |key, typed: &Option<Value>| typed.as_ref().map(|code| theirs(key, code)).transpose();
        Ok(Settings {
            main_id: ours("main-id", z308::KEY_TYPE, written.main_id.as_deref().unwrap_or("02"))?,
            sub_libraries,
            city_line: written.city_line,
            groups: written
                .groups
                .as_ref()
                .map(|typed| codes("groups", z305::BOR_STATUS, typed))
                .transpose()?,
            address_types,
            id_types: codes("id-types", z308::KEY_TYPE, &written.id_types)?,
            branches: written
                .branches
                .as_ref()
                .map(|typed| codes("branches", z303::HOME_LIBRARY, typed))
                .transpose()?,
            default_branch: optional("default-branch", &written.default_branch)?,
            block_description: optional("block-description", &written.block_description)?
                .unwrap_or("GLOBAL".into()),
            purge_after: written.purge_after,
            omit: written.omit,
            only_changes: written.only_changes,
        })
    }
}
