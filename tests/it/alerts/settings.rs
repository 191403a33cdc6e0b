//! Alerts about settings that are broken, or that no longer match the database.

use crate::support::library::{Library, students};

#[test]
fn a_broken_mapping_fails_alone() {
    let library = Library::new();
    library.add_settings("[sources.hr]\nfeed = 'in/hr.csv'\nmap = 'hr.toml'");
    library.add_settings("[targets.folio]\nformat = 'folio'\noutput = 'folio/{number}.jsonl'");
    library.send(&students(0..201));
    library.run("night").exits(2).says("1 new").says("Patrons sent: 201");
    insta::assert_snapshot!(library.mail());
    library.run("status --acknowledge").exits(1).says("A person is needed: hr (failed).");
    assert_eq!(library.run("night students --quiet").exits(0).stdout, "");

    library
        .site
        .write("hr.toml", library.site.read("students.toml"))
        .write("in/hr.csv", students(500..501));
    assert_eq!(library.mail(), "");
    assert_eq!(library.kinds(), "");
}

#[test]
fn a_source_that_is_renamed_only_in_the_settings_is_unknown() {
    let library = Library::new();
    library.change_settings("sources.students", "sources.registry");
    insta::assert_snapshot!(library.night(&students(0..201)));
    library.run("status --acknowledge").exits(1);
    library.paste_command().exits(0);
    assert_eq!(library.night(&students(1..201)), "");
    assert_eq!(library.run("runs --format json").json()[3]["expired"], 1);
}

#[test]
fn a_site_without_settings_has_no_unknown_sources() {
    let library = Library::new();
    std::fs::remove_file(library.site.path("file20.toml")).unwrap();
    assert_eq!(library.kinds(), "");
}

#[test]
fn a_source_that_has_never_sent_a_feed_is_in_the_mail_too() {
    let library = Library::new();
    library.add_settings("[sources.hr]\nfeed = 'in/hr-*.xml'");
    library.run("night --quiet").exits(0).says("hr: no feed has been loaded yet");
    assert_eq!(library.kinds(), "late");
}

#[test]
fn a_locked_database_is_an_alert_for_the_source_and_the_target() {
    let library = Library::new();
    library.add_settings("[targets.folio]\nformat = 'folio'\noutput = 'folio/{number}.jsonl'");
    library.mail();
    let db = library.site.db();
    db.execute_batch("BEGIN IMMEDIATE").unwrap();
    library.send(&students(0..201));
    library.run("night --quiet").exits(2).says("students: failed.").says("folio: failed.");
    drop(db);
    assert_eq!(library.kinds(), "failed failed");
    assert_eq!(library.mail(), "");
    assert_eq!(library.kinds(), "");
}

#[test]
fn the_night_file_of_schema_8_is_still_read() {
    let library = Library::new();
    let failure = r#"{"students":{"at":"2030-01-02T03:00:00","end":{"Failed":"it is locked"}}}"#;
    library.site.write("patrons.db.night", failure);
    assert_eq!(library.alerts()[0]["text"], "failed. it is locked");
}
