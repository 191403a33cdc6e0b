//! Rule 12, and the rules about names and leavers that keep a patron the person they are.

use crate::support::library::{Library, edited, students};
use crate::support::*;

#[test]
fn r12_1_a_record_that_looks_like_another_person_is_an_alert_or_a_rejection() {
    for (values, is_another) in [
        ("name=Fern, Thea; birth-date=20071123", true),
        ("name=Oak, Maria", true),
        ("name=Oak, Maria; birth-date=19610409", false),
        ("name=Fern-Oak, Tobias", false),
        ("name=FERN, Tobias; birth-date=19610904", false),
    ] {
        let site =
            Sandbox::with(&["z303 A 02 U1; name=Fern, Tobias; birth-date=19610409 | z308 A 02 U1"]);
        let record = format!("z303 A 02 U1; {values}");
        let checked = site.load(&record, "--check-identity --dry-run").exits(is_another.into());
        assert_eq!(checked.stdout.contains("file20 set ID000001 --remove-id U1"), is_another);
        site.load(&record, "").exits(0);
        site.run("status").exits(is_another.into());
    }
}

#[test]
fn r12_2_a_freed_id_goes_to_a_new_patron() {
    let library = Library::new();
    library.add_settings("check-identity = true");
    let feed = edited(
        &students(0..200),
        1..2,
        "Example1,20000115,UG,s1@example.org,CARD1",
        "Sample,20070101,UG,,NEW",
    );
    assert!(library.night(&feed).contains("looks like another person"));
    library.run("set S1 --remove-id ID000002").exits(2).says("never changes");
    library.run("set S1 --remove-id S9").exits(2).says("has no ID");
    library.run("set S1 --remove-id s1").exits(0);
    assert_eq!(library.night(&feed), "");
    library.run("show S1 --brief").says("Sample, Ada (ID000201");
    library.run("show CARD1 --brief").says("Example1, Ada").says("Cannot borrow");
}

#[test]
fn r12_3_also_match_takes_only_the_same_person() {
    for (stored_birth, values, is_same) in [
        ("19600101", "name=Pine, Maria; birth-date=19600101", true),
        ("19600101", "name=Oak, Maria; birth-date=20050505", false),
        ("19600101", "name=Pine, Ben; birth-date=19600101", false),
        ("19600101", "last-name=Oak; first-name=Maria Anna", true),
        ("", "name=Oak, Ben; birth-date=19600101", false),
        ("", "name=Maria Oak", true),
    ] {
        let site = Sandbox::with(&[&format!(
            "z303 A 00 P1; name=Oak, Maria; birth-date={stored_birth} | z308 A 03 SHARED"
        )]);
        site.load(
            &format!("z303 A 02 U2; {values} | z308 A 02 U2 | z308 A 03 SHARED"),
            "--also-match 03",
        )
        .exits((!is_same).into());
    }
}

#[test]
fn r3_10_the_last_and_first_name_follow_the_name() {
    let feed = "z303 A 00 P1; last-name=Quill; first-name=Former | z305 A LAW 01";
    let site = Sandbox::with(&[feed]);
    site.run("set P1 z303-name=Quill,Wren --protect").exits(0);
    site.load(feed, "").exits(0);
    assert_eq!(site.get("z303", "last-name first-name"), "Quill|Wren");
    site.db().execute("UPDATE z303 SET z303_first_name = 'Former'", []).unwrap();
    site.run("export --format folio").says("Wren").never_says("Former");
}

#[test]
fn r3_5_punctuation_is_no_name() {
    let site = Sandbox::with(&["z303 A 00 P1; name=Example, Ada"]);
    site.load("z303 A 00 P1; name=,\nz303 A 00 P2; name=,", "").exits(1).says("1 unchanged");
    assert_eq!(site.get("z303", "name"), "Example, Ada");
}

#[test]
fn r9_3_a_leaver_has_a_grace_period() {
    let library = Library::empty();
    library.add_settings("grace = '14 days'");
    library.night(&edited(&students(0..200), 0..1, "20350630", "20300110"));
    assert!(library.night(&students(12..200)).contains("12 of the source's 200"));
    assert_eq!(
        library.run("runs 2 --only expired --format json").json().as_array().unwrap().len(),
        12
    );
    library.night(&students(11..200));
    assert_eq!(library.site.rows("SELECT expired FROM run"), ["0", "12", "0"]);
    for (id, date) in [("S0", "2030-01-10"), ("S1", "2030-01-17"), ("S11", "2035-06-30")] {
        library
            .run(&format!("show {id} --brief"))
            .says(&format!("Can borrow at MAIN until {date}"));
    }
    library.wait(13);
    library.night(&students(11..201));
    library
        .run("show S1 --brief")
        .says("expired on 2030-01-17")
        .says("(run 2)")
        .says("Last listed by students on 2030-01-02");
}

#[test]
fn r9_4_a_source_vouches_only_as_far_as_its_own_date() {
    let record = |id, date| {
        format!(
            "z303 A 00 {id}; name=Example | z305 A LAW 01; loan-permission=Y; expiry-date={date}"
        )
    };
    for (guest_date, left_with) in
        [("20200101", "20261221"), ("20280101", "20280101"), ("20400101", "20350101")]
    {
        let site = Sandbox::new();
        site.load(&record("P1", guest_date), "--source guests").exits(0);
        site.load(&record("P1", "20350101"), "--source hr").exits(0);
        site.load(&record("P2", "20350101"), "--source hr --expire-missing").exits(0);
        assert_eq!(
            site.rows("SELECT z305_expiry_date FROM z305 WHERE z305_id = 'P1'"),
            [left_with]
        );
    }
}
