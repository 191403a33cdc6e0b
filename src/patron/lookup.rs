//! What the rules ask, and the store answers.

use super::rows::Patron;
use crate::db::DbError;
use crate::layout::Row;
use crate::text::Value;

/// A patron who has some key data: in a z308 row, or as their z303-id.
#[derive(Clone, Debug)]
pub struct Holder {
    pub patron: Value,
    pub key_type: Value,
    pub library: Value,
}

/// The questions that the rules ask about what is stored.
pub trait Lookup {
    /// Everyone who has `data`, in any letter case.
    fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError>;
    fn patron(&mut self, id: &str) -> Result<Patron, DbError>;
    /// Whether any row of any table carries this patron ID.
    fn has_rows(&mut self, id: &str) -> Result<bool, DbError>;
    /// The z303 rows with this name and birth date.
    fn namesakes(&mut self, name: &str, birth_date: &str) -> Result<Vec<Row>, DbError>;
}
