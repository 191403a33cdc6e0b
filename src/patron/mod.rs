//! This module holds everything about patrons.
//!
//! `read` turns files into records, `plan` applies the rules, `store` has the SQL, and `write`
//! turns patrons into files. `job` combines those four for each command. The other files define the
//! types that they all share.

pub mod job;
pub mod name;
pub mod plan;
pub mod read;
pub mod standing;
pub mod store;
mod suspected_mistake;
pub mod translation;
pub mod words;
pub mod write;

pub mod cipher;
pub mod claims;
pub mod corrections;
mod counters;
mod lookup;
mod markup;
pub mod record;
pub mod rows;
mod sent;
