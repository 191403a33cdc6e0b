//! This module gathers the rows of each person, wherever they are in the file.

use super::row_store::{self, Key, RowStore};
use crate::input::limit;
use crate::input::rows::SheetRow;

/// The rows of a file, grouped by the value of the mapping's `person` formula.
#[derive(Default)]
pub struct People {
    store: RowStore,
    /// The person of the last row, and the size of their rows since another person's.
    run: Option<(Key, usize)>,
}

impl People {
    /// Adds a row. If `person` is empty, the row forms a group of its own.
    pub fn add(&mut self, person: &str, row: &SheetRow) -> Result<(), String> {
        let key = Key::of(person).unwrap_or(Key::lone(self.store.index.len()));
        let earlier = self.run.filter(|(last, _)| *last == key).map_or(0, |(_, bytes)| bytes);
        if earlier > limit::RECORD_BYTES {
            // This person will be rejected, so their further rows need not be kept.
            return Ok(());
        }
        self.run = Some((key, earlier + row_store::size_in_memory(row)));
        self.store.add(key, row).map_err(row_store::failed)
    }

    /// Returns the rows of each person. People come in the order of their first rows.
    pub fn finish(mut self) -> Result<impl Iterator<Item = Result<Vec<SheetRow>, String>>, String> {
        self.store.close().map_err(row_store::failed)?;
        let index = &self.store.index;
        let is_first = |&at: &u32| at == 0 || index[at as usize].0 != index[at as usize - 1].0;
        let mut firsts: Vec<_> = (0..index.len() as u32).filter(is_first).collect();
        firsts.sort_unstable_by_key(|&at| index[at as usize].1);
        Ok(firsts.into_iter().map(move |at| {
            self.store
                .rows(self.store.index[at as usize].0, |_, _| false)
                .map_err(row_store::failed)
        }))
    }
}
