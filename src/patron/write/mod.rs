//! Patrons to bytes. Nothing here knows of the database.

pub mod csv;
pub mod feed;
pub mod plif;

use super::rows::Patron;
use crate::text::Value;

/// A patron to write. With `--since`, `before` is what they were at that run.
pub struct Exported {
    pub id: Value,
    pub now: Patron,
    pub before: Patron,
}

impl Exported {
    pub fn is_deleted(&self) -> bool {
        self.now.person().is_none()
    }
}
