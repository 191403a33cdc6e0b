//! Gathering each person's rows, wherever they stand in the file.

use super::spill::{self, Key, Spill};
use crate::input::rows::SheetRow;

#[derive(Default)]
pub struct People(Spill);

impl People {
    /// A row that does not say whose it is stands alone.
    pub fn add(&mut self, person: &str, row: &SheetRow) -> Result<(), String> {
        let key = Key::of(person).unwrap_or(Key::lone(self.0.index.len()));
        self.0.add(key, row).map_err(spill::failed)
    }

    /// Each one's rows, in the order of their first.
    pub fn finish(mut self) -> Result<impl Iterator<Item = Result<Vec<SheetRow>, String>>, String> {
        self.0.close().map_err(spill::failed)?;
        let index = &self.0.index;
        let is_first = |&at: &u32| at == 0 || index[at as usize].0 != index[at as usize - 1].0;
        let mut firsts: Vec<_> = (0..index.len() as u32).filter(is_first).collect();
        firsts.sort_unstable_by_key(|&at| index[at as usize].1);
        Ok(firsts
            .into_iter()
            .map(move |at| self.0.rows(self.0.index[at as usize].0).map_err(spill::failed)))
    }
}
