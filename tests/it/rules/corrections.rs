//! Rule 11: what a feed does to the desk's corrections.

use crate::support::library::{Library, edited, students};
use crate::support::*;

const FEED: &str = "z303 A 02 U1; last-name=Example; first-name=Ada; birth-date=20000101 \
    | z304 A 01; telephone=OLD | z305 A LAW 01; loan-permission=Y; expiry-date=20301231 \
    | z308 I 02 U1 | z308 I 01 CARD1; verification=1111";

fn site(settings: &str) -> Sandbox {
    let site = Sandbox::new();
    site.write("file20.toml", settings).load(FEED, "--source s").exits(0);
    site
}

fn cards(site: &Sandbox) -> Vec<String> {
    site.rows("SELECT z308_key_data, z308_status FROM z308 WHERE z308_key_type = '01'")
}

#[test]
fn r11_1_a_correction_lasts_while_the_feed_has_the_old_value() {
    for (sent, stored, after_old_again) in
        [("OLD", "DESK", "DESK"), ("DESK", "DESK", "OLD"), ("THIRD", "THIRD", "OLD")]
    {
        let site = site("keep-corrections = true");
        site.run("set U1 z304-telephone=DESK").exits(0).never_says("may overwrite");
        site.run("show U1")
            .says("correction: z304-telephone 01, was \"OLD\"")
            .says("Corrected by hand: telephone.");
        let load = site.load(&FEED.replace("OLD", sent), "--source s").exits(0).says("Warnings: 0");
        assert_eq!(load.stdout.contains("from before a correction: z304-telephone"), sent == "OLD");
        assert_eq!(site.get("z304", "telephone"), stored);
        site.load(FEED, "--source s").exits(0);
        assert_eq!(site.get("z304", "telephone"), after_old_again);
    }
}

#[test]
fn r11_1_without_the_setting_the_feed_wins_and_the_run_warns() {
    let site = site("");
    site.run("set U1 z304-telephone=DESK").says("may overwrite");
    site.load(FEED, "--source s").exits(0).says("the feed undid a correction of patron ID000001");
    assert_eq!(site.get("z304", "telephone"), "OLD");
    site.run("undo").exits(0);
    site.load(FEED, "--source s --keep-corrections").exits(0);
    assert_eq!(site.get("z304", "telephone"), "DESK");
}

#[test]
fn r11_1_the_servers_corrections_last_through_two_sources_and_a_restore() {
    let site = site("keep-corrections = true");
    site.serve("--allow update-bor").update("z303 U 02 U1; first-name=Wren");
    site.run("backup copy.db").exits(0);
    site.run("restore copy.db --yes").exits(0);
    for source in ["s", "hr"] {
        site.load(&FEED.replace("Example", "Married"), &format!("--source {source}")).exits(0);
        assert_eq!(site.get("z303", "name first-name"), "Married, Wren|Wren");
    }
    site.run("erase U1 --yes").exits(0);
    assert!(site.rows("SELECT 1 FROM file20_correction").is_empty());
}

#[test]
fn r11_1_an_extension_survives_a_night_on_which_the_patron_is_left_out() {
    let library = Library::new();
    library.add_settings("keep-corrections = true");
    library.run("set S0 expiry-date=2036-01-01").exits(0).never_says("may overwrite");
    library.night(&students(1..200));
    library.run("show S0 --brief").says("Cannot borrow");
    library.night(&students(0..201));
    library.run("show S0 --brief").says("until 2036-01-01");
}

#[test]
fn r11_2_a_chosen_pin_lasts_through_a_new_key() {
    let site = site("keep-corrections = true");
    site.pipe("4821", "set U1 --pin").exits(0);
    site.run("show U1 --format json").never_says("1111").says("********");
    site.run("key rotate").exits(0);
    site.load(FEED, "--source s").exits(0);
    site.pipe("4821", "verify CARD1").exits(0);
    site.run("undo 2").exits(0);
    site.pipe("1111", "verify CARD1").exits(0);
    assert!(site.rows("SELECT 1 FROM file20_correction").is_empty());
}

#[test]
fn r11_3_a_feed_never_brings_a_lost_card_back() {
    let site = site("");
    site.pipe("4821", "set U1 --barcode CARD2 --pin").exits(0).never_says("may overwrite");
    for card in ["CARD1", "CARD2", "CARD1"] {
        site.load(&FEED.replace("CARD1; verification=1111", card), "--source s").exits(0);
        assert_eq!(cards(&site), ["CARD2|AC"]);
    }
    site.load("z303 A 01 CARD1; name=Example, Ada | z308 A 01 CARD1; verification=1111", "")
        .exits(0)
        .says(" 0 new");
    site.pipe("4821", "verify CARD2").exits(0);

    site.run("set U1 z308-status=NA").exits(0);
    site.load("z303 X 02 U1 | z308 A 01 CARD2; status=AC", "").says("was replaced or barred");
    assert_eq!(cards(&site), ["CARD2|NA"]);
    site.run("set U1 --barcode CARD1").exits(0);
    site.load(FEED, "--source s").exits(0).never_says("was replaced or barred");
    assert_eq!(cards(&site), ["CARD1|AC"]);
}

#[test]
fn r11_4_set_warns_only_of_a_feed_that_sends_the_field() {
    let library = Library::new();
    library.run("set S1 z303-note-1=Hello").exits(0).never_says("may overwrite");
    library.run("set S1 z304-email-address=a@example.org").says("may overwrite");
}

/// A library in which S2 has been merged into S1.
fn merged(settings: &str) -> Library {
    let library = Library::new();
    library.add_settings(settings);
    library.run("merge S1 S2").exits(0);
    library
}

#[test]
fn r11_5_the_duplicates_record_renews_and_does_not_overwrite() {
    let library = merged("keep-corrections = true");
    let renewed = edited(&students(0..200), 2..3, "20350630", "20360630");
    assert_eq!(library.night(&renewed), "");
    library.run("show CARD1").says("Example1, Ada").says("s1@example.org").says("until 2036-06-30");

    // Once the kept ID has left the feed, the duplicate's record takes over.
    let without_kept = students((0..200).filter(|&n| n != 1));
    library.night(&without_kept);
    library.night(&without_kept);
    library.run("show S1").says("s2@example.org").says("Can borrow");

    library.site.load("z303 D 02 S2", "--keep-corrections").exits(0).says(" 0 deleted");
    library.run("show S1").exits(0);
    library.run("show S2").exits(1);
}

#[test]
fn r11_5_without_the_setting_the_duplicates_record_raises_an_alert() {
    let library = merged("");
    assert!(library.night(&students(0..201)).contains("still has a record for the duplicate"));
    library.run("status --acknowledge").exits(0);
    library
        .site
        .load("z303 D 02 S2", &format!("--now {}T04:00:00", library.today()))
        .says("1 deleted");
    assert_eq!(library.kinds(), "identity");
}
