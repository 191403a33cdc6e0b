//! Reading feeds in every format, and the reports of a load.

mod damage;
mod formats;
mod mapping;
mod mutation;
mod properties;
pub mod reports;
mod support_cases;
