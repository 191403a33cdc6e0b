//! This module is the indexer, which Aleph calls UE_01. `run` works through the queues, and `query`
//! searches the result.

mod bases;
mod query;
mod run;
mod words;

pub use bases::Bases;
pub use query::{Waiting, each_waiting, search};
pub use run::{IndexRun, run};
