//! Two of Oracle's columns hold fields that are wider in later releases of Aleph: the address lines
//! and the ID. An export does not say which release it is from, so this module works out the widths
//! from the cells.

use crate::layout::oracle::{ADDRESS, Group, ID_KEY};
use crate::layout::tables::z308;
use crate::text::Value;

/// Whether the cells of one column have shown signs of narrow fields, or of wide ones.
#[derive(Clone, Copy, Default)]
pub struct Widths {
    has_narrow: bool,
    has_wide: bool,
}

/// Returns the older width of a column's fields, and the offsets at which its later fields started.
/// Returns `None` for a column that has not changed.
fn older(group: &Group) -> Option<(usize, &'static [usize])> {
    if *group == ID_KEY {
        Some((20, &[22]))
    } else if *group == ADDRESS {
        Some((50, &[50, 100, 150]))
    } else {
        None
    }
}

impl Widths {
    pub fn observe(&mut self, group: &Group, cell: &str) {
        let Some((_, starts)) = older(group) else {
            return;
        };
        let chars: Vec<_> = cell.trim_end().chars().collect();
        let starts_a_value = |&at: &usize| {
            let in_bytes = cell.as_bytes().get(at - 2..=at);
            matches!(in_bytes, Some([b' ', b' ', first]) if *first != b' ')
                || matches!(chars.get(at - 2..=at), Some([' ', ' ', first]) if *first != ' ')
        };
        self.has_narrow |= starts.iter().any(starts_a_value);
        self.has_wide |= chars.len() > if *group == ID_KEY { 27 } else { 250 };
    }

    /// Splits a cell into its fields. The narrow widths are used only if the cells have shown them,
    /// so that a long value is not cut.
    pub fn split(self, group: &Group, cell: &str) -> Option<Vec<Value>> {
        match older(group).filter(|_| self.has_narrow && !self.has_wide) {
            Some((narrow, _)) => group.split_with(cell, |field| {
                if *group == ADDRESS || field == z308::KEY_DATA { narrow } else { field.width }
            }),
            None => group.split(cell),
        }
    }
}
