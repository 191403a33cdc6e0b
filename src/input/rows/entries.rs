//! Rows from a file that has no header, since each of its entries names its own fields.

use super::{Cell, Ending, Header, Next, Reader, SheetRow, variable};
use crate::input::InputError;
use crate::text::Value;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// How many entries show what the columns are, for a caller who does not say.
const SAMPLE: usize = 1000;
const MOST_NAMES: usize = 10_000;

pub struct Entry {
    pub line: u64,
    pub fields: Vec<(Value, Cell)>,
    /// Whether the file ends in it, with nothing to show that it is whole.
    pub is_open: bool,
}

pub trait Entries: Send {
    fn next(&mut self) -> Result<Option<Entry>, InputError>;

    /// What the end shows, if no entry was open.
    fn ending(&self) -> Ending;
}

pub struct Keyed<E> {
    entries: E,
    ahead: VecDeque<Entry>,
    variables: Vec<Value>,
    /// Each key that has been met, as it was spelt.
    columns: FxHashMap<Value, Option<usize>>,
}

impl<E: Entries> Keyed<E> {
    pub fn new(mut entries: E, wanted: &[Value]) -> Result<(Header, Self), InputError> {
        let (mut headings, mut ahead) = (wanted.to_vec(), VecDeque::new());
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
        if self.columns.len() < MOST_NAMES {
            self.columns.insert(key, column);
        }
        column
    }
}

impl<E: Entries> Reader for Keyed<E> {
    fn next(&mut self) -> Result<Next, InputError> {
        let entry =
            self.ahead.pop_front().map_or_else(|| self.entries.next(), |it| Ok(Some(it)))?;
        let Some(Entry { line, fields, is_open }) = entry else {
            return Ok(Next::End(self.entries.ending()));
        };
        let mut cells = vec![Cell::Absent; self.variables.len()];
        for (key, cell) in fields {
            match self.column(key).map(|column| &mut cells[column]) {
                Some(place) if place.text().is_empty() => *place = cell,
                Some(place) if *place != cell && !cell.text().is_empty() => {
                    *place = Cell::Error("#TWICE!".into())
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
