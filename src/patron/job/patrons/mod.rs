//! These jobs look after single patrons: finding, correcting, protecting, merging and erasing them.

pub mod erase;
pub mod merge;
pub mod protect;
pub mod query;
pub mod search;
pub mod set;
pub mod summary;
