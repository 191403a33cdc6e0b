//! The mapping file, which says how a row of a student system's export becomes a record.

mod binding;
mod columns;
mod compiler;
mod evaluation;
mod fault;
mod file;
mod filters;
mod footer;
mod formula;
mod input;
mod joins;
mod mapper;
mod paths;
mod people;
mod sample;
mod scope;
mod spill;
pub mod starter;
mod tables;
mod tree;
mod truth;
mod usual;

pub use binding::Bound;
pub use file::Options;
pub use footer::{Footers, Standing};
pub use mapper::Mapper;
pub use people::People;

use crate::input::rows::variable;
use crate::input::{Charset, Pattern};
use crate::layout::tables::matching;
use crate::layout::{Field, Table};
use formula::{Formula, Purpose};
use input::Reading;
use minijinja::Environment;
use std::path::PathBuf;

pub struct Mapping {
    /// Its own file, and those of its tables and joins.
    pub files: Vec<PathBuf>,
    environment: Environment<'static>,
    reading: Reading,
    /// What makes rows one person, and which of them speaks.
    person: Option<Formula>,
    rank: Option<Formula>,
    /// Each comes after those that its `on` uses.
    joins: Vec<JoinPlan>,
    /// The person comes first.
    sections: Vec<SectionPlan>,
    /// The names that are no columns.
    variables: Vec<String>,
}

struct JoinPlan {
    name: String,
    /// `None` for a member of the feed's own zip.
    file: Option<Pattern>,
    charset: Option<Charset>,
    reading: Reading,
    key: Formula,
    on: Formula,
    is_many: bool,
}

struct SectionPlan {
    table: &'static Table,
    /// With the expression itself.
    each: Option<(Formula, String)>,
    when: Option<Formula>,
    action: Formula,
    fields: Vec<(&'static Field, Formula)>,
}

impl Mapping {
    /// The file of a zip archive that is the feed.
    pub fn member(&self) -> Option<&str> {
        self.reading.member.as_deref()
    }

    pub fn has_fixed_columns(&self) -> bool {
        !self.reading.dialect.fixed.is_empty()
    }

    fn fields(&self) -> impl Iterator<Item = &(&'static Field, Formula)> {
        self.sections.iter().flat_map(|section| &section.fields)
    }

    /// The formulas over the feed's columns. What is matched is treated as an ID.
    fn purposes(&self) -> Vec<Purpose<'_>> {
        let mut all =
            Vec::from_iter(self.reading.condition.iter().chain(&self.rank).map(|it| (None, it)));
        let keys = self.person.iter().chain(self.joins.iter().map(|join| &join.on));
        all.extend(keys.map(|key| (Some(matching::ID), key)));
        for section in &self.sections {
            let each = section.each.iter().map(|(formula, _)| formula);
            all.extend(each.chain(&section.when).chain([&section.action]).map(|it| (None, it)));
            all.extend(section.fields.iter().map(|(field, formula)| (Some(*field), formula)));
        }
        all
    }

    /// The same for the columns of a joined file.
    fn purposes_of<'m>(&'m self, join: &'m JoinPlan) -> Vec<Purpose<'m>> {
        let mut all = vec![(Some(matching::ID), &join.key)];
        all.extend(join.reading.condition.iter().map(|condition| (None, condition)));
        for (field, formula) in self.purposes() {
            all.extend(
                formula
                    .joined
                    .iter()
                    .filter(|(name, _)| *name == join.name)
                    .map(|(_, part)| (field, part)),
            );
        }
        all
    }
}
