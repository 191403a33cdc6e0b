//! The first rows of a file that has no mapping yet.

use super::usual::is_usual;
use super::variable;
use crate::input::rows::{
    Cell, Dialect, Form, Node, Opened, Sheet, SheetRow, is_year, may_be_heading,
};
use crate::input::{InputError, Problem, Source, names_in};
use crate::text::Value;
use crate::text::escape::visible;
use itertools::Itertools;

/// How many rows are looked at.
const SAMPLE_ROWS: usize = 1000;

/// Names that mean something else in a template.
const TAKEN: &str = "library status today row in is not and or if else true false none range loop \
    self dict namespace debug vars rows item all";

/// How a template names the column.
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

/// Gives each key within a column's objects a column of its own, such as `name.last`.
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
            let (Cell::Nested(json), mut found) = (&row.cells[column], Vec::new()) else {
                continue;
            };
            Node::parse(json).into_iter().for_each(|node| leaves(node, "", &mut found));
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

/// Of a zip archive that has several files, the one whose name speaks of people.
fn likeliest_member(source: &Source) -> Option<String> {
    let names = if source.is_stream() { Vec::new() } else { names_in(&source.path) };
    let is_like = |word: &str, name: &String| {
        name.to_lowercase().rsplit('/').next().is_some_and(|it| it.starts_with(word))
    };
    let mut words =
        ["users", "students", "people", "persons", "patrons", "staff", "employees"].into_iter();
    words.find_map(|word| names.iter().find(|name| is_like(word, name)).cloned())
}

pub struct Sample {
    pub headings: Vec<Value>,
    /// For each column, how a template names it.
    pub references: Vec<String>,
    pub rows: Vec<SheetRow>,
    /// The lines of `[input]` that say where the rows are.
    pub whereabouts: Vec<(&'static str, String)>,
}

impl Sample {
    pub fn take(source: &Source) -> Result<Self, InputError> {
        let score = |cells: &[Value]| {
            let filled = || cells.iter().filter(|cell| !cell.is_empty());
            let usual = filled().filter(|cell| is_usual(cell)).count();
            // Taking a row of data for the header would copy it.
            let is_heading = |(index, cell): (usize, &Value)| {
                may_be_heading(cell) || (index > 0 && is_year(cell))
            };
            if filled().enumerate().all(is_heading) || usual > 1 {
                filled().count() + 10 * usual
            } else {
                0
            }
        };
        let (member, dialect) =
            (likeliest_member(source), Dialect { takes_entries: true, ..Dialect::default() });
        let Opened::Sheet(mut sheet) =
            Sheet::of(source, source.open_member(member.as_deref())?, &dialect, &score)?
        else {
            let what = "it has no header row. Add one, or list its columns under [input] in a mapping \
            of your own";
            return Err(source.error(Problem::Content(what.to_owned())));
        };
        let rows = std::iter::from_fn(|| sheet.next_row().ok()?).take(SAMPLE_ROWS);
        let mut sample = rows.filter(|row| row.flaw.is_none()).collect_vec();
        let mut headings = sheet.header.cells.clone();
        let mut references = headings.iter().map(|heading| reference(heading, &headings)).collect();
        unfold(&mut headings, &mut references, &mut sample);
        let mut whereabouts = Vec::from_iter(member.map(|name| ("member", name)));
        if let Form::Entries(Some(path)) = sheet.form {
            whereabouts.push(("records", path));
        }
        Ok(Self { headings, references, rows: sample, whereabouts })
    }
}
