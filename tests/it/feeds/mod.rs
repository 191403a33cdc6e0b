//! Reading feeds in every format, and the reports of a load.

mod damage;
mod formats;
mod lost_ids;
mod mapping;
mod mutation;
mod properties;
pub mod reports;
mod segments;
mod support_cases;
