//! This module defines a suspected mistake: a change that is valid, but that a person should check.

use crate::message::{Message, MessageId};
use crate::text::Value;

/// One change to one patron that is probably wrong.
pub struct SuspectedMistake {
    /// The warning under which these cases are counted.
    pub warning: MessageId,
    /// A few words about this case, to be shown as an example.
    pub example: Message,
    /// If this is set, the case counts only if the patron's z305 row still has this expiry-date
    /// when the run ends.
    pub only_if_row_has: Option<Expiry>,
}

/// The expiry-date of a patron's z305 row for one sub-library.
pub struct Expiry {
    pub sub_library: Value,
    pub date: Value,
}
