//! This module turns patrons and records into files: PLIF, CSV and the formats of other systems. It
//! knows nothing of the database.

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

/// A patron who is to be written. With `--since`, `before` holds their rows as they were at that
/// run.
pub struct Exported {
    pub id: Value,
    pub now: Patron,
    pub before: Patron,
    /// True if the patron has PINs that were removed from `now`.
    pub has_hidden_pins: bool,
}

impl Exported {
    pub fn is_deleted(&self) -> bool {
        self.now.person().is_none()
    }

    /// Returns true if one of the patron's former rows no longer exists. A row with the same key
    /// counts as another row if it differs in a field that no feed can change.
    pub fn has_lost(&self, former: &Row) -> bool {
        let is_fixed = |field: &Field| matches!(field.rule, Rule::Key | Rule::Once);
        let now = self.now.find(former).map(|index| &self.now[former.table()][index]);
        now.is_none_or(|now| former.differences(now).any(is_fixed))
    }
}
