//! The options that say what a record may do, however it arrives.

use super::{Global, Setting};
use crate::cli::Result;
use crate::layout::tables::z308;
use crate::layout::{Field, value};
use crate::patron::plan::{IdReplace, Rules, fields_named};
use crate::text::Value;
use std::str::FromStr;

/// The fields that a name stands for.
#[derive(Clone)]
pub struct FieldName(Vec<&'static Field>);

impl FromStr for FieldName {
    type Err = String;

    fn from_str(name: &str) -> std::result::Result<Self, String> {
        fields_named(name).map(Self)
    }
}

impl FieldName {
    pub fn all(names: &[Self]) -> Vec<&'static Field> {
        names.iter().flat_map(|name| name.0.clone()).collect()
    }
}

#[derive(clap::Args)]
pub struct RuleArgs {
    /// Never update this field, such as z304-telephone. Repeat it, or give a list with commas
    #[arg(long, value_name = "FIELD", value_delimiter = ',', help_heading = "Rules", add = Setting::Value)]
    keep: Vec<FieldName>,
    /// What a record whose ID sections all have action I does to the patron's other IDs
    #[arg(long, value_enum, value_name = "MODE", default_value_t, help_heading = "Rules", add = Setting::Value)]
    id_replace: IdReplace,
    /// When action A finds nobody, try the record's IDs of these types, if the name or birth date agrees
    #[arg(long, value_name = "TYPES", value_delimiter = ',', value_parser = id_type, help_heading = "Rules", add = Setting::Value)]
    also_match: Vec<Value>,
    /// Skip an ID section with blank data, instead of rejecting its record
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    skip_blank_ids: bool,
    /// Never let a feed move an expiry-date earlier
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    extend_only: bool,
    /// Give the z305 rows that the feed names tab31's privileges, even if their status is the same
    #[arg(long, help_heading = "Rules", add = Setting::Value)]
    reapply_tab31: bool,
}

fn id_type(text: &str) -> std::result::Result<Value, &'static str> {
    let mut code = value::code(text);
    match value::convert(z308::KEY_TYPE, &mut code, None) {
        Ok(()) if !code.is_empty() => Ok(code),
        _ => Err("expected a type of ID, such as 03"),
    }
}

impl RuleArgs {
    pub fn rules(&self, global: &Global) -> Result<Rules> {
        Ok(Rules {
            id_replace: self.id_replace,
            also_match: self.also_match.clone(),
            skip_blank_ids: self.skip_blank_ids,
            extend_only: self.extend_only,
            reapply_tab31: self.reapply_tab31,
            keep: FieldName::all(&self.keep),
            ..Rules::new(global.site()?, global.clock())
        })
    }
}
