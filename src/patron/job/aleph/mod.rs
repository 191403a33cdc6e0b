//! These jobs help a site to move from Aleph. They read Aleph's own tables.

pub mod calibrate;
pub mod compare;
pub mod import;
