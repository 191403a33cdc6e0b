//! Databases that releases wrote, with what a site has added to them.

use crate::support::*;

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
