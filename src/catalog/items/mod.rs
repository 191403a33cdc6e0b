//! Items: Z30 and Z30H.

mod cell;
mod filing;
pub mod history;
mod load;
mod query;
mod read;
mod rules;
mod store;

pub(super) use filing::without_subfield_codes;
pub use load::load;
pub use query::{ItemFormat, export, item, item_history};
pub use read::probe;
pub(super) use rules::{Location, finish_change};
pub(super) use store::ItemStore;
