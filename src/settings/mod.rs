//! Turns the flags and the settings file into what a job needs.
//!
//! This happens in three steps, and each step happens once:
//!
//! 1. The flags, the top level of the file and each source's table are parsed into typed
//!    [`Options`] (`layers.rs`). Every command checks the whole file, so that a mistake is found
//!    before the night.
//! 2. A [`Config`] combines those layers (`config.rs`).
//! 3. The combined options are resolved into rules, mappings and tables (`resolve.rs`).
//!
//! The jobs never see a flag or a key. `options.rs` lists the settings.

mod config;
mod declaration;
mod file;
mod layers;
mod options;
mod resolve;
mod sources;
mod targets;
mod values;

pub use config::Config;
pub use declaration::{Declaration, Group, Placement, flag_id};
pub use layers::flags;
pub use options::{DECLARATIONS, Options};
pub use resolve::check_standard_input;

use crate::text::names::nearest;

/// The error message for a key that a table of the settings file cannot have.
fn unknown_key<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    format!("unknown setting {key:?}; the nearest is {}. Correct or remove it", nearest(key, known))
}
