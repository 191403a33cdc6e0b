//! These jobs load feeds: one load, a whole night, and the commands that look at a feed or change a
//! source.

pub mod follow;
pub mod guard;
pub mod inspect;
pub mod load;
pub mod loader;
pub mod night;
pub mod source;
