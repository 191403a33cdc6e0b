//! Patrons. The jobs stand on `read`, `plan`, `store` and `write`, and those on the loose files,
//! which are the vocabulary.

pub mod job;
pub mod plan;
pub mod read;
pub mod standing;
pub mod store;
mod suspicion;
pub mod translation;
pub mod write;

pub mod claims;
mod counters;
mod lookup;
pub mod record;
pub mod rows;
pub mod seal;
mod sent;
