//! This module turns JSON and LDIF entries into rows. These formats have no header, because each
//! entry names its own fields.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Cell, Ending, Finding, Header, Next, Reader, SheetRow, variable};
use crate::input::InputError;
use crate::text::{Value, escape};

/// The number of entries that are read to find the columns, if the caller does not name them.
const SAMPLE: usize = 1000;
const MAX_NAMES: usize = 10_000;

/// The name of an extra column that holds all the keys that have no column of their own, as one
/// JSON object. A caller asks for it if it cannot name every key in advance.
pub const OTHER_KEYS: &str = "file20_other_keys";

/// One JSON object or LDIF entry, as a list of keys and values.
pub struct Entry {
    pub line: u64,
    pub fields: Vec<(Value, Cell)>,
    /// True if the file ends in this entry, and nothing shows that the entry is complete.
    pub is_open: bool,
}

/// A reader of JSON records or LDIF entries.
pub trait Entries: Send {
    fn next(&mut self) -> Result<Option<Entry>, InputError>;

    /// Returns the way in which the file ended, provided that its last entry was complete.
    fn ending(&self) -> Ending;

    fn findings(&self) -> Vec<Finding>;
}

/// A reader that puts the fields of each entry into columns.
pub struct Keyed<E> {
    entries: E,
    ahead: VecDeque<Entry>,
    variables: Vec<Value>,
    headings: Vec<Value>,
    /// The column for each key that has been seen, or `None` if the key is not wanted.
    columns: FxHashMap<Value, Option<Place>>,
    other_keys: Option<usize>,
}

/// The column that a key belongs in.
#[derive(Clone, Copy)]
struct Place {
    column: usize,
    /// False if the key only resembles the column's name, as `_id` resembles `id`.
    is_exact: bool,
}

/// Returns the signs that a key starts with, such as the `@` of `@id`.
pub(super) fn prefix(key: &str) -> &str {
    &key[..key.find(char::is_alphanumeric).unwrap_or(0)]
}

impl<E: Entries> Keyed<E> {
    pub fn new(mut entries: E, wanted: &[Value]) -> Result<(Header, Self), InputError> {
        let mut headings = wanted.to_vec();
        let mut ahead = VecDeque::new();
        while wanted.is_empty()
            && ahead.len() < SAMPLE
            && let Some(entry) = entries.next()?
        {
            for (key, _) in &entry.fields {
                if headings.len() < SAMPLE && !headings.contains(key) {
                    headings.push(key.clone());
                }
            }
            ahead.push_back(entry);
        }
        let variables = headings.iter().map(|heading| variable(heading)).collect();
        let other_keys = headings.iter().position(|heading| heading == OTHER_KEYS);
        let header = Header::new(0, &headings);
        Ok((
            header,
            Self { entries, ahead, variables, headings, columns: FxHashMap::default(), other_keys },
        ))
    }

    fn place(&mut self, key: &Value) -> Option<Place> {
        if let Some(known) = self.columns.get(key) {
            return *known;
        }
        let name = variable(key);
        let columns = (0..self.variables.len()).filter(|&column| self.variables[column] == name);
        let places = columns.map(|column| Place {
            column,
            is_exact: prefix(&self.headings[column]) == prefix(key),
        });
        let place = places.min_by_key(|place| !place.is_exact);
        if self.columns.len() < MAX_NAMES {
            self.columns.insert(key.clone(), place);
        }
        place
    }
}

impl<E: Entries> Reader for Keyed<E> {
    fn next(&mut self) -> Result<Next, InputError> {
        let entry = match self.ahead.pop_front() {
            Some(entry) => Some(entry),
            None => self.entries.next()?,
        };
        let Some(Entry { line, fields, is_open }) = entry else {
            return Ok(Next::End(self.entries.ending()));
        };
        let mut cells = vec![Cell::Absent; self.variables.len()];
        let mut similar = Vec::new();
        let mut others = Vec::new();
        for (key, cell) in fields {
            match self.place(&key) {
                Some(Place { column, is_exact: true }) => put(cell, &mut cells[column]),
                Some(Place { column, .. }) => similar.push((column, cell)),
                None if self.other_keys.is_some() => {
                    others.push(format!("{}:{}", escape::json(&key), cell.to_json()))
                }
                None => {}
            }
        }
        similar.retain(|(column, _)| cells[*column] == Cell::Absent);
        for (column, cell) in similar {
            put(cell, &mut cells[column]);
        }
        if let Some(column) = self.other_keys {
            cells[column] = Cell::Nested(format!("{{{}}}", others.join(",")).into());
        }
        let row = SheetRow { line, cells, ..SheetRow::default() };
        Ok(if is_open { Next::End(Ending::LineOpen(row)) } else { Next::Row(row) })
    }

    fn names_met(&self) -> Vec<Value> {
        self.columns.keys().map(|key| variable(key)).collect()
    }

    fn findings(&self) -> Vec<Finding> {
        self.entries.findings()
    }
}

/// Puts a value into its column. Two different values for one column are an error.
fn put(cell: Cell, place: &mut Cell) {
    if place.text().is_empty() {
        *place = cell;
    } else if *place != cell && !cell.text().is_empty() {
        *place = Cell::Error("#TWICE!".into());
    }
}
