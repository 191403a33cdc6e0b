//! What a user can ask for.

pub mod check;
pub mod export;
pub mod guard;
pub mod history;
pub mod import;
pub mod inspect;
pub mod load;
pub mod protect;
pub mod query;
pub mod undo;
