//! Which of a source's files a night loads.

use std::io::Write;
use std::os::unix::ffi::OsStrExt;

use crate::support::library::{Library, edited, students};

fn count(library: &Library) -> String {
    library.site.rows("SELECT count(*) FROM z305 WHERE z305_expiry_date = '20350630'").concat()
}

#[test]
fn a_file_that_is_still_being_written_is_waited_for() {
    let library = Library::new();
    let whole = students(0..210);
    let (start, end) = whole.split_at(whole.find("S190").unwrap());
    let mut file = std::fs::File::create(library.site.path("in/students-2.csv")).unwrap();
    file.write_all(start.as_bytes()).unwrap();
    let night = library.site.command("night --now 2030-01-03T03:00:00").spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    file.write_all(end.as_bytes()).unwrap();
    drop(file);
    assert!(night.wait_with_output().unwrap().status.success());
    assert_eq!(count(&library), "210");
}

#[test]
fn dates_in_names_give_the_order_and_an_old_new_file_is_held() {
    for is_complete in [true, false] {
        let library = Library::empty();
        library
            .change_settings("expire-missing = true", &format!("expire-missing = {is_complete}"));
        let card = |card: &str| edited(&students(0..200), 1..2, "CARD1", card);
        library.site.arrives("in/students-2029-12-30.csv", 5, card("NEW")).arrives(
            "in/students-2029-12-29.csv",
            6,
            card("OLD"),
        );
        library.run("night").exits(0);
        library.run("show NEW").exits(0);
        library.site.arrives("in/students-2029-12-31.csv", 1, card("NEWER"));
        library.run("night").exits(0).says("1 changed");
        library.site.arrives("in/students-late.csv", 0, card("LATE"));
        library.run("night").exits(3).says("stale");
        library.run("night students --approve").exits(0);
        library.run("night").exits(0).says("nothing new");
    }
}

#[test]
fn files_of_one_night_that_were_passed_over_are_named() {
    let library = Library::new();
    library.site.arrives("in/students-a.csv", 2, students(195..200)).arrives(
        "in/students-b.csv",
        2,
        students(0..195),
    );
    assert!(library.mail().contains("These were passed over: students-a.csv."));
}

#[test]
fn a_feed_in_parts_is_one_run_and_expires_only_when_all_have_come() {
    let library = Library::empty();
    library.change_settings("'in/students-*.csv'", "['in/a-*.csv', 'in/b.csv']");
    let site = &library.site;
    site.arrives("in/a-1.csv", 1, students(0..100)).arrives("in/b.csv", 1, students(100..200));
    library.run("night").exits(0).says("in/a-1.csv, in/b.csv: Read 200");
    site.arrives("in/a-2.csv", 2, students(1..100));
    assert!(library.mail().contains("no new file for the part in/b.csv"));
    site.arrives("in/a-9.csv", 9, students(2..100)).arrives("in/b.csv", 3, students(101..200));
    library.run("night").exits(1).says("was skipped");
    assert_eq!(count(&library), "200");
    site.arrives("in/a-10.csv", 10, students(90..100)).arrives("in/b.csv", 10, students(102..200));
    library.run("night").exits(3);
    library.run("night students --approve").exits(0);
    assert_eq!(count(&library), "108");
}

#[test]
fn a_file_whose_run_was_undone_is_not_loaded_after_a_restore() {
    let library = Library::new();
    library.run("backup b.db").exits(0);
    library.night(&students(0..195));
    library.run("restore b.db").exits(0).says("would load in/students-2.csv");
    library.run("undo").exits(0);
    library.run("restore b.db --yes").exits(0).never_says("next night");
    library.run("night").exits(0).says("nothing new");
}

#[test]
fn a_dry_run_previews_a_changed_mapping_on_the_last_feed() {
    let library = Library::new();
    library.run("night --dry-run").exits(0).never_says("mapping");
    library.site.write(
        "students.toml",
        library.site.read("students.toml").replace("UG = \"01\"", "UG = \"02\""),
    );
    library.run("night --dry-run").says("has changed since the last feed").says("200 changed");
    library.run("night").exits(0).says("nothing new").never_says("changed");
}

#[test]
fn odd_names_do_no_harm() {
    let library = Library::empty();
    library.change_settings("students-*", "*");
    library.send(&students(0..200));
    library.site.arrives("in/~$students-1.csv", 9, "lock").arrives("in/.part.csv", 9, "half");
    std::fs::write(
        library.site.path("in").join(std::ffi::OsStr::from_bytes(b"Erl\xe4uterung.txt")),
        "",
    )
    .unwrap();
    assert_eq!((library.mail(), count(&library)), (String::new(), "200".into()));
}

#[test]
fn a_clock_that_was_once_wrong_does_not_hide_a_late_feed() {
    let library = Library::new();
    library.send(&students(0..201));
    library.site.run("night --now 2040-01-01T03:00:00");
    library.wait(10);
    assert!(library.mail().contains("late"));
}
