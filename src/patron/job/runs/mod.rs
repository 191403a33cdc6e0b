//! These jobs look back at earlier runs, and reverse them.

pub mod affected;
pub mod history;
pub mod undo;
