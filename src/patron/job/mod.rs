//! What a user can ask for.

pub mod calibrate;
pub mod check;
pub mod compare;
pub mod deliver;
pub mod enquire;
pub mod erase;
pub mod export;
pub mod guard;
pub mod history;
pub mod import;
pub mod inspect;
pub mod load;
mod loader;
pub mod merge;
pub mod night;
pub mod protect;
pub mod query;
pub mod rekey;
pub mod restore;
mod selection;
pub mod set;
pub mod source;
pub mod undo;
pub mod update;
