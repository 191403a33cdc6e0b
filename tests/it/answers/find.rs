use crate::support::*;

fn site() -> Sandbox {
    Sandbox::with(&[
        "z303 A 00 P1; name=Müller, Ana; birth-date=20000101 | z304 A 01; email-address=Ana@example.org \
         | z305 A LAW 01; loan-permission=Y; expiry-date=20301231 | z308 A 02 S1412",
        "z303 A 00 P2; name=Mueller-Example, Ben",
        "z303 A 00 P3; name=Sample, Ana Muller; birth-date=20000101 | z304 A 01; email-address=ana@example.org",
        "z303 A 00 P4; name=Sutton, Dan",
    ])
}

#[test]
fn anywhere_matches_words_addresses_and_ids() {
    let site = site();
    for (text, expected) in [
        ("Müller", "P2 P1 P3"),
        ("mueller", "P2 P1 P3"),
        ("MULLER", "P2 P1 P3"),
        ("ana müller", "P1 P3"),
        ("exam", "P2"),
        ("ANA@example.org", "P1 P3"),
        ("s14", "P1"),
        ("p4", "P4"),
    ] {
        let found = site.run(&format!("find --anywhere --format json {text}")).exits(0).json();
        let ids: Vec<_> =
            found.as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap()).collect();
        assert_eq!(ids.join(" "), expected, "{text}");
    }
    for text in ["sue", "%", "ana ben"] {
        site.run(&format!("find --anywhere {text}")).exits(1);
    }
    assert_eq!(
        site.run("find --anywhere s1412").stdout,
        "Müller, Ana  P1, S1412  status 01  until 2030-12-31  can borrow\n"
    );
}

#[test]
fn plain_find_says_when_anywhere_would_find_more() {
    let site = site();
    let found = site.run("find muller").exits(0).says("With --anywhere, find would list 2 more.");
    assert_eq!(found.stdout, "P1            Müller, Ana\n");
    site.run("find ben").exits(1).says("would list 1 more");
    assert_eq!(site.run("find sutton").stderr, "");
}

#[test]
fn a_birth_date_and_an_address_in_common_make_a_possible_duplicate() {
    site()
        .run("check --duplicates")
        .exits(1)
        .says("P1 (\"Müller, Ana\") and P3 (\"Sample, Ana Muller\")");
}
