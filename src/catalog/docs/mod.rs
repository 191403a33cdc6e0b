//! Catalogue records.

mod load;
mod read;

pub use load::{Options, load};
pub use read::probe;
