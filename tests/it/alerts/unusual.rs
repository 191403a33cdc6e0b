use crate::support::library::{Library, edited, students};

#[test]
fn a_short_feed_is_printed_once_and_lasts_a_week() {
    let library = Library::new();
    insta::assert_snapshot!(library.night(&students(0..172)));
    assert!(library.report().contains("28 of the source&#39;s 200 patrons can no longer borrow"));
    assert_eq!(library.run("runs --format json").json()[1]["expired"], 28);
    library.run("status").says("Expired in that run: 28.");
    for _ in 0..7 {
        assert_eq!(library.night(&students(0..172)), "");
        assert_eq!(library.kinds(), "unusual");
    }
    library.night(&students(0..172));
    assert_eq!(library.kinds(), "");
    assert_eq!(library.site.rows("SELECT count(*) FROM file20_alert"), ["0"]);
}

#[test]
fn each_rule_has_its_limit() {
    let all = students(0..300);
    let graduates = edited(&all, 0..22, ",UG,", ",PG,");
    let without = |feed: &str, count: usize| {
        let rows: Vec<_> = feed.lines().collect();
        format!("{}\n{}\n", rows[0], rows[1 + count..].join("\n"))
    };
    for (first, second, finding) in [
        (&all, without(&all, 15), ""),
        (&all, without(&all, 16), "16 of the source's 300 patrons can no longer borrow"),
        (&all, edited(&all, 0..16, "20350630", "20200630"), "16 of the source's 300"),
        (&graduates, without(&graduates, 11), ""),
        (&graduates, without(&graduates, 12), "12 of the 22 patrons with bor-status 02"),
        (&all, edited(&all, 0..75, "CARD", "NEW"), ""),
        (
            &all,
            edited(&all, 0..76, "CARD", "NEW"),
            "76 of the source's 300 patrons had their barcode",
        ),
        (
            &all,
            edited(&all, 0..76, ".org", ".net"),
            "had their z304-email-address emptied or replaced",
        ),
        (&all, all.replace("20350630", "20340630"), "had their z305-expiry-date"),
        (&all, all.replace("20350630", "20360630"), ""),
        (&all, all.replace("20000115", ""), "had their z303-birth-date"),
        (&all.replace("20000115", ""), all.clone(), ""),
        (&students(0..20), students(0..10), ""),
    ] {
        let library = Library::empty();
        library.night(first);
        let mail = library.night(&second);
        assert!(
            mail.contains(finding) && mail.is_empty() == finding.is_empty(),
            "{finding}: {mail}"
        );
    }
}

#[test]
fn a_field_that_is_routine_or_always_changes_is_not_unusual() {
    let with_domain = |day| students(0..200).replace(".org", &format!(".org{day}"));
    let library = Library::new();
    let alarms: Vec<_> = (0..5).map(|day| !library.night(&with_domain(day)).is_empty()).collect();
    assert_eq!(alarms, [true, true, false, false, false]);

    let library = Library::new();
    library.add_settings("routine = ['z304-email-address']");
    assert_eq!(library.night(&with_domain(0)), "");
}

#[test]
fn an_undo_or_an_acknowledgement_ends_the_alert() {
    let library = Library::new();
    library.night(&students(0..180));
    library.run("undo").exits(0);
    assert_eq!(library.kinds(), "");
    library.run("undo").exits(0);
    assert_eq!(library.kinds(), "unusual");
    library.run("status --acknowledge").exits(0).says("Alerts acknowledged: 1.");
    assert_eq!(library.mail(), "");
}

#[test]
fn the_alert_follows_a_rename_and_a_restore() {
    let library = Library::new();
    library.run("backup before.db").exits(0);
    library.night(&students(0..180));
    library.run("source rename students registry").exits(0);
    library.change_settings("sources.students", "sources.registry");
    assert_eq!(library.alerts()[0]["subject"], "registry");
    library.change_settings("sources.registry", "sources.students");
    library.run("restore before.db --yes").exits(0);
    assert_eq!(library.kinds(), "");
    assert!(library.mail().contains("20 of the source's 200"));
}

#[test]
fn the_last_good_file_repairs_unusual_runs_and_no_others() {
    let library = Library::new();
    let replaced = students(0..200).replace("CARD", "NEW");
    assert!(library.night(&replaced).contains("barcode"));
    assert_eq!(library.night(&replaced), "");
    assert_eq!(library.night(&students(0..200)), "");
    library.run("show CARD7").exits(0);

    library.night(&students(0..199));
    assert!(library.night(&students(0..200)).contains("is stale"));
}

#[test]
fn hold_unusual_waits_for_approval() {
    let library = Library::new();
    library.add_settings("hold-unusual = true");
    library.send(&students(0..172));
    library.run("night --quiet").exits(3);
    assert!(library.report().contains("night students --approve"));
    insta::assert_snapshot!(library.mail());
    library.run("status --acknowledge").exits(1);
    library
        .run("load in/students-2.csv --source students --expire-missing")
        .exits(3)
        .says("hold-unusual");
    library.run("night students --approve").exits(0).says("Expired: 28.");
    assert_eq!(library.kinds(), "");
}

#[test]
fn every_kind_of_run_counts_the_patrons_whom_it_expires() {
    let library = Library::new();
    for command in [
        "set S1 z303-delinq-1=05",
        "set S1 expiry-date=2020-01-01",
        "merge S2 S3",
        "source retire students --expire",
    ] {
        library.run(command).exits(0);
    }
    assert_eq!(library.site.rows("SELECT expired FROM run"), ["0", "1", "0", "0", "198"]);
}

#[test]
fn a_possible_duplicate_or_overwritten_patron_is_an_alert() {
    let library = Library::new();
    let feed = edited(&students(0..200), 4..5, "Example4,20000115", "Sample,19990101")
        + "S900,Example9,20000115,UG,,CARD900,20350630\n";
    insta::assert_snapshot!(library.night(&feed));
    assert_eq!(library.mail(), "");
    assert_eq!(library.kinds(), "identity identity");
    library.paste_command().exits(0).says("Sample");
    library.run("erase S900 --yes").exits(0);
    assert_eq!(library.kinds(), "identity");
    library.run("erase S4 --yes").exits(0);
    assert_eq!(library.kinds(), "");
    assert!(!library.site.read("patrons.db").contains("Sample"));
}
