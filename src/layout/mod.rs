//! This module describes Aleph's tables: which fields each table has, how a row is held in memory,
//! and how the text in a file becomes the value that is stored.

pub mod date;
pub mod dump;
mod field;
pub mod oracle;
mod row;
pub mod tables;
pub mod value;
mod values;

pub use date::DateOrder;
pub use field::{Field, FieldSet, Initial, Kind, Rule, Table};
pub use row::{Change, Row};
