//! Catalogue records.

mod load;
mod marc;
mod read;
mod store;

pub use load::{Options, load};
pub(super) use marc::{Marc, MarcField};
pub use read::probe;
pub(super) use store::DocStore;
