//! The commands that change one patron: `set`, `merge` and `erase`.

mod erase;
mod lasting_erasure;
mod merge;
mod set;

use crate::support::*;

/// A borrower whose main ID is `U{n}`, with more of the z305 section to follow.
fn user(n: u8, name: &str) -> String {
    format!(
        "z303 A 02 U{n}; name={name} | z308 I 02 U{n} | z308 I 01 C{n}; verification=pin{n} \
         | z305 A LAW 01; loan-permission=Y; expiry-date=2030010{n}"
    )
}
