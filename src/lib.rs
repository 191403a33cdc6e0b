//! Loads Aleph PLIF patron files into SQLite, and reports as file-20 does.
//!
//! The `file20` program is the whole product. This library offers its core: open a database, load
//! a feed, read a report, and compare two.
//!
//! ```
//! use file20::{Database, LoadOptions, Report};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (database, report) = (folder.path().join("patrons.db"), folder.path().join("report.txt"));
//! let database = Database::open_or_create(database)?;
//! let options = LoadOptions::default().now("2026-12-21T03:00:00");
//! let totals = database.load(&["samples/patrons.xml"], &options, std::fs::File::create(&report)?)?;
//! assert_eq!(totals.rejected, 0);
//!
//! let ours = Report::read(report)?;
//! assert_eq!(ours.lines().next().unwrap(), "5001 Succeeded to WRITE table z303. cur-id ID000001.");
//! assert_eq!(file20::diff(&Report::read("samples/legacy-report.xml")?, &ours, false).differing(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod alert;
mod api;
mod catalog;
mod cli;
mod clock;
mod db;
mod diff;
mod error;
mod exit;
mod files;
mod input;
mod layout;
mod message;
mod output;
mod parallel;
mod patron;
mod pipeline;
mod report;
mod reserved_paths;
mod run_mode;
mod server;
mod settings;
mod site;
mod stored;
mod text;

pub use api::{Database, Diff, Error, ErrorKind, LoadOptions, Report, diff};
pub use report::{Format, Totals};

/// These items are for the program, the tests and the benchmark. They are not part of the library's
/// interface, and may change without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::cli::main;
    pub use crate::clock::Clock;
    pub use crate::layout::{Table, tables};
    pub use crate::patron::rows::ALEPH_TABLES;
    pub use crate::settings::{DECLARATIONS, Declaration, Placement};
}
