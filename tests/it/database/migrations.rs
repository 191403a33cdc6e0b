//! Databases that releases wrote, with what a site has added to them.

use crate::support::*;
use std::fs::File;
use std::time::{Duration, UNIX_EPOCH};

#[test]
fn the_second_release_opens_whole() {
    let site = Sandbox::released(7);
    let all = || {
        ["claim", "file20_protection", "journal", "z30", "z30h"]
            .map(|table| site.rows(&format!("SELECT count(*) FROM {table}")))
    };
    let before = (site.tables(), all());
    site.run("runs --all").exits(0).says("update-bor WWW-X");
    assert_eq!((site.tables(), all()), before);
    site.pipe("5678", "verify B4").exits(0);
    site.run("show U2").says("protected: z303-name");
    site.run("index search invented").exits(0);
    site.load("z303 A 02 U1 | z305 A LAW 01", "--source students --source-order hr,students")
        .says("the higher source hr");
    for run in (1..=6).rev() {
        site.run(&format!("undo {run}")).exits(0);
    }
    assert_eq!(site.tables(), [""; 0]);
}

#[test]
fn a_migration_keeps_what_a_site_added_to_the_claims() {
    let site = Sandbox::first_release();
    site.db()
        .execute_batch(
            "ALTER TABLE claim ADD COLUMN remark TEXT CHECK (remark <> 'x'); UPDATE claim SET remark = 'ours';
             ALTER TABLE claim ADD COLUMN shout TEXT AS (upper(remark));
             CREATE TABLE audit (id); CREATE VIEW site_view AS SELECT remark FROM claim;
             CREATE INDEX site_index ON claim (remark);
             CREATE TRIGGER site_trigger AFTER DELETE ON claim BEGIN INSERT INTO audit VALUES (1); END",
        )
        .unwrap();
    site.run("runs").exits(0);
    assert_eq!(site.rows("SELECT DISTINCT remark, shout FROM claim"), ["ours|OURS"]);
    assert_eq!(site.rows("SELECT name FROM sqlite_schema WHERE name LIKE 'site%'").len(), 3);
    assert_eq!(site.rows("SELECT (SELECT count(*) FROM audit), count(*) FROM site_view"), ["0|3"]);
    site.load("z303 A 02 U1 | z305 A LAW 01", "--source hr").exits(0);
    assert_eq!(site.rows("SELECT count(*) FROM claim"), ["4"]);
}

#[test]
fn a_migration_that_cannot_keep_it_changes_nothing() {
    for (addition, cause) in [
        ("CREATE TABLE ours (a, b, FOREIGN KEY (a, b) REFERENCES claim ON DELETE CASCADE)", "ours"),
        ("CREATE TABLE doc_key (a)", "doc_key"),
    ] {
        let site = Sandbox::first_release();
        site.db().execute_batch(addition).unwrap();
        site.run("runs").exits(2).says("left untouched").says(cause);
        assert_eq!(site.rows("SELECT * FROM pragma_user_version"), ["3"]);
    }
}

#[test]
fn a_mistyped_date_does_not_stop_pruning_in_silence() {
    let site = Sandbox::new();
    site.load(ADA, "--now 2062-10-01").exits(0);
    site.load("z303 D 02 U1", "--now 2026-10-02").exits(0);
    site.run("prune --keep-days 0").says("Runs dropped: 2.").never_says("warning");
    assert!(!site.read("patrons.db").contains("Example, Ada"));
    site.load(ADA, "--now 2026-12-20").exits(0);
    site.load(BRUNO, "--now 2026-01-01").exits(0);
    site.run("prune --keep-days 30").says("Runs dropped: 0.").says("warning: run 3 is dated");
}

/// The site that `tests/released/schema-10.sh` describes. Its stored paths name the folder in which
/// it was written, so they are moved to the sandbox.
fn site_of_the_fourth_release() -> Sandbox {
    let site = Sandbox::released(10);
    let files = project().join("tests/released/schema-10.tar.gz");
    site.shell(&format!("tar -xzf '{}'", files.display())).exits(0);
    let folder = site.path("").canonicalize().unwrap();
    for (table, column) in [("file20_target", "state"), ("file20_written", "path")] {
        let sql = format!("UPDATE {table} SET {column} = replace({column}, '/srv/patrons', ?)");
        site.db().execute(&sql, [folder.to_str()]).unwrap();
    }
    // Housekeeping knows its files by their exact times, and the archive has only whole seconds.
    for row in site.rows("SELECT modified, path FROM file20_written") {
        let (nanoseconds, path) = row.split_once('|').unwrap();
        let time = UNIX_EPOCH + Duration::from_nanos(nanoseconds.parse().unwrap());
        File::open(path).unwrap().set_modified(time).unwrap();
    }
    site
}

#[test]
fn the_fourth_release_opens_whole() {
    let site = site_of_the_fourth_release();
    let before = site.tables();
    site.run("check").exits(0);
    site.pipe("4821", "verify B22").exits(0);
    site.run("show U3").says("correction: z304-telephone 01, was \"555 0103\"");
    site.run("show U7 --brief").says("Example4, Kim");
    site.run("show U8").exits(1);
    let status = site.run("status --now 2026-12-04T08:00:00 --format json").exits(1).json();
    let alerts = status["alerts"].as_array().unwrap();
    for kind in ["failed", "held", "rejected", "identity", "by-hand"] {
        assert!(alerts.iter().any(|alert| alert["kind"] == kind), "{kind} is not in {status}");
    }
    assert_eq!(site.tables(), before);
    site.run("undo 9").exits(0);
    site.run("show U5 --brief").says("Example5, Kim");
}

#[test]
fn the_nights_of_the_fourth_release_carry_on() {
    let site = site_of_the_fourth_release();
    site.write("koha-is-up", "");
    site.run("night --now 2026-12-05T03:00:00").exits(3).says("folio: Nothing to send.");
    // The file that was waiting has been sent, and only the two newest backups are kept.
    assert!(!site.path("out/koha-000003.csv").exists());
    assert_eq!(site.files_in("backups"), "patrons-2026-12-04.db patrons-2026-12-05.db");
}
