//! The indexer, which Aleph calls UE_01, and what can be asked of its work.

mod bases;
mod query;
mod run;
mod words;

pub use bases::Bases;
pub use query::{Waiting, each_waiting, search};
pub use run::{IndexRun, run};
