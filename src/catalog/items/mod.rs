//! This module loads, exports and shows items. Their table is Z30, and the table of their history
//! is Z30H.

mod cell;
mod filing;
pub mod history;
mod import;
mod load;
mod location;
mod notices;
mod query;
mod read;
mod rules;
mod store;

pub(super) use filing::without_subfield_codes;
pub use load::load;
pub(super) use location::Location;
pub use query::{ItemFormat, export, item, item_history};
pub use read::probe;
pub(super) use rules::finish_change;
pub(super) use store::ItemStore;
