use super::borrower;
use crate::support::strategy::seeded;
use crate::support::*;
use proptest::collection::vec;
use proptest::prelude::*;

const HR: &str = "--source hr --source-order hr,students --expire-missing";
const STUDENTS: &str = "--source students --source-order hr,students --expire-missing";

#[test]
fn a_row_expires_when_no_source_claims_it() {
    let site = Sandbox::new();
    let expiry = || site.rows("SELECT z305_expiry_date FROM z305").concat();
    site.load(&borrower("P1", "03", 2030), "--source hr");
    site.load(&borrower("P1", "01", 2028), "--source students")
        .says("(count: 1), for example P1 at LAW, from 03 to 01, of source hr.");
    site.load(ADA, "--source students --expire-missing").says("0 changed");
    assert_eq!(expiry(), "20281231");
    site.load(ADA, "--source hr --expire-missing").says("Source hr no longer lists");
    assert_eq!(expiry(), TODAY);
    site.load("z303 U 00 P1 | z305 U LAW 01", "--source students").says("Warnings: 0");
    assert_eq!(expiry(), "20281231");
}

#[test]
fn a_lower_source_only_adds_until_the_higher_lets_go() {
    let site = Sandbox::new();
    site.load(
        &(borrower("P1", "03", 2030) + " | z304 A 01; zip=1 | z308 A 01 B1 | z308 A 03 C1"),
        HR,
    );
    let feed = "z303 A 00 P1; name=Example, Other | z304 A 01; zip=2 | z304 A 02; zip=3 | z305 A LAW 01 \
                | z305 A MED 01; loan-permission=Y; expiry-date=20280101 | z308 I 01 B2; verification=1 | z308 I 02 U1";
    insta::assert_snapshot!(site.load(feed, STUDENTS));
    site.load(
        "z303 X 00 P1 | z304 D 01 | z305 D LAW | z305 U MED; expiry-date=20290101\nz303 D 00 P1",
        STUDENTS,
    )
    .exits(0);
    let state = || {
        [("z303", "name"), ("z304", "zip"), ("z305", "bor-status expiry-date")]
            .map(|(table, fields)| site.get(table, fields))
            .join(" / ")
    };
    assert_eq!(state(), "Example P1 / 1; 3 / 03|20301231; 01|20290101");
    assert_eq!(site.ids(), "00 P1; 01 B1; 02 U1; 03 C1");

    site.load("z303 A 00 P2; name=B", HR);
    site.load(feed, STUDENTS).never_says("withheld");
    assert_eq!(state(), "Example, Other; B / 2; 3 / 01|20301231; 01|20280101");
    site.load("z303 U 00 P2; name=B C", STUDENTS)
        .says("the higher source hr lists this patron: z303-name.");
    site.load("z303 U 00 P2; name=B C", "--source-order hr,students").says("1 changed");
}

#[test]
fn the_aleph_copy_lasts_while_any_source_lists_the_original() {
    let site = Sandbox::new();
    site.tab("tab31", "LAW   ## Y N N N Y Y Y N C + Y 00000001 0000002000 N N N 20 N N Y N");
    for source in [HR, STUDENTS] {
        site.load(&borrower("P1", "01", 2030), source).exits(0);
    }
    site.load(ADA, HR).exits(0);
    assert_eq!(site.get("z305", "sub-library expiry-date"), "ALEPH|20301231; LAW|20301231");
}

#[test]
fn the_claims_of_the_first_release_still_work() {
    let site = Sandbox::first_release();
    let expiries = || site.get("z305", "expiry-date");
    let before = expiries();
    site.load(
        "z303 U 02 U2 | z305 U LAW\nz303 U 02 U3 | z305 U LAW",
        "--source students --expire-missing",
    )
    .says("2 changed");
    let after = expiries();
    assert!(
        after.starts_with(TODAY) && before.ends_with("20261202") && !after.ends_with("20261202"),
        "{before} {after}"
    );
    site.run("undo").exits(0);
    assert_eq!(expiries(), before);
}

fn listing() -> impl Strategy<Value = String> {
    let patron = (0..4, 0..2_usize, 1..4, 2027..2031).prop_map(|(n, library, status, year)| {
        let library = ["LAW", "MED"][library];
        format!("z303 A 00 P{n}; name=Example {year}; note-1={status} | z305 A {library} {status}; expiry-date={year}1231")
    });
    vec(patron, 1..6).prop_map(|records| records.join("\n"))
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn with_ranks_the_order_of_loading_does_not_matter(hr in listing(), students in listing()) {
        let after = |round: [(&String, &str); 2]| {
            let site = Sandbox::new();
            round.iter().cycle().take(4).for_each(|(feed, options)| drop(site.load(feed, options).exits(0)));
            (site.rows("SELECT * FROM z303"), site.rows("SELECT * FROM z305"))
        };
        prop_assert_eq!(after([(&hr, HR), (&students, STUDENTS)]), after([(&students, STUDENTS), (&hr, HR)]));
    }
}
