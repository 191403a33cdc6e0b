use super::borrower;
use crate::support::*;

#[test]
fn extend_only_lets_only_a_complete_feed_shorten() {
    let site = Sandbox::with(&[&borrower("P1", "01", 2030)]);
    let options = "--extend-only --source s --expire-missing";
    site.load(&borrower("P1", "01", 2028), options)
        .says("stays 20301231, and does not become 20281231")
        .says("1 unchanged");
    site.load("z303 X 00 P1 | z305 D LAW | z305 I LAW 01; expiry-date=20270101", options);
    assert_eq!(site.get("z305", "expiry-date"), "20301231");
    site.load(&borrower("P1", "01", 2031), options).never_says("withheld");
    site.load(ADA, options);
    assert_eq!(site.get("z305", "expiry-date"), TODAY);
}

#[test]
fn a_field_or_a_table_of_one_patron_is_protected() {
    let site = Sandbox::with(&[
        "z303 A 00 P1; name=Example, Ada | z304 A 01; zip=1",
        "z303 A 00 P2; name=Sample",
    ]);
    site.run("protect P1 z303-nmae").exits(2).says("the nearest is z303-name");
    site.run("protect P1 b z303_name Z304").exits(0).says("P1 is protected by B z303-name z304.");
    let feed = "z303 U 00 P1; name=Example, Eve; title=Dr | z304 U 01; zip=2 | z304 A 02\nz303 U 00 P2; name=Sample, B";
    site.load(feed, "")
        .exits(0)
        .says("protection z303-name z304: z303-name.")
        .says("adding z304 row 02");
    assert_eq!(site.get("z303", "name title plif-modification"), "Example, Ada|Dr|B; Sample, B||");
    assert_eq!(site.get("z304", "zip"), "1");
    site.run("show P1").says("protected: z303-name\nprotected: z304\n");
    assert_eq!(site.run("show P1 --format json").json()["protected"][1], "z304");
    site.run("history P1").says("inserted file20_protection P1 z304");

    for command in ["protect P1", "load gone"] {
        site.write("gone", feed::plif("z303 D 00 P1")).run(command).exits(0);
        assert_eq!(site.rows("SELECT * FROM file20_protection"), [""; 0]);
        site.run("undo").exits(0);
        site.run("show P1").says("protected: z304");
    }
}

#[test]
fn tab31_is_applied_again_to_the_rows_that_a_feed_names() {
    let site = Sandbox::new();
    let line = |photo| {
        format!("LAW   01 Y {photo} N N Y Y Y N C + Y 00000001 0000002000 N N N 20 N N N N")
    };
    site.tab("tab31", &line("N"))
        .load(&[borrower("P1", "01", 2030), borrower("P2", "01", 2030)].join("\n"), "");
    site.tab("tab31", &line("Y")).load(&borrower("P1", "01", 2030), "").says("1 unchanged");
    site.load(&borrower("P1", "01", 2030), "--reapply-tab31").says("1 changed");
    assert_eq!(site.get("z305", "photo-permission expiry-date"), "Y|20301231; N|20301231");
}
