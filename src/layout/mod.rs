//! Tables, their fields and rows, and the rules for reading a value.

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
