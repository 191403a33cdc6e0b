//! This module defines how the rules in `plan/` ask about stored patrons, without depending on SQL.
//! `store/` provides the answers.

use super::rows::Patron;
use crate::db::DbError;
use crate::layout::Row;
use crate::text::Value;

/// A patron who has a certain ID, either in a z308 row or as their z303-id.
#[derive(Clone, Debug)]
pub struct Holder {
    pub patron: Value,
    pub key_type: Value,
    pub library: Value,
}

/// The questions that the rules ask about what is stored.
pub trait Lookup {
    /// Returns everyone who has the ID `data`, of any type and in any letter case.
    fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError>;
    fn patron(&mut self, id: &str) -> Result<Patron, DbError>;
    /// Returns true if any table has a row with this system ID.
    fn has_rows(&mut self, id: &str) -> Result<bool, DbError>;
    /// Returns the z303 rows that have this name and birth date.
    fn namesakes(&mut self, name: &str, birth_date: &str) -> Result<Vec<Row>, DbError>;
    /// Returns the patrons who had this barcode until the desk replaced it.
    fn losers_of_card(&mut self, barcode: &str) -> Result<Vec<Value>, DbError>;
}
