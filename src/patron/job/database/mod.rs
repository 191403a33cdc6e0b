//! These jobs look after the database itself: checking it, restoring it and replacing its key.

pub mod check;
pub mod rekey;
pub mod restore;
