use super::borrower;
use crate::support::*;

#[test]
fn an_expiry_date_moved_into_the_past() {
    let site = Sandbox::with(&[
        &borrower("P1", "01", 2030),
        &borrower("P2", "01", 2030),
        &borrower("P3", "01", 2025),
    ]);
    let feed = [
        borrower("P1", "01", 2025),
        borrower("P2", "01", 2025),
        borrower("P2", "01", 2031),
        borrower("P3", "01", 2024),
    ];
    site.load(&feed.join("\n"), "--report-format html")
        .exits(0)
        .says("into the past (count: 1), for example P1 at LAW, from 20301231 to 20251231.")
        .says("Worth a look");
}

#[test]
fn a_new_patron_like_another() {
    let site = Sandbox::with(&[
        "z303 A 00 P1; name=Testová, Zoë; birth-date=20010203 | z304 A 01; email-address=z@example.org",
    ]);
    let feed = "z303 A 00 P2; name=TESTOVÁ, ZOË; birth-date=20010203
                z303 A 00 P3; name=testová, zoë | z304 A 02; email-address=Z@example.org
                z303 A 00 P4; name=Testová, Zoë
                z303 A 00 P5; name=Other; birth-date=20010203 | z304 A 01; email-address=z@example.org";
    site.load(feed, "").exits(0).says("(count: 2), for example P2 is like P1; P3 is like P1.");
    site.load(feed, "").says("Warnings: 0");
    insta::assert_snapshot!(site.run("check --duplicates"));
    // With the index that a large database gets, the answer is the same.
    site.db()
        .execute_batch("CREATE INDEX z304_by_email ON z304 (z304_email_address COLLATE NOCASE)")
        .unwrap();
    site.load("z303 A 00 P6; name=OTHER | z304 A 01; email-address=Z@EXAMPLE.ORG\nz303 A 00 P7; name=other; birth-date=20010203", "")
        .says("(count: 2), for example P7 is like P5; P6 is like P5.");
}

#[test]
fn any_blank_around_a_stored_name_hides_no_lookalike() {
    for blank in [" ", "\t", "\u{a0}"] {
        let site = Sandbox::with(&["z303 A 00 P1; name=Example, Ada; birth-date=20010203"]);
        site.db().execute("UPDATE z303 SET z303_name = z303_name || ?", [blank]).unwrap();
        site.load("z303 A 00 P2; name=Example, Ada; birth-date=20010203", "")
            .says("(count: 1), for example P2 is like P1.");
    }
}

#[test]
fn a_name_with_no_word_in_common() {
    let load = |change: &str| {
        Sandbox::with(&["z303 A 00 P1; name=Example-Mock, Ada; birth-date=20010203"])
            .load(&format!("z303 U 00 P1; {change}"), "")
    };
    load("name=Sample, Bruno")
        .says("(count: 1), for example P1, from \"Example-Mock, Ada\" to \"Sample, Bruno\"");
    load("name=Sample, Bruno; birth-date=20010203").says("Warnings: 0");
    load("name=MOCK,Eve").says("Warnings: 0");
}

#[test]
fn a_row_that_a_renewal_left_behind() {
    let rows = "z305 A MED 01; expiry-date=20301231 | z305 A ART 01; expiry-date=20290101";
    let load = |feed: &str| {
        Sandbox::with(&[&format!("{} | {rows}", borrower("P1", "01", 2030))]).load(feed, "")
    };
    load(&borrower("P1", "01", 2031)).says("(count: 1), for example P1 at MED, still 20301231.");
    load(&(borrower("P1", "01", 2031) + "\nz303 X 00 P1 | z305 U MED; expiry-date=20311231"))
        .says("Warnings: 0");
}

#[test]
fn zeros_are_no_id() {
    let site = Sandbox::new();
    let feed = "z303 A 02 000; name=A | z308 A 02 000\nz303 A 02 000; name=B | z308 A 02 000";
    site.load(feed, "").rejects("z308-key-data of type 02 is blank");
    site.load(feed, "--skip-blank-ids").says("2 new");
    site.load("z303 A 02 0; name=C | z308 A 02 0\nz303 U 02 0", "").exits(0);
    site.write("z308", "Z308_REC_KEY,Z308_ID\n03000,ID000001\n").run("import z308").exits(0);
    let twin = site.twin();
    twin.load_file(site.run("export").stdout, "").exits(0);
    assert_eq!(twin.ids(), site.ids());
}

#[test]
fn error_0400_says_how_to_free_the_id_of_someone_who_has_expired() {
    let site = Sandbox::with(&[
        &(borrower("P1", "01", 2025) + " | z308 A 01 B1"),
        &(borrower("P2", "01", 2030) + " | z308 A 01 B2"),
    ]);
    site.load("z303 A 00 P3; name=C | z308 A 01 B2", "")
        .rejects("error 0400")
        .never_says("expired");
    site.load("z303 A 00 P3; name=C | z308 A 01 B1", "")
        .rejects("patron P1 expired on 20251231. To free the ID");
    site.load("z303 X 00 P1 | z308 D 01 B1\nz303 A 00 P3; name=C | z308 A 01 B1", "").exits(0);
}

#[test]
fn the_chart_has_the_sources_last_thirty_runs() {
    let site = Sandbox::new();
    (0..31).for_each(|_| drop(site.load(ADA, "--source hr")));
    let bars = |source| {
        site.load(ADA, &format!("--source {source} --report-format html"))
            .never_says("<script")
            .stdout
            .matches("<rect")
            .count()
    };
    assert_eq!([bars("hr"), bars("students"), bars("students")], [120, 4, 8]);
}
