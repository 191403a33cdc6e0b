//! A scenario for each numbered rule of docs/rules.md. `r6_3_…` tests rule 6.3.

mod addresses;
mod corrections;
mod identity;
mod ids;
mod person;
mod pins;
mod protection;
mod records;
mod rights;
mod values;
