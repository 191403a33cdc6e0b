//! The two Oracle columns whose fields are wider in later releases. An export does not say which
//! release it is of, so its cells must show it.

use crate::layout::oracle::{ADDRESS, Group, ID_KEY};
use crate::layout::tables::z308;
use crate::text::Value;

/// What the cells of one column have shown so far.
#[derive(Clone, Copy, Default)]
pub struct Widths {
    has_narrow: bool,
    has_wide: bool,
}

/// The older width of the fields that have grown, and where in the cell the later fields started.
fn older(group: &Group) -> Option<(usize, &'static [usize])> {
    match group {
        _ if *group == ID_KEY => Some((20, &[22])),
        _ if *group == ADDRESS => Some((50, &[50, 100, 150])),
        _ => None,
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

    /// With nothing to show that the fields are narrow, a long value is kept whole.
    pub fn split(self, group: &Group, cell: &str) -> Option<Vec<Value>> {
        match older(group).filter(|_| self.has_narrow && !self.has_wide) {
            Some((narrow, _)) => group.split_with(cell, |field| {
                if *group == ADDRESS || field == z308::KEY_DATA { narrow } else { field.width }
            }),
            None => group.split(cell),
        }
    }
}
