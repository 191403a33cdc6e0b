//! This module loads catalogue records. `read` parses the files, and `load` stores the records.

mod load;
mod read;

pub use load::{Options, load};
pub use read::probe;
