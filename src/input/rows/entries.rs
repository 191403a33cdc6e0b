//! This module turns JSON and LDIF entries into rows. These formats have no header, because each
//! entry names its own fields.

use super::{Cell, Ending, Header, Next, Reader, SheetRow, variable};
use crate::input::InputError;
use crate::text::Value;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The number of entries that are read to find the columns, if the caller does not name them.
const SAMPLE: usize = 1000;
const MAX_NAMES: usize = 10_000;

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
}

/// A reader that puts the fields of each entry into columns.
pub struct Keyed<E> {
    entries: E,
    ahead: VecDeque<Entry>,
    variables: Vec<Value>,
    /// The column for each key that has been seen, or `None` if the key is not wanted.
    columns: FxHashMap<Value, Option<usize>>,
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
        Ok((
            Header::new(0, &headings),
            Self { entries, ahead, variables, columns: FxHashMap::default() },
        ))
    }

    fn column(&mut self, key: Value) -> Option<usize> {
        if let Some(known) = self.columns.get(&key) {
            return *known;
        }
        let name = variable(&key);
        let column = self.variables.iter().position(|wanted| *wanted == name);
        if self.columns.len() < MAX_NAMES {
            self.columns.insert(key, column);
        }
        column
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
        for (key, cell) in fields {
            match self.column(key).map(|column| &mut cells[column]) {
                Some(place) if place.text().is_empty() => *place = cell,
                Some(place) if *place != cell && !cell.text().is_empty() => {
                    *place = Cell::Error("#TWICE!".into());
                }
                _ => {}
            }
        }
        let row = SheetRow { line, cells, ..SheetRow::default() };
        Ok(if is_open { Next::End(Ending::LineOpen(row)) } else { Next::Row(row) })
    }

    fn names_met(&self) -> Vec<Value> {
        self.columns.keys().map(|key| variable(key)).collect()
    }
}
