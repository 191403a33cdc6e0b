use super::{campus, roll};
use crate::support::*;

#[test]
fn status_says_who_needs_a_person_and_what_mends_it() {
    let site = campus();
    assert_eq!(
        site.run("status --format json").exits(1).json()["sources"]["staff"]["state"],
        "never"
    );
    assert_eq!(site.files(), "file20.toml in");
    site.run("night").exits(0);
    site.run("status").exits(0).says("All is well.");
    site.load(ADA, "--source <b>");
    site.arrives("in/students-2.xml", 2, roll(0..1)).run("night").exits(3);
    let later = "--now 2026-12-30T03:00:00";
    insta::assert_snapshot!(site.portable(&site.run(&format!("status {later}")).to_string()));
    site.run(&format!("status --format html {later}"))
        .says("<svg")
        .says("&#60;b&#62;")
        .never_says("<b>");
    site.run(&format!("prune --keep-days 1 {later}")).says("Runs dropped: 3");
    let status = site.run("status --format json").exits(1).json();
    let students = &status["sources"]["students"];
    assert_eq!(
        (&status["ok"], &students["state"], &students["patrons"]),
        (&false.into(), &"held".into(), &60.into())
    );
    assert_eq!(
        (&students["last_run"]["run"], &students["last_run"]["new"]),
        (&2.into(), &60.into())
    );
}

#[test]
fn a_feed_that_never_comes_is_late() {
    let site = Sandbox::new();
    site.write("file20.toml", "[sources.a]\nfeed = '*.csv'\n[sources.desk]");
    site.run("night").exits(0);
    site.run("night --now 2026-12-25T03:00:00").exits(1).says("a: late.");
    site.run("status").exits(1).says("A person is needed: a (never).");
}

#[test]
fn status_leaves_a_released_database_as_it_is() {
    for schema in [3, 7] {
        let site = Sandbox::released(schema);
        site.run("status --now 2027-06-01T03:00:00").exits(1).says("students (late)");
        assert_eq!(site.rows("PRAGMA user_version"), [schema.to_string()]);
    }
}
