//! Alerts that the passing of time raises.

use crate::support::library::{Library, edited, students};

#[test]
fn patrons_who_reach_their_date_are_announced_once_a_week_ahead() {
    let library = Library::empty();
    let feed = edited(&students(0..200), 0..30, "20350630", "20300112");
    let mut mails = Vec::new();
    let mut open = String::new();
    for _ in 0..20 {
        mails.push(library.night(&feed));
        open.push(if library.kinds() == "running-out" { '!' } else { '.' });
    }
    assert_eq!(open, "...!!!!!!!!!!!!!!!..");
    insta::assert_snapshot!(mails.concat());
}

#[test]
fn a_renewal_or_an_acknowledgement_ends_running_out() {
    let library = Library::empty();
    let feed = edited(&students(0..200), 0..30, "20350630", "20300106");
    library.night(&feed);
    assert!(library.report().contains("30 of the source&#39;s 200 patrons cannot borrow from"));
    library.paste_command().exits(0);
    library.run("status --acknowledge").exits(0);
    assert_eq!(library.night(&feed), "");
    // Further patrons with the same date are news.
    assert!(library.night(&edited(&feed, 30..50, "20350630", "20300106")).contains("20 of"));
    assert_eq!(library.night(&students(0..200)), "");
    assert_eq!(library.kinds(), "");
}

#[test]
fn feeds_that_store_nothing_do_not_count_as_arrived() {
    let library = Library::new();
    library.change_settings("expire-missing = true", "");
    for _ in 0..3 {
        assert_eq!(library.night(&students(0..0)), "");
    }
    library.send(&students(0..0));
    library.run("night --quiet").exits(0).says("none has stored a record since 2030-01-02");
    library.run("status --acknowledge").exits(1);
    assert_eq!(library.night(&students(0..1)), "");
    library.wait(4);
    insta::assert_snapshot!(library.mail());
}

#[test]
fn a_joined_file_is_late_when_it_stops_changing() {
    let library = Library::empty();
    let join = "[joins.lockers]\nfile = 'in/lockers.csv'\nkey = 'holder'\non = 'id'\n";
    let mapping = library.site.read("students.toml") + join;
    library.site.write("students.toml", &mapping).arrives("in/lockers.csv", 0, "holder\nS1\n");
    for _ in 0..4 {
        assert_eq!(library.night(&students(0..20)), "");
    }
    insta::assert_snapshot!(library.night(&students(0..20)));
    library.site.arrives("in/lockers.csv", 5, "holder\nS1\n");
    assert_eq!(library.night(&students(0..20)), "");
    library.site.write("students.toml", mapping + "late-after = '1 year'");
    library.wait(300);
    assert_eq!(library.night(&students(0..20)), "");
}
