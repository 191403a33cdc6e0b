use crate::support::library::{Library, edited, students};

#[test]
fn a_dry_run_lists_the_people_and_stores_nothing() {
    let library = Library::new();
    library.night(&edited(&students(1..201), 2..3, ".org", ".net"));
    let before = library.site.rows("SELECT * FROM z304");
    insta::assert_snapshot!(library.run("undo 2 --dry-run").exits(0));
    assert_eq!(library.site.rows("SELECT * FROM z304"), before);
    assert_eq!(library.site.rows("SELECT count(*) FROM run"), ["2"]);
}

#[test]
fn a_later_change_to_another_field_stays_and_can_be_undone_afterwards() {
    let library = Library::new();
    let values = || {
        library
            .site
            .rows("SELECT z304_email_address, z304_telephone FROM z304 WHERE z304_id = 'ID000002'")
    };
    library.night(&edited(&students(0..200), 1..2, ".org", ".net"));
    library.run("set S1 z304-telephone=555 z303-note-1=Hello --protect").exits(0);
    library.run("undo 2").exits(0);
    assert_eq!(values(), ["s1@example.org|555"]);
    library.run("undo 3").exits(0);
    assert_eq!(values(), ["s1@example.org|"]);
}

#[test]
fn a_real_conflict_is_refused() {
    for later in [
        &["set S1 z304-email-address=other@example.org"][..],
        &[
            "set S1 z304-email-address=other@example.org",
            "set S1 z304-email-address=s1@example.net",
        ],
        &["set S1 z308-key-type=01 z308-key-data=THIRD"],
        &["merge S1 S2"],
        &["merge S2 S1"],
    ] {
        let library = Library::new();
        library.night(&edited(&students(0..200), 1..2, ".org,CARD1", ".net,SECOND"));
        for command in later {
            library.run(command).exits(0);
        }
        library.run("undo 2").exits(2).says("ID000002 was changed again by run").says("--partial");
    }
}

#[test]
fn a_bare_undo_names_the_other_runs_of_the_night() {
    let library = Library::new();
    library.add_settings("[sources.visitors]\nfeed = 'in/visitors.csv'\nmap = 'students.toml'");
    library.site.write("in/visitors.csv", students(500..501));
    library.night(&students(0..201));
    library
        .run("undo")
        .exits(0)
        .says("Undid run 3")
        .says("To undo it too: file20 undo 2")
        .never_says("undo 1");
    library.run("undo 2").exits(0).never_says("same night");
}
