use crate::support::library::{Library, edited, students};
use crate::support::*;

#[test]
fn one_person_is_followed_from_their_rows_to_the_changes() {
    let library = Library::empty();
    let mapping = library.site.read("students.toml").replace(
        "key-data = \"{{ card }}\"",
        "key-data = \"{{ card }}\", verification = \"{{ pins.pin }}\"",
    );
    let extra = "[input]\nwhere = \"level != 'X'\"\n[joins.pins]\nfile = 'pins.csv'\nkey = 'holder'\non = 'id'\n";
    library
        .site
        .write("students.toml", mapping + extra)
        .write("pins.csv", "holder,pin\nS1,SECRET\n");
    library.night(&students(0..5));
    let feed = edited(&edited(&students(1..7), 1..2, ".org", ".net"), 2..3, ",UG,", ",X,");
    library.send(&edited(&feed, 6..7, ",UG,", ",LW,"));

    let mut all = String::new();
    for (id, code) in [("card1", 0), ("S2", 1), ("S6", 1), ("S99", 1)] {
        let followed = library.run(&format!("inspect --source students --id {id}")).exits(code);
        all += &format!("## {id}\n{}", followed.never_says("SECRET").stdout);
    }
    insta::assert_snapshot!(all);
    library.run("inspect --source students --id ID000004").exits(0).says("would change nothing");
    library.run("inspect --source students --id S5").exits(0).says("would create");
    library.run("inspect --source students").says("CARD5");
    assert_eq!(library.site.rows("SELECT count(*) FROM run"), ["1"]);
}

#[test]
fn a_plif_feed_is_followed_without_creating_a_database() {
    let site = Sandbox::new();
    site.write(
        "feed.xml",
        feed::plif("z303 A 00 P1; name=Example, Ada\nz303 A 00 P2; name=Sample, Ben"),
    );
    site.run("inspect feed.xml --id p2").exits(0).says("Sample, Ben").never_says("Ada");
    assert_eq!(site.files(), "feed.xml");
}

#[test]
fn a_line_of_tab31_that_a_wildcard_hides_is_reported() {
    let site = Sandbox::new();
    let own = "LAW   01 Y N N N Y Y Y N C + Y 00000001 0000002000 N N N 20 N N N N\n";
    let wildcard = "##### ## Y N N N Y Y Y N C + D 00000007 0000002000 N N N 20 N N N N\n";
    let record = "z303 A 00 P1; name=Example | z305 A LAW 01";
    site.tab("tab31", &[wildcard, own].concat()).load(record, "-n").says("an earlier line with #");
    site.tab("tab31", &[own, wildcard].concat()).load(record, "-n").never_says("tab31");
}
