//! The mapping file, which says how a row of a student system's export becomes a record.

mod columns;
mod fault;
mod file;
mod filters;
mod footer;
mod formula;
mod rows;
mod scope;
pub mod starter;
mod tables;
mod truth;
mod usual;

use crate::input::rows::{Dialect, Numbers};
use crate::layout::{Field, Table};
use crate::text::Value;
use formula::Formula;
use itertools::Itertools;
use minijinja::Environment;
use std::path::PathBuf;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub use file::Options;
pub use rows::Mapper;

pub use footer::{Footers, Standing};

pub struct Mapping {
    /// Its own file, and those of its tables.
    pub files: Vec<PathBuf>,
    environment: Environment<'static>,
    dialect: Dialect,
    numbers: Numbers,
    /// The cells that count as empty.
    blank: Vec<String>,
    /// `where`, and the `when` of z303.
    conditions: Vec<Formula>,
    /// The person comes first.
    sections: Vec<SectionPlan>,
    /// The names that are no columns.
    variables: Vec<String>,
}

struct SectionPlan {
    table: &'static Table,
    when: Option<Formula>,
    action: Formula,
    fields: Vec<(&'static Field, Formula)>,
}

impl Mapping {
    fn fields(&self) -> impl Iterator<Item = &(&'static Field, Formula)> {
        self.sections.iter().flat_map(|section| &section.fields)
    }

    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.conditions.iter().chain(self.sections.iter().flat_map(|section| {
            let fields = section.fields.iter().map(|(_, formula)| formula);
            section.when.iter().chain([&section.action]).chain(fields)
        }))
    }
}

/// The variable that a column is: its heading in lower case, with `_` between its words.
fn variable(heading: &str) -> Value {
    let lower: String = heading.to_lowercase().nfc().collect();
    let words = lower.split(|c: char| !c.is_alphanumeric() && !is_combining_mark(c));
    words.filter(|word| !word.is_empty()).join("_").into()
}
