//! `runs`, `history`, `undo` and `prune`.

use crate::support::*;

#[test]
fn runs_and_history() {
    let site = Sandbox::with(&[ADA]);
    site.load(
        "z303 U 02 U1; title=Dr | z308 A 01 B9; verification=1234",
        "--source students --now 2026-12-22T03:00:00",
    );
    site.run("protect U1 A --now 2026-12-23T09:30:00");
    site.run("undo --now 2026-12-23T09:31:00");
    insta::assert_snapshot!("runs", site.run("runs"));
    insta::assert_snapshot!("history", site.run("history B1"));
    assert_eq!(site.run("runs --format json").json()[3]["undoes"], 3);
    assert_eq!(
        site.run("history U1 --format json").json()["runs"][1]["rows"][0]["fields"][0]["new"],
        "Dr"
    );
    site.run("history U9").exits(1);
}

#[test]
fn only_real_changes_are_journalled() {
    let night = |moved: usize| -> String {
        (0..200)
            .map(|n| {
                format!(
                    "z303 A 02 U{n}; name=A | z304 A; zip={} | z308 I 02 U{n}; verification=1\n",
                    usize::from(n < moved)
                )
            })
            .collect()
    };
    let site = Sandbox::with(&[&night(0)]);
    site.load(&night(4), "").exits(0);
    assert_eq!(
        site.rows("SELECT run, count(*), count(new) FROM journal GROUP BY run"),
        ["1|200|0", "2|4|4"]
    );
}

#[test]
fn an_undo_is_a_run_and_can_be_undone() {
    let site = Sandbox::with(&[ADA]);
    let first = site.tables();
    site.load(&format!("z303 D 02 U1\n{BRUNO}"), "--now 2027-01-01T00:00:00");
    let second = site.tables();
    site.run("undo").says("Undid run 2. Patrons changed back: 0, removed: 1, brought back: 1");
    assert_eq!(site.tables(), first);
    site.run("undo 2").exits(2).says("already undone, by run 3");
    site.run("undo").exits(0);
    assert_eq!(site.tables(), second);
    site.run("undo 2").exits(0);
    site.run("undo 1").exits(0);
    assert_eq!(site.tables(), [""; 0]);
    site.run("undo 99").exits(2);
    site.load(ADA, "").says("cur-id ID000003.");
}

#[test]
fn undo_refuses_where_a_later_run_changed_the_patron_or_took_an_id() {
    let site = Sandbox::with(&[ADA, BRUNO, "z303 A 00 P3; name=C"]);
    site.load("z303 U 02 U1; title=Dr\nz303 X 02 U2 | z308 A 01 B22", "");
    site.load("z303 U 02 U1; title=Prof\nz303 X 00 P3 | z308 A 03 B2", "");
    let before = site.tables();
    insta::assert_snapshot!(site.run("undo 2"));
    assert_eq!(site.tables(), before);
    site.run("undo 3").exits(0);
    site.run("undo 2").exits(0);
}

#[test]
fn undo_passes_over_runs_and_edits_that_are_not_in_its_way() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    site.load("z303 U 02 U1; title=Dr", "");
    site.load(&format!("{ADA}\nz303 U 02 U2; title=Prof"), "");
    site.db().execute("UPDATE z303 SET z303_budget = 'by hand'", []).unwrap();
    site.run("undo 2").exits(0);
    assert_eq!(site.get("z303", "title budget"), "|by hand; Prof|by hand");
    site.db().execute("UPDATE z303 SET z303_title = 'Dame'", []).unwrap();
    site.run("undo 3").exits(2).says("ID000002 has a z303 row that was edited outside file20");
}

#[test]
fn after_prune_a_deleted_patron_is_gone_from_the_file() {
    let site = Sandbox::with(&[
        "z303 A 02 GONE1; name=Forgotten | z304 A; address-1=Vanished Road | z308 A 02 GONE1",
        BRUNO,
    ]);
    site.load("z303 D 02 GONE1", "");
    site.load("z303 U 02 U2; title=Dr", "--now 2027-02-01T00:00:00");
    site.run("history GONE1").says("Forgotten");
    site.run("prune --now 2027-03-20T00:00:00").says("Runs dropped: 0");
    site.run("prune --now 2027-03-22T00:00:00").exits(0).says("Runs dropped: 2");
    let file = site.read("patrons.db").to_lowercase();
    assert!(["forgotten", "vanished", "gone1"].iter().all(|word| !file.contains(word)));
    assert_eq!(site.files(), "feed patrons.db patrons.db.key");
    site.run("undo 2").exits(2).says("pruned");
    site.run("undo").says("Stored as run 4");
}
