//! This module reads the first rows of an export, so that `file20 map` can guess a mapping for it.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::id_pattern::IdPattern;
use super::usual_headings::{FIRST_NAME, FULL_NAME, ID, LAST_NAME, NAME, is_usual, plain};
use super::variable;
use crate::input::rows::{
    Cell, Dialect, Form, KeyColumns, Node, Numbers, Opened, RowKind, Sheet, SheetRow, is_year,
    may_be_heading,
};
use crate::input::{InputError, InputFile, Problem, names_in};
use crate::text::Value;
use crate::text::escape::visible;

/// The number of rows that are read.
const SAMPLE_ROWS: usize = 1000;

/// The names that already have a meaning in a template, and so cannot name a column.
const TAKEN: &str = "library status today row in is not and or if else true false none range loop \
    self dict namespace debug vars rows item all row_number";

/// Returns the expression for a column in a template, such as `last_name` or `row['Status']`.
fn reference(heading: &str, headings: &[Value]) -> String {
    let name = variable(heading);
    let is_taken = TAKEN.split_whitespace().any(|word| word == name);
    let is_shared = headings.iter().filter(|other| variable(other) == name).count() > 1;
    if name.starts_with(char::is_alphabetic) && !is_taken && !is_shared {
        name.into()
    } else {
        format!("row['{}']", visible(heading).replace('\\', "\\\\").replace('\'', "\\'"))
    }
}

/// Gives each key inside a column's objects a column of its own, such as `name.last`.
fn unfold(headings: &mut Vec<Value>, references: &mut Vec<String>, sample: &mut [SheetRow]) {
    fn leaves(node: Node, path: &str, found: &mut Vec<(Value, Cell)>) {
        match node {
            Node::Cell(cell) => found.push((path.into(), cell)),
            Node::Map(members) => members
                .into_iter()
                .for_each(|(key, node)| leaves(node, &format!("{path}.{key}"), found)),
            Node::List(_) => {}
        }
    }
    let own = headings.len();
    for row in sample {
        for column in 0..own.min(row.cells.len()) {
            let Cell::Nested(json) = &row.cells[column] else { continue };
            let mut found = Vec::new();
            if let Some(node) = Node::parse(json) {
                leaves(node, "", &mut found);
            }
            row.cells[column] = Cell::Absent;
            for (path, cell) in found.into_iter().filter(|(path, _)| {
                path.split('.').skip(1).all(|key| key.starts_with(char::is_alphabetic))
            }) {
                let heading = headings[column].clone() + &path;
                let at =
                    headings.iter().position(|known| *known == heading).unwrap_or(headings.len());
                if at == headings.len() {
                    headings.push(heading);
                    references.push(references[column].clone() + &path);
                }
                row.cells.resize(row.cells.len().max(at + 1), Cell::Absent);
                row.cells[at] = cell;
            }
        }
    }
}

/// If the file is a zip archive, returns the member whose name suggests people, such as
/// `users.csv`.
fn likeliest_member(source: &InputFile) -> Option<String> {
    let names = if source.is_stream() { Vec::new() } else { names_in(&source.path) };
    let is_like = |word: &str, name: &String| {
        name.to_lowercase().rsplit('/').next().is_some_and(|file| file.starts_with(word))
    };
    let mut words =
        ["users", "students", "people", "persons", "patrons", "staff", "employees"].into_iter();
    words.find_map(|word| names.iter().find(|name| is_like(word, name)).cloned())
}

/// The headings and first rows of an export.
pub struct Sample {
    pub headings: Vec<Value>,
    /// For each column, the expression that names it in a template.
    pub references: Vec<String>,
    pub rows: Vec<SheetRow>,
    /// The keys of `[input]` that say where the rows are, such as `member` and `records`.
    pub location_keys: Vec<(&'static str, String)>,
    /// For each column that may hold the ID, the pattern that all its values in the file share.
    pub id_patterns: BTreeMap<usize, IdPattern>,
}

impl Sample {
    pub fn take(source: &InputFile) -> Result<Self, InputError> {
        let score = |cells: &[Value]| {
            let filled = || cells.iter().filter(|cell| !cell.is_empty());
            let usual = filled().filter(|cell| is_usual(cell)).count();
            // A row of data must not be mistaken for the header, because the headings are copied
            // into the mapping.
            let is_heading = |(index, cell): (usize, &Value)| {
                may_be_heading(cell) || (index > 0 && is_year(cell))
            };
            if filled().enumerate().all(is_heading) || usual > 1 {
                filled().count() + 10 * usual
            } else {
                0
            }
        };
        let member = likeliest_member(source);
        let dialect = Dialect { takes_entries: true, ..Dialect::default() };
        let Opened::Sheet(mut sheet) =
            Sheet::of(source, source.open_member(member.as_deref())?, &dialect, &score)?
        else {
            let what = "it has no header row. Add one, or list its columns under [input] in a mapping \
            of your own";
            return Err(source.error(Problem::Content(what.to_owned())));
        };
        let mut headings = sheet.header.cells.clone();
        let named = |names: &str| {
            let position = |name| headings.iter().position(|heading| plain(heading) == name);
            names.split(' ').filter_map(position).collect_vec()
        };
        let ids = named(ID);
        let names = [LAST_NAME, FIRST_NAME, NAME, FULL_NAME].map(named).concat();
        sheet.set_keys(KeyColumns {
            is_heading: is_usual,
            ..KeyColumns::new(ids.iter().take(1).copied().collect(), names)
        });
        let mut id_patterns: BTreeMap<_, _> =
            ids.into_iter().map(|column| (column, IdPattern::default())).collect();
        let mut sample = Vec::new();
        let rows = std::iter::from_fn(|| sheet.next_row().ok()?);
        for row in rows.filter(|row| row.flaw.is_none() && row.kind == RowKind::Data) {
            for (&column, pattern) in &mut id_patterns {
                pattern
                    .add(row.cells.get(column).map_or("", |cell| cell.text_with(Numbers::AsShown)));
            }
            if sample.len() < SAMPLE_ROWS {
                sample.push(row);
            }
        }
        let mut references = headings.iter().map(|heading| reference(heading, &headings)).collect();
        unfold(&mut headings, &mut references, &mut sample);
        let mut location_keys = Vec::from_iter(member.map(|name| ("member", name)));
        if let Form::Entries(Some(path)) = sheet.form {
            location_keys.push(("records", path));
        }
        Ok(Self { headings, references, rows: sample, location_keys, id_patterns })
    }
}
