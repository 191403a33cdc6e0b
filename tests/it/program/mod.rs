//! The program as a whole: its settings, its help, its manual and its library.

mod api;
mod cli;
pub mod docs;
mod help;
mod settings;
