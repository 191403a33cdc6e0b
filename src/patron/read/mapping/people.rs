//! This module gathers the rows of each person, wherever they are in the file.

use super::row_store::{self, Key, RowStore};
use crate::input::rows::SheetRow;

/// The rows of a file, grouped by the value of the mapping's `person` formula.
#[derive(Default)]
pub struct People(RowStore);

impl People {
    /// Adds a row. If `person` is empty, the row forms a group of its own.
    pub fn add(&mut self, person: &str, row: &SheetRow) -> Result<(), String> {
        let key = Key::of(person).unwrap_or(Key::lone(self.0.index.len()));
        self.0.add(key, row).map_err(row_store::failed)
    }

    /// Returns the rows of each person. People come in the order of their first rows.
    pub fn finish(mut self) -> Result<impl Iterator<Item = Result<Vec<SheetRow>, String>>, String> {
        self.0.close().map_err(row_store::failed)?;
        let index = &self.0.index;
        let is_first = |&at: &u32| at == 0 || index[at as usize].0 != index[at as usize - 1].0;
        let mut firsts: Vec<_> = (0..index.len() as u32).filter(is_first).collect();
        firsts.sort_unstable_by_key(|&at| index[at as usize].1);
        Ok(firsts
            .into_iter()
            .map(move |at| self.0.rows(self.0.index[at as usize].0).map_err(row_store::failed)))
    }
}
