//! Patrons to bytes. Nothing here knows of the database.

pub mod accepted;
pub mod csv;
pub mod difference;
pub mod feed;
pub mod plif;
pub mod rejects;
pub mod systems;

use super::rows::Patron;
use crate::layout::{Field, Row, Rule};
use crate::text::Value;

/// A patron to write. With `--since`, `before` is what they were at that run.
pub struct Exported {
    pub id: Value,
    pub now: Patron,
    pub before: Patron,
    /// Whether they have PINs that `now` leaves blank.
    pub has_hidden_pins: bool,
}

impl Exported {
    pub fn is_deleted(&self) -> bool {
        self.now.person().is_none()
    }

    /// Whether one of their former rows is gone. If a field differs that no feed can change, the
    /// row that has its key now is another.
    pub fn has_lost(&self, former: &Row) -> bool {
        let is_fixed = |field: &Field| matches!(field.rule, Rule::Key | Rule::Once);
        let now = self.now.find(former).map(|index| &self.now[former.table()][index]);
        now.is_none_or(|now| former.differences(now).any(is_fixed))
    }
}
