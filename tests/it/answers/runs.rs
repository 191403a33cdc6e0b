use crate::support::library::{Library, edited, students};

/// A library whose second run has one person of each outcome but `deleted`.
fn after_a_mixed_night() -> Library {
    let library = Library::new();
    library.add_settings("expire-despite-rejects = true");
    let feed = edited(&students(1..201), 2..3, ".org,CARD2", ".net,NEW2");
    let feed = edited(&edited(&feed, 3..4, ",UG,", ",LW,"), 4..5, "20350630", "20291231");
    library.night(&feed.replace("Example200", "=1+1"));
    library
}

#[test]
fn a_run_lists_each_person_with_a_reason() {
    let library = after_a_mixed_night();
    insta::assert_snapshot!(library.run("runs 2").exits(0).stdout);
    library.paste_command().exits(0).says("Example3").never_says("Example4");
    assert_eq!(
        library.run("runs 2 --only new --format json").json(),
        serde_json::json!([{"outcome": "new", "id": "S200", "patron": "ID000201", "name": "=1+1, Ada", "status": "01", "reason": ""}])
    );
    assert_eq!(
        library.run("runs 2 --only new,deleted --format csv").stdout,
        "outcome,id,patron,name,status,reason\nnew,S200,ID000201,\"'=1+1, Ada\",01,\n"
    );
    assert!(library.report().contains("ID000003 (Example2, Ada; S2)"));
    assert!(library.report().contains("ID000001 (Example0, Ada; S0)"));
}

#[test]
fn an_old_run_shows_people_as_they_were_then() {
    let library = after_a_mixed_night();
    let then = library.run("runs 2").stdout;
    library.night(&students(0..201).replace("Example", "Sample"));
    library.site.load("z303 D 02 S2", "").exits(0);
    assert_eq!(library.run("runs 2").stdout, then);
    library.run("runs 3").says("They can borrow again.");
    assert_eq!(library.run("runs 4 --format json").json()[0]["outcome"], "deleted");
}

#[test]
fn a_held_run_is_listed_without_being_stored() {
    let library = Library::new();
    library.run("runs --held students").exits(2).says("nothing of source students is held");
    library.night(&students(0..100));
    let before = library.site.rows("SELECT * FROM z305");
    library.paste_command().exits(0).says("Example199, Ada").says("Nothing has been stored");
    let held = library.run("runs --held students --only expired --format json").json();
    assert_eq!(library.site.rows("SELECT * FROM z305"), before);
    assert!(library.report().contains("runs --held students"));
    library.run("night students --approve").exits(0);
    assert_eq!(library.run("runs 2 --format json").json(), held);
}

#[test]
fn an_unknown_run_source_or_outcome_is_answered_with_the_valid_ones() {
    let library = after_a_mixed_night();
    library.add_settings("[sources.hr]\nfeed = 'in/hr.xml'");
    library.run("runs 18446744073709551615").exits(2).says("The runs are 1 to 2");
    library.run("runs --held staff").exits(2).says("The sources with a feed are hr, students");
    library.run("runs 2 --only gone").exits(2).says("new, changed, expired, deleted, rejected");
    library.run("inspect --source staff --id S1").exits(2).says("The sources are hr, students");
}

#[test]
fn rejections_hold_no_pin_and_are_erased_and_pruned() {
    let library = Library::new();
    library.site.load(
        "z303 A 02 N-1; name=Newcomer-One; birth-date=x | z308 A 02 N-1; verification=SECRET-PIN\n\
         z303 A 02 N-2; name=Newcomer-Two; birth-date=x\n\
         z303 U 02 S5; name=Changed-Name; birth-date=x",
        "--now 2030-01-02T04:00:00",
    ).exits(1);
    let is_in_file = |text: &str| library.site.read("patrons.db").contains(text);
    assert!(is_in_file("Newcomer-One") && !is_in_file("SECRET-PIN"));
    library.run("erase N-1 CARD5 --yes").exits(0);
    assert!(!is_in_file("Newcomer-One") && !is_in_file("Changed-Name"));
    library.run("runs 2").says("Newcomer-Two");
    library.wait(9);
    library.run("prune --keep-days 1").exits(0);
    assert!(!is_in_file("Newcomer-Two"));
}
