//! `key rotate` and `key reset`.

use crate::support::*;
use std::fs;

#[test]
fn a_rotation_keeps_every_pin_and_every_undo() {
    for (schema, runs) in [(3, 3), (7, 6)] {
        let site = Sandbox::released(schema);
        let (old, before) = (site.read("patrons.db.key"), site.get("z308", "verification"));
        site.run("key rotate --dry-run").exits(0);
        assert_eq!(site.get("z308", "verification"), before);
        site.run("key rotate").exits(0).says("patrons.db.key.until-20261221");
        assert_eq!(site.read("patrons.db.key.until-20261221"), old);
        assert_ne!(site.read("patrons.db.key"), old);
        assert!(!site.read("patrons.db").contains(before.rsplit(' ').next().unwrap()));
        site.pipe("1234", "verify B1").exits(0);
        site.run("history U1").never_says("edited");
        for run in (1..=runs).rev() {
            site.run(&format!("undo {run}")).exits(0);
            if run == 6 {
                site.pipe("1234", "verify B4").exits(0);
            }
        }
    }
}

#[test]
fn a_rotation_that_was_killed_leaves_pins_that_verify() {
    let site = Sandbox::released(7);
    site.write("patrons.db.key.next", Sandbox::with(&[ADA]).read("patrons.db.key"));
    site.pipe("1234", "verify B1").exits(0);
    site.run("key rotate").exits(0);
    // As after the commit, and before the new key has its name.
    fs::rename(site.path("patrons.db.key"), site.path("patrons.db.key.next")).unwrap();
    site.write("patrons.db.key", Sandbox::released(7).read("patrons.db.key"));
    site.pipe("1234", "verify B1").exits(0);
    site.load("z303 X 02 U1 | z308 A 01 B1; verification=99", "").exits(0);
    assert!(!site.path("patrons.db.key.next").exists());
    site.pipe("99", "verify B1").exits(0);
}

#[test]
fn a_reset_is_for_a_lost_key_and_drops_only_the_pins() {
    let site = Sandbox::released(7);
    let ids = site.ids();
    site.run("key reset --yes").exits(2).says("is not lost");
    fs::remove_file(site.path("patrons.db.key")).unwrap();
    site.load(ADA, "").exits(2).says("file20 key reset");
    site.run("key reset").exits(0).says("Nothing was changed");
    site.load(ADA, "").exits(2);
    site.run("key reset --yes").exits(0).says("PINs dropped: 10.");
    assert_eq!(site.ids(), ids);
    site.pipe("1234", "verify B1").exits(1);
    site.run("undo 6").exits(0);
    site.run("undo 5").exits(0);
    site.load("z303 X 02 U1 | z308 A 01 B1; verification=1234", "").exits(0);
    site.pipe("1234", "verify B1").exits(0);
}
