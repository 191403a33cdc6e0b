use crate::support::library::{Library, edited, students};

const KOHA: &str = "[targets.koha]
format = 'koha'
default-branch = 'MAIN'
late-after = '1 year'
groups = { 01 = 'ST' }
output = 'koha/{number}.csv'";

fn with_koha() -> Library {
    let library = Library::new();
    library.add_settings(KOHA);
    assert_eq!(library.mail(), "");
    library
}

#[test]
fn left_out_patrons_are_an_alert_until_they_are_delivered_or_acknowledged() {
    let library = with_koha();
    let feed = edited(&students(0..200), 0..3, ",UG,", ",PG,");
    insta::assert_snapshot!(library.night(&feed));
    library.paste_command().exits(1).says("ID000003");
    assert!(library.night(&feed).contains("3 of the patrons"));
    library.run("status --acknowledge").exits(0);
    assert_eq!(library.night(&feed), "");
    assert!(library.night(&edited(&feed, 3..4, ",UG,", ",PG,")).contains("4 of the patrons"));
    library.change_settings("01 = 'ST'", "01 = 'ST', 02 = 'PG'");
    assert_eq!(library.mail(), "");
    assert_eq!(library.kinds(), "");
}

#[test]
fn work_by_hand_lasts_through_a_restore_until_it_is_acknowledged() {
    let library = with_koha();
    library.run("backup before.db").exits(0);
    library.run("set S1 z303-delinq-1=05").exits(0);
    library.mail();
    library.run("set S1 z303-delinq-1=00").exits(0);
    library.run("export --to koha").exits(0);
    insta::assert_snapshot!(library.mail());
    library.run("restore before.db --yes").exits(0);
    library.wait(30);
    assert_eq!(library.night(&students(0..200)), "");
    assert_eq!(library.kinds(), "by-hand");
    library.paste_command().exits(0);
}

#[test]
fn a_target_that_leaves_the_settings_is_unknown_until_it_is_retired() {
    let library = with_koha();
    library.run("export --to koha --retire").exits(2).says("Remove that table first");
    library.change_settings(KOHA, "");
    insta::assert_snapshot!(library.mail());
    library.run("export --to koha --retire --dry-run").exits(0);
    library.paste_command().exits(0);
    assert_eq!(library.kinds(), "");
    assert_eq!(library.site.rows("SELECT count(*) FROM file20_sent"), ["0"]);
    library.run("export --to koha --retire").exits(2).says("has no target");
}
