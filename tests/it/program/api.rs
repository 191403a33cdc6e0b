//! The library's public interface.

use crate::support::*;
use file20::{Database, ErrorKind, LoadOptions};
use std::io;

/// A report that takes no text, although it can be opened.
struct FullDisk;

impl io::Write for FullDisk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() { Ok(0) } else { Err(io::ErrorKind::StorageFull.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_error_says_what_kind_it_is() {
    let site = Sandbox::with(&["z303 A 02 U1; name=Example | z308 A 02 U1; verification=1234"]);
    let database = Database::open_or_create(site.path("patrons.db")).unwrap();
    let kind = |feed: &str, options: LoadOptions| {
        database.load(&[site.path(feed)], &options, io::sink()).unwrap_err().kind()
    };
    let usual = LoadOptions::default;
    assert_eq!(kind("missing", usual()), ErrorKind::Input);
    assert_eq!(kind("feed", usual().now("noon")), ErrorKind::InvalidOption);
    assert_eq!(kind("feed", usual().key_file(site.path("other.key"))), ErrorKind::Key);

    let error = database.load(&[site.path("feed")], &usual(), FullDisk).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ReportNotWritten);
    let error = Database::open_or_create(site.path("feed")).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::Database);

    let other = site.db();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert_eq!(kind("feed", usual()), ErrorKind::Locked);
}
