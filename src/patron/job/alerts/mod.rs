//! This module decides when an alert is raised, and when it ends.
//!
//! A load or a delivery stores its alerts in its own transaction, so a killed process cannot lose
//! them. Other alerts follow from what the database already has: a source's last attempt, or the
//! time since its last feed. [`review`] puts the two together, for `night` and `status` alike.

pub mod conditions;
mod identity;
pub mod of_delivery;
mod of_load;
pub mod review;
mod running_out;
pub mod unusual;

pub use identity::IdentityDoubts;
pub use of_load::{FeedRole, LoadWatch, StoredLoad};

/// An event that affects this many patrons or fewer is never unusual, however small the source is.
const FEW_PATRONS: u64 = 10;

/// Whether `count` patrons are more than a few, and more than `percent` of `whole`.
fn is_many(count: u64, whole: u64, percent: u64) -> bool {
    count > FEW_PATRONS && count * 100 > whole * percent
}
