//! A change that is valid, and may well be wrong.

use crate::message::{Msg, Note};
use crate::text::Value;

pub struct Suspicion {
    /// The warning that counts these.
    pub warning: Msg,
    /// This case, in a few words.
    pub example: Note,
    /// It stands only if the run leaves the patron with this row.
    pub unless_mended: Option<Expiry>,
}

pub struct Expiry {
    pub sub_library: Value,
    pub date: Value,
}
