//! Alerts: what raises each kind, what ends it, and that `night`, `status` and the HTML report
//! agree about them.

mod ordinary_year;
mod rejects;
mod settings;
mod targets;
mod time;
mod unusual;
