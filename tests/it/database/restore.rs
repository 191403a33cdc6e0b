//! `backup` and `restore`.

use crate::support::*;
use std::fs;

const KEPT: &str = "patrons.db.before-restore-20261221-030000";

fn backed_up() -> (Sandbox, Vec<String>) {
    let site = Sandbox::with(&[&format!("{ADA}; verification=1234")]);
    site.run("backup copy.db").exits(0);
    let tables = site.tables();
    site.load(BRUNO, "").exits(0);
    (site, tables)
}

#[test]
fn the_rows_go_back_and_the_numbers_do_not() {
    let (site, tables) = backed_up();
    let (files, later) = (site.files(), site.tables());
    for options in ["", "--yes --dry-run"] {
        site.run(&format!("restore copy.db {options}")).exits(0).says("Run 2, 2026-12-21");
        assert_eq!((site.files(), site.tables()), (files.clone(), later.clone()));
    }
    site.run("restore copy.db --yes").exits(0).says(KEPT);
    assert_eq!(site.tables(), tables);
    site.run("export --since 2").exits(2).says("a backup was restored");
    site.load(BRUNO, "").says("cur-id ID000003").says("run 3");
    site.run(&format!("restore {KEPT} --yes")).exits(0).says(&format!("{KEPT}-2"));
    assert_eq!(site.tables(), later);
}

#[test]
fn an_unfit_backup_changes_nothing() {
    let (site, _) = backed_up();
    let (good, tables) = (fs::read(site.path("copy.db")).unwrap(), site.tables());
    let (mut newer, mut scribbled) = (good.clone(), good.clone());
    newer[63] = 99;
    scribbled[8192..3 * 8192].fill(7);
    let other = Sandbox::with(&[&format!("{BRUNO}; verification=1")]);
    let foreign = Sandbox::new();
    foreign.db().execute_batch("CREATE TABLE loans (x)").unwrap();
    for (bytes, cause) in [
        (good[..good.len() / 2].to_vec(), "damaged"),
        (scribbled, "damaged"),
        (newer, "a newer file20"),
        (Vec::new(), "empty"),
        (b"a note".to_vec(), "not a file20 database"),
        (fs::read(foreign.path("patrons.db")).unwrap(), "not a file20 database"),
        (fs::read(other.path("patrons.db")).unwrap(), "--key-file"),
    ] {
        let files = site.write("bad.db", bytes).files();
        site.run("restore bad.db --yes").exits(2).says("bad.db").says(cause);
        assert_eq!((site.files(), site.tables()), (files, tables.clone()));
    }
    site.run("restore patrons.db --yes").exits(2).says("the database itself");
}

#[test]
fn a_missing_or_damaged_database_is_restored_too() {
    let harms: [fn(&mut Vec<u8>); 5] = [
        Vec::clear,
        |bytes| bytes[..4096].fill(0),
        |bytes| bytes.truncate(20_000),
        |bytes| bytes[8192..].fill(0xff),
        |bytes| bytes[200..8192].fill(1),
    ];
    for harm in harms.map(Some).into_iter().chain([None]) {
        let (site, tables) = backed_up();
        let mut bytes = fs::read(site.path("patrons.db")).unwrap();
        fs::remove_file(site.path("patrons.db")).unwrap();
        if let Some(harm) = harm {
            harm(&mut bytes);
            site.write("patrons.db", &bytes);
        }
        site.run("restore copy.db --yes").exits(0).says("cannot be read");
        assert_eq!(site.tables(), tables);
        assert_eq!(fs::read(site.path(KEPT)).ok(), harm.map(|_| bytes));
        site.pipe("1234", "verify U1").exits(0);
    }
}

#[test]
fn a_backup_of_an_older_release_and_key_is_brought_up_to_date() {
    let site = Sandbox::first_release();
    fs::copy(site.path("patrons.db"), site.path("old.db")).unwrap();
    site.run("key rotate").exits(0);
    site.run("restore old.db --yes").exits(0);
    site.pipe("1234", "verify B1").exits(0);
    site.pipe("1234", "verify B1 --db old.db --key-file patrons.db.key").says("earlier key");
}

#[test]
fn another_programs_database_is_never_replaced() {
    let (site, _) = backed_up();

    rusqlite::Connection::open(site.path("loans.db"))
        .unwrap()
        .execute_batch("CREATE TABLE t (x)")
        .unwrap();
    let before = site.read("loans.db");
    site.run("backup loans.db").exits(2).says("not an earlier backup");
    site.run("--db loans.db --key-file patrons.db.key restore copy.db --yes").exits(2);
    assert_eq!(site.read("loans.db"), before);
    for suffix in ["journal", "wal"] {
        site.write(&format!("{suffix}.db-{suffix}"), "hot");
        site.run(&format!("backup {suffix}.db")).exits(2).says("a database in use");
    }
}

#[test]
fn the_log_of_a_replaced_file_is_not_laid_over_the_new_one() {
    let (site, tables) = backed_up();
    let db = site.db();
    db.execute_batch("DELETE FROM z303").unwrap();
    let log = fs::read(site.path("patrons.db-wal")).unwrap();
    drop(db);
    fs::rename(site.path("copy.db"), site.write("patrons.db-wal", &log).path("patrons.db"))
        .unwrap();
    site.run("show U1").exits(0);
    assert_eq!(site.tables(), tables);
    assert_eq!(fs::read(site.path("patrons.db-wal.stray")).unwrap(), log);
}
