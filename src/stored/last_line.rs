//! The stored record of how a source's last CSV feed ended.
//!
//! It is a number in the `state` table. If a source has always ended its last line and now does
//! not, its file was probably cut off in transfer.

use crate::db::UnreadableValue;

/// How a file of delimited text ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LastLine {
    /// The last line has a line ending.
    Ended,
    /// The last line has no line ending, and was loaded.
    Open,
    /// The last line has no line ending, and was left out because it may be incomplete. The number
    /// is a hash of the line, so that it is left out again if the same file is sent again.
    Doubted(u32),
}

/// The names in the `state` table start with this, and end with the name of the source.
pub const KEY_PREFIX: &str = "ending of ";

const ENDED: i64 = -1;
const OPEN: i64 = -2;

pub fn key(source: &str) -> String {
    format!("{KEY_PREFIX}{source}")
}

pub fn encode(last_line: LastLine) -> i64 {
    match last_line {
        LastLine::Ended => ENDED,
        LastLine::Open => OPEN,
        LastLine::Doubted(hash) => hash.into(),
    }
}

pub fn decode(text: &str, source: &str) -> Result<LastLine, UnreadableValue> {
    let unreadable = || UnreadableValue::new("state", &key(source), "it is no known line ending");
    match text.parse().map_err(|_| unreadable())? {
        ENDED => Ok(LastLine::Ended),
        OPEN => Ok(LastLine::Open),
        hash => u32::try_from(hash).map(LastLine::Doubted).map_err(|_| unreadable()),
    }
}
