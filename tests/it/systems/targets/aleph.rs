use super::*;
use crate::support::target::borrowers;

/// A site, and a second database that has loaded its first delivery.
fn pair(keys: &str) -> (Sandbox, Sandbox) {
    let (site, live) = (site("aleph", keys), Sandbox::with(&["z303 A 02 OWN; name=Only, There"]));
    pass_on(&site, &live, &user(1, "C1"));
    (site, live)
}

#[track_caller]
fn pass_on(site: &Sandbox, live: &Sandbox, records: &str) -> String {
    site.load(records, "").exits(0);
    let delivery = site.delivery("");
    live.load_file(&delivery, "").exits(0);
    assert_eq!(borrowers(live, TODAY), borrowers(site, TODAY), "{delivery}");
    assert!(!delivery.contains("ID0000") && !delivery.contains("file20-exact"));
    delivery
}

#[test]
fn only_what_changed_is_sent_so_the_desks_edits_stay() {
    let (site, live) = pair("");
    pass_on(&site, &live, "z303 U 02 U1; title=Dr | z304 A 01; zip=1 | z304 A 02; zip=2");
    live.load("z303 U 02 U1; note-1=Desk | z304 U 02; telephone=555 0100", "").exits(0);
    let changes = "z303 U 02 U1; title= | z304 D 01 | z304 U 02; zip=3 | z304 I 02; zip=4 | z305 A MED 02; expiry-date=20290101 | z305 D LAW";
    insta::assert_snapshot!(pass_on(&site, &live, changes));
    assert_eq!(live.get("z303", "title note-1"), "|; |Desk; |");
    assert!(live.get("z304", "zip telephone").contains("3|555 0100"));
}

#[test]
fn one_who_is_gone_is_expired_and_an_undo_arrives() {
    let (site, live) = pair("");
    pass_on(&site, &live, &format!("z303 D 02 U1\n{}", user(2, "C1")));
    assert_eq!(live.get("z305", "expiry-date"), "20261221; 20301231");
    site.run("undo").exits(0);
    pass_on(&site, &live, &user(1, "C1"));
    // To Aleph, one who is deleted and made again is the same patron.
    pass_on(&site, &live, &format!("z303 D 02 U1\n{}", user(1, "C7")));
    assert_eq!(live.rows("SELECT count(*) FROM z303"), ["3"]);
}

#[test]
fn ids_can_change_hands() {
    let (site, live) = pair("");
    pass_on(&site, &live, &[user(1, "C9"), user(2, "C1"), user(1, "C2")].join("\n"));
    let swap = "z303 X 01 C2 | z308 D 02 U1\nz303 X 01 C1 | z308 D 02 U2 | z308 A 02 U1\nz303 X 01 C2 | z308 A 02 U2";
    pass_on(&site, &live, swap);
    pass_on(&site, &live, "z303 X 01 C2 | z308 D 02 U2 | z308 A 02 U8 | z308 A 01 C8");
    assert_eq!(live.rows("SELECT count(*) FROM z303"), ["3"]);
}

#[test]
fn what_was_withheld_is_not_sent_and_pins_are_if_asked_for() {
    let (site, live) = pair("with-pins = true");
    site.run("protect U1 D").exits(0);
    pass_on(
        &site,
        &live,
        "z303 X 02 U1 | z305 U LAW; expiry-date=20200101 | z308 U 01 C1; verification=4821",
    );
    live.pipe("4821", "verify C1").exits(0);
    site.load("z303 A 02 X9; name=Without, Id", "");
    site.run("export --to t").exits(1).says("no ID but those that file20 generated");
}
