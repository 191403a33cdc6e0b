//! A mapping is a TOML file that says how a row of a student system's export becomes a record. Each
//! of its values is a MiniJinja template, such as `"{{ surname }}"`.
//!
//! `file` reads the mapping, and `compiler` turns each template into a `Formula`. `binding` opens
//! an export and checks that it has the columns. `mapper` then makes a record from each person's
//! rows.

mod binding;
mod columns;
mod compiler;
mod evaluation;
mod fault;
mod file;
mod filters;
mod formula;
mod id_pattern;
mod input;
mod joins;
mod json_types;
mod mapper;
mod paths;
mod people;
mod row_checks;
mod row_store;
mod sample;
mod scope;
pub mod starter;
mod tables;
mod trace;
mod tree;
mod usual_headings;
mod yes_no;

use std::path::PathBuf;

pub use binding::Bound;
pub use file::Options;
use formula::{Formula, Purpose};
use input::Reading;
pub use mapper::Mapper;
use minijinja::Environment;
pub use people::People;
use regex::Regex;
pub use trace::{Cells, TracedRow};

use crate::clock::Period;
use crate::input::rows::variable;
use crate::input::{Charset, Pattern, Stamp};
use crate::layout::tables::{matching, z303};
use crate::layout::{Field, Table};

/// A mapping file that has been read and checked.
pub struct Mapping {
    /// The path of the mapping itself, followed by those of its code tables and joined files.
    pub files: Vec<PathBuf>,
    /// A hash of the mapping and its code tables.
    own_digest: u64,
    environment: Environment<'static>,
    reading: Reading,
    /// The formula whose value is the same for all rows of one person. `rank` orders those rows,
    /// and the first of them supplies the person's values.
    person: Option<Formula>,
    rank: Option<Formula>,
    /// The joins, ordered so that each comes after those that its `on` formula uses.
    joins: Vec<JoinPlan>,
    /// The sections of a record, with z303 first.
    sections: Vec<SectionPlan>,
    /// The pattern that every match-id fits, and its text in the mapping.
    id_pattern: Option<(Regex, String)>,
    checks: Vec<Check>,
    /// The names of the mapping's variables.
    variables: Vec<String>,
}

/// One `[[checks]]` table of a mapping.
struct Check {
    /// The place of the check in the mapping, such as `checks[2]`.
    place: String,
    when: Formula,
    text: Formula,
    rejects: bool,
}

/// One `[joins.NAME]` table of a mapping.
struct JoinPlan {
    name: String,
    /// The file to join. It is `None` if the rows are in another member of the feed's own zip
    /// archive.
    file: Option<Pattern>,
    charset: Option<Charset>,
    reading: Reading,
    key: Formula,
    on: Formula,
    is_many: bool,
    /// If this is true, the run does not warn of people who have no row.
    is_optional: bool,
    /// How long the file may stay unchanged. If this is `None`, the source's `late-after` applies.
    late_after: Option<Period>,
}

/// The file that a join reads.
pub struct JoinSource<'a> {
    pub name: &'a str,
    pub path: PathBuf,
    pub stamp: Stamp,
    pub late_after: Option<Period>,
}

/// One section of a mapping, such as a `[[z305]]` table.
struct SectionPlan {
    table: &'static Table,
    /// The `each` formula, which repeats the section for every element of a list, and its source
    /// text.
    each: Option<(Formula, String)>,
    when: Option<Formula>,
    action: Formula,
    fields: Vec<(&'static Field, Formula)>,
}

impl Mapping {
    /// Returns the name of the file to read, if the feed is a zip archive.
    pub fn member(&self) -> Option<&str> {
        self.reading.member.as_deref()
    }

    pub fn has_fixed_columns(&self) -> bool {
        !self.reading.dialect.fixed.is_empty()
    }

    fn fields(&self) -> impl Iterator<Item = &(&'static Field, Formula)> {
        self.sections.iter().flat_map(|section| &section.fields)
    }

    /// Whether a feed that is read through this mapping can change a field.
    pub fn may_change(&self, field: &Field) -> bool {
        let names = [z303::NAME, z303::LAST_NAME, z303::FIRST_NAME];
        let is_part_of_name = |field: &Field| names.contains(&field);
        self.fields()
            .any(|(own, _)| *own == field || (is_part_of_name(own) && is_part_of_name(field)))
    }

    /// Returns the formulas that use the feed's columns, each with the field that it fills. A key
    /// that is used for matching is treated as an ID.
    fn purposes(&self) -> Vec<Purpose<'_>> {
        let mut all = Vec::from_iter(
            self.reading.condition.iter().chain(&self.rank).map(|formula| (None, formula)),
        );
        let keys = self.person.iter().chain(self.joins.iter().map(|join| &join.on));
        all.extend(keys.map(|key| (Some(matching::ID), key)));
        all.extend(self.checks.iter().flat_map(|check| [(None, &check.when), (None, &check.text)]));
        for section in &self.sections {
            let each = section.each.iter().map(|(formula, _)| formula);
            all.extend(
                each.chain(&section.when).chain([&section.action]).map(|formula| (None, formula)),
            );
            all.extend(section.fields.iter().map(|(field, formula)| (Some(*field), formula)));
        }
        all
    }

    /// Returns the formulas that use the columns of one joined file, each with the field that it
    /// fills.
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

    /// Returns a text that changes whenever the mapping, a code table or a joined file does.
    pub fn digest(&self) -> String {
        let mut hash = xxhash_rust::xxh3::Xxh3::with_seed(self.own_digest);
        for JoinSource { stamp, .. } in self.joined_files() {
            hash.update(format!("{} {} {}", stamp.name, stamp.size, stamp.modified).as_bytes());
        }
        format!("{:016x}", hash.digest())
    }

    /// Returns the file that each join would read now.
    pub fn joined_files(&self) -> Vec<JoinSource<'_>> {
        let mut files = Vec::new();
        for join in &self.joins {
            let newest = join.file.as_ref().and_then(|pattern| pattern.matches().ok()?.pop());
            if let Some(file) = newest {
                files.push(JoinSource {
                    name: &join.name,
                    path: file.path,
                    stamp: file.stamp,
                    late_after: join.late_after,
                });
            }
        }
        files
    }
}
