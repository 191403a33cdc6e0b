//! Tests that run the program as its users do. They share one binary, which links once.

mod catalog;
mod cli;
mod diff;
mod docs;
mod dumps;
mod export;
#[cfg(unix)]
mod faults;
mod formats;
mod help;
mod journal;
mod mapping;
mod mutation;
mod nightly;
mod nights;
mod parity;
mod properties;
mod reports;
mod rules;
mod safety;
#[cfg(unix)]
mod server;
mod support;
mod support_cases;
mod systems;
mod targets;
mod upkeep;
mod year;
