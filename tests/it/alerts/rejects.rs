use crate::support::library::{Library, edited, students};

fn with_rejects() -> String {
    let feed = edited(&students(0..200), 10..22, ",UG,", ",LW,");
    edited(&edited(&feed, 90..91, "20000115", "20000231"), 95..96, "20000115", "20001301")
}

#[test]
fn the_mail_gives_the_causes_the_report_and_the_next_command() {
    let library = Library::new();
    insta::assert_snapshot!(library.night(&with_rejects()));
    assert!(library.report().contains("Action needed: 14 of 200 records rejected"));
    assert!(library.report().contains("expire-despite-rejects"));
    let alert = &library.alerts()[0];
    assert_eq!((&alert["subject"], &alert["run"]), (&"students".into(), &2.into()));

    // The alerts are printed again on a night without a feed, and end with a good feed.
    library.wait(1);
    assert!(library.mail().contains("14 of 200 records were rejected"));
    assert_eq!(library.night(&students(0..200)), "");
    assert_eq!(library.kinds(), "");
    assert!(library.report().contains("Nothing to do"));
}

#[test]
fn acknowledged_rejects_are_silent_until_a_different_one_appears() {
    let library = Library::new();
    library.night(&with_rejects());
    library.run("status --acknowledge").exits(1);
    assert_eq!(library.kinds(), "not-expired");

    library.add_settings("expire-despite-rejects = true");
    assert_eq!(library.night(&(with_rejects() + "S200,Example,,UG,,CARD200,20350630\n")), "");
    assert_eq!(library.kinds(), "");
    assert!(library.report().contains("Nothing new to do"));

    assert!(library.night(&edited(&with_rejects(), 10..11, ",LW,", ",XX,")).contains("\"XX\""));
    library.run("status --acknowledge").exits(0);
    assert!(library.night(&edited(&with_rejects(), 50..51, ",UG,", ",LW,")).contains("15 of 200"));
}

#[test]
fn loading_the_corrected_records_ends_the_alert_and_undoing_that_brings_it_back() {
    let library = Library::new();
    library.add_settings("expire-despite-rejects = true");
    let feed = edited(&edited(&students(0..200), 5..7, ",UG,", ",LW,"), 8..9, "S8,", ",");
    library.night(&feed);
    library.site.write("some.csv", students(5..7));
    library.run("load some.csv --source students").exits(0);
    assert_eq!(library.kinds(), "rejected not-expired");

    let rejects = library.site.read(&format!("out/{}-rejects.csv", library.today()));
    library
        .site
        .write("fixed.csv", rejects.replace(",LW,", ",UG,").replace(",Example8,", "S8,Example8,"));
    library.run("load fixed.csv --source students").exits(0);
    assert_eq!(library.kinds(), "not-expired");
    library.run("undo").exits(0);
    assert_eq!(library.kinds(), "rejected not-expired");
}

#[test]
fn a_later_feed_of_changes_does_not_hide_rejects_that_nobody_has_seen() {
    let library = Library::new();
    library.change_settings("expire-missing = true", "");
    library.send(&edited(&students(300..302), 300..301, ",UG,", ",LW,"));
    assert!(library.night(&students(302..304)).contains("1 of 2 records was rejected"));
    assert_eq!(library.night(&students(304..306)), "");
}

#[test]
fn erasing_a_patron_removes_them_from_the_alerts() {
    let library = Library::new();
    assert!(
        library
            .night(&edited(&students(0..200), 7..8, "20000115", "19870231"))
            .contains("19870231")
    );
    library.run("erase CARD7 --yes").exits(0);
    library.run("status").never_says("19870231");
    assert!(!library.site.read("patrons.db").contains("19870231"));
}

#[test]
fn pruning_a_run_keeps_its_alert_without_the_examples() {
    let library = Library::new();
    library.night(&with_rejects());
    library.run("prune --keep-days 0").exits(0);
    library.run("status").exits(1).says("14 of 200").never_says("20000231");
    assert!(!library.site.read("patrons.db").contains("20000231"));
}

#[test]
fn a_dry_run_shows_the_alerts_and_stores_none() {
    let library = Library::new();
    library.send(&with_rejects());
    library.run("night --quiet --dry-run").exits(1).says("14 of 200").never_says("runs 2");
    assert_eq!(library.kinds(), "");
}

#[test]
fn the_text_of_an_alert_can_be_translated_and_stays_text() {
    let library = Library::new();
    library.site.write("ger", "9841 0000 L 1 von $1 wurde abgelehnt.\n9802 0000 L Weiter:\n");
    library.change_settings("report =", "messages = 'ger'\nreport =");
    let mail = library.night(&edited(&students(0..200), 1..2, ",UG,", ",<i>\u{1b}[2J,"));
    assert!(mail.contains("students: 1 von 200 wurde abgelehnt.") && mail.contains("Weiter:"));
    assert!(!mail.contains('\u{1b}') && !library.report().contains("<i>"));
    library.run("status --format html").says("abgelehnt").never_says("<i>");
}
