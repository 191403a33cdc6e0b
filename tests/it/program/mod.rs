//! The program as a whole: its settings, its help, its manual and its library.

mod api;
mod cli;
mod generated_pages;
mod help;
#[cfg(unix)]
mod manual;
mod settings;
