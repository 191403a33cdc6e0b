//! `export --since` brings a copy up to date.

use crate::support::strategy::{feed, seeded};
use crate::support::*;
use proptest::prelude::*;

/// Loads `first` on both sides, then the `nights` on one, and replays those on the other.
fn assert_replays(first: &str, nights: &[&str]) {
    let site = Sandbox::new();
    site.load(first, "");
    let copy = site.twin();
    copy.load(first, "");
    for (night, records) in nights.iter().enumerate() {
        site.load(records, &format!("--space-char # --now 2027-01-0{}T03:00:00", night + 1));
    }
    let replay = site.run("export --since 1 --with-pins").exits(0).stdout;
    copy.load_file(&replay, "--empty keep").exits(0);
    // A full export has every field but the stamps.
    assert_eq!(
        copy.run("export --with-pins").stdout,
        site.run("export --with-pins").stdout,
        "{replay}"
    );
}

#[test]
fn cleared_pins_twin_addresses_and_moved_ids() {
    assert_replays(
        "z303 A 00 P1; name=A | z308 A 01 B1\nz303 A 00 P2; name=B | z308 A 02 K | z308 A 01 B2
         z303 A 00 P3; name=C | z304 A 01 03; zip=old | z308 A 01 B3; verification=1234\nz303 A 00 P4; name=D",
        &[
            "z303 X 00 P2 | z308 D 02 K | z308 D 01 B2\nz303 D 00 P4\nz303 X 00 P1 | z308 A 02 K | z308 A 01 B2 | z308 A 03 P4
             z303 X 00 P2 | z308 A 01 B1",
            "z303 X 00 P3 | z304 A 01 03; zip=old | z304 A 01 01; zip=new | z308 A 01 B3; verification=#",
        ],
    );
}

#[test]
fn a_patron_or_row_that_was_made_anew() {
    let both = "z303 A 00 P1; name=A | z305 A LAW 01\nz303 A 00 P2; name=B | z305 A LAW 01";
    assert_replays(both, &["z303 D 00 P1\nz303 X 00 P2 | z305 D LAW", both]);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn random_nights_replay(first in feed(), second in feed(), third in feed()) {
        assert_replays(&first, &[&second, &third.replace("verification=2222", "verification=#")]);
    }
}
