//! One account in a target is one person, for life.

use super::{site, user};
use crate::support::Sandbox;
use crate::support::target::{self, Folio};

const STRANGER: &str = "z303 A 02 U1; name=Newcomer, Kim | z308 A 02 U1 | z308 A 01 C9 \
    | z305 A LAW 01; expiry-date=20301231; loan-permission=Y";

/// The ways in which the login U1 can become free.
const LEAVINGS: [fn(&Sandbox); 4] = [
    |site| drop(site.load("z303 D 02 U1", "").exits(0)),
    |site| drop(site.run("erase U1 --yes").exits(0)),
    |site| {
        site.run("erase U1 --yes").exits(0);
        site.delivery("");
        site.run("key rotate").exits(0);
    },
    |site| {
        site.run("backup b.db").exits(0);
        site.run("erase U1 --yes").exits(0);
        site.delivery("");
        site.run("restore b.db --yes").exits(0);
    },
];

#[test]
fn a_stranger_with_a_reused_login_is_left_out_until_someone_releases_them() {
    for (format, leave) in itertools::iproduct!(["koha", "alma"], LEAVINGS) {
        let site = site(format, "");
        site.delivery("");
        leave(&site);
        site.load(STRANGER, "").exits(0);
        site.run("night -q").exits(1).says("an account U1 that belonged to another person");
        assert!(!target::collect(&site, "out").concat().contains("Newcomer"));
        assert!(site.delivery("U1").contains("Newcomer"));
        assert_eq!(site.delivery(""), "");
        site.run("status").exits(0);
    }
}

#[test]
fn the_same_person_comes_back_without_help() {
    for (format, leave) in itertools::iproduct!(["koha", "alma", "folio", "aleph"], LEAVINGS) {
        let site = site(format, "");
        site.delivery("");
        leave(&site);
        site.load(&user(1, "C7"), "").exits(0);
        let delivery = site.delivery("");
        assert!(delivery.contains("C7"), "{delivery}");
        if format == "alma" {
            assert_eq!(delivery.matches("<primary_id>U1<").count(), 1, "{delivery}");
        }
    }
}

#[test]
fn an_erased_holder_leaves_only_keyed_hashes() {
    let site = site("koha", "");
    site.delivery("");
    let before =
        site.rows("SELECT account, holder FROM file20_account WHERE patron = 'ID000001'").concat();
    LEAVINGS[1](&site);
    let after = site.rows("SELECT account, holder FROM file20_account WHERE patron = ''").concat();
    let numbers = |text: &str| {
        text.split(|c: char| !c.is_ascii_digit())
            .filter(|part| part.len() > 4)
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    assert!(
        !after.is_empty() && numbers(&before).iter().all(|number| !after.contains(number)),
        "{before} {after}"
    );
}

#[test]
fn logins_that_koha_cannot_tell_apart_are_not_both_sent() {
    let site = site("koha", "");
    site.load(&user(3, "C3").replace("U3", "RENE"), "").exits(0);
    site.delivery("");
    site.load("z303 X 02 U1 | z308 D 02 U1 | z308 A 02 RENÉ", "").exits(0);
    site.run("export --to t").exits(1).says("ID000001 was left out").says("Nothing to send");
}

#[test]
fn an_erased_patron_gives_up_their_name_in_folio() {
    let (site, mut folio) = (site("folio", ""), Folio::default());
    for step in ["status", "erase U1 --yes", "erase U2 --yes"] {
        site.run(step);
        folio.apply(&site.delivery(""));
        site.load("z303 D 02 U2", "");
        folio.apply(&site.delivery(""));
    }
    site.load(&format!("{STRANGER}\n{}", user(2, "C2")), "").exits(0);
    folio.apply(&site.delivery(""));
    assert_eq!(folio.0.len(), 4);
}

#[test]
fn no_id_or_file_name_is_given_twice_after_a_lost_disk() {
    let site = site("folio", "");
    site.delivery("");
    site.run("backup b.db").exits(0);
    let mut given = Vec::new();
    for number in 3..6 {
        site.load(&user(number, "C3"), "").exits(0);
        site.run("export --to t").exits(0);
        given.extend([site.rows("SELECT max(z303_id) FROM z303").concat(), site.files_in("out")]);
        target::collect(&site, "out");
        std::fs::remove_file(site.path("patrons.db")).unwrap();
        site.run("restore b.db --yes").exits(0).says("The ID counters skip ahead");
    }
    assert!(itertools::Itertools::all_unique(&mut given.iter()), "{given:?}");
}

#[test]
fn a_merge_names_both_accounts() {
    for format in ["koha", "alma", "folio", "aleph"] {
        let site = site(format, "");
        site.delivery("");
        site.run("merge U1 U2").exits(0);
        site.run("night -q").says("the patron U2 was merged into U1");
        site.run("status").exits(1).says("by-hand");
    }
}
