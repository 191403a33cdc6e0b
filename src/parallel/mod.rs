//! This module holds what `diff` and `compare` share, so that a site can run file20 beside Aleph for
//! a month and then sign the result.
//!
//! Each command describes a patron's differences as [`Cause`]s. `findings` counts them, apart from
//! those that an `accept` file explains. `log` keeps each night's counts, `nights` adds them up,
//! and `page` shows them.

mod accept;
mod findings;
mod log;
mod nights;
mod page;
mod view;

pub use accept::AcceptFile;
pub use findings::{Cause, Findings, PatronIds};
pub use log::Log;
pub use page::Sources;
pub use view::JsonCause;

use serde::{Deserialize, Serialize};

/// A cause may quote a code of up to this width. A wider value may be an ID or free text.
pub const WIDEST_CODE: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Command {
    Diff,
    Compare,
}

impl Command {
    fn name(self) -> &'static str {
        match self {
            Self::Diff => "diff",
            Self::Compare => "compare",
        }
    }
}

/// The result of one command on one night.
pub struct Tonight<'a> {
    pub command: Command,
    pub is_strict: bool,
    /// The number of patrons who were compared.
    pub patrons: u64,
    /// The command's own sentences about its totals.
    pub totals: Vec<String>,
    pub findings: &'a Findings<'a>,
    /// The differences of the patrons whom the night's feed does not name. They do not count.
    pub outside_feed: Option<&'a Findings<'a>>,
}
