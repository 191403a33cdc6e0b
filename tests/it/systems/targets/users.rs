use super::*;
use crate::support::target::Folio;
use crate::systems::targets::target::Alma;

#[test]
fn a_delivery_is_whatever_differs_however_that_came_about() {
    let site = site("folio", "");
    assert_eq!(cards(&site.delivery("")), "U1 C1, U2 C2");
    site.run("export --to t").exits(0).says("Nothing to send.");
    site.load("z303 U 02 U1; note-1=FOLIO has no notes", "");
    assert_eq!(site.delivery(""), "");

    site.load("z303 X 02 U2 | z305 U LAW; delinq-1=05; end-block-date=20261222", "");
    assert!(site.delivery("").contains(r#""active":false"#));
    assert!(site.delivery("--now 2026-12-23T03:00:00").contains(r#""active":true"#));
    site.run("undo").exits(0);
    site.db()
        .execute("UPDATE z303 SET z303_name = 'By, Hand' WHERE z303_id = 'ID000001'", [])
        .unwrap();
    assert_eq!(cards(&site.delivery("")), "U1 C1");
    site.write("file20.toml", site.read("file20.toml") + "groups = { '01' = 'undergrad' }");
    assert_eq!(site.delivery("").matches("undergrad").count(), 2);
    assert_eq!(cards(&site.delivery("--all")), "U1 C1, U2 C2");
}

#[test]
fn one_who_is_gone_or_refused_is_withdrawn_once_and_can_come_back() {
    let site = site("alma", "purge-after = '2 years'");
    assert!(site.delivery("").contains("<purge_date>2032-12-31Z<"));
    site.load("z303 D 02 U1\nz303 X 02 U2 | z305 D LAW", "");
    site.run("export --to t")
        .exits(1)
        .says("withdrawn: 2. Left out: 1.")
        .says("ID000002 was left out");
    insta::assert_snapshot!(target::collect(&site, "out").concat());
    site.run("export --to t").exits(1).says("Nothing to send.");
    site.run("undo").exits(0);
    assert_eq!(site.delivery("").matches("<user>").count(), 2);
}

#[test]
fn whoever_gives_comes_before_whoever_takes() {
    let (site, mut folio) = (site("folio", ""), Folio::default());
    site.load(&user(3, "C3"), "");
    let mut deliver = |records: &str| {
        site.load(records, "").exits(0);
        let delivery = site.delivery("");
        folio.apply(&delivery);
        folio.assert_level_with(&site.run("export --format folio").stdout);
        cards(&delivery)
    };
    deliver(&user(3, "C3"));
    let chain = [user(3, "C4"), user(2, "C3"), user(1, "C2")];
    assert_eq!(deliver(&chain.join("\n")), "U3 C4, U2 C3, U1 C2");
    let swap = [user(1, "C9"), user(2, "C2"), user(1, "C3")];
    assert_eq!(deliver(&swap.join("\n")), "U1 -, U2 C2, U1 C3");
    let names = "z303 X 01 C3 | z308 D 02 U1\nz303 X 01 C2 | z308 D 02 U2 | z308 A 02 U1\nz303 X 01 C3 | z308 A 02 U2";
    assert_eq!(deliver(names), "ID000001 C3, U1 C2, U2 C3");
    // One who was withdrawn on an earlier night still has their name.
    assert_eq!(deliver("z303 D 02 U3"), "U3 -");
    assert_eq!(deliver(&user(3, "C4")), "ID000003 -, U3 C4");
}

#[test]
fn the_main_id_stays_for_as_long_as_the_patron_has_it() {
    let site = site("koha", "");
    site.delivery("");
    site.load("z303 X 02 U2 | z308 A 02 A0", "");
    assert_eq!(site.delivery(""), "");
    site.load("z303 X 02 A0 | z308 D 02 U2", "");
    site.run("export --to t -q").exits(0).says("lost the main ID U2, and is now sent as A0");
    let file = target::collect(&site, "out").concat();
    let rows: Vec<_> = file
        .lines()
        .filter(|row| row.contains(",Ex"))
        .map(|row| &row[..row.find(",Ex").unwrap()])
        .collect();
    assert_eq!(rows, [",U2", "C2,A0"]);
}

#[test]
fn a_swap_of_cards_takes_two_files_for_alma() {
    let (site, mut alma) = (site("alma", ""), Alma::default());
    alma.apply(&site.delivery(""));
    site.load(&[user(1, "C9"), user(2, "C1"), user(1, "C2")].join("\n"), "").exits(0);
    site.run("export --format alma --since 1").says("cannot load from one file");
    site.run("export --to t").exits(0).says("Patrons sent: 2.");
    let files = target::collect(&site, "out");
    files.iter().for_each(|file| alma.apply(file));
    assert_eq!((files.len(), alma.0["U1"][0].as_str(), alma.0["U2"][0].as_str()), (2, "C2", "C1"));
}

#[test]
fn pins_are_sent_if_asked_for_and_remembered_sealed() {
    let site = site("alma", "with-pins = true");
    site.load("z303 X 02 U1 | z308 U 01 C1; verification=hush-4821", "");
    assert!(site.delivery("").contains("hush-4821"));
    assert!(!site.read("patrons.db").contains("hush-4821"));
    site.run("key rotate").exits(0);
    assert_eq!(site.delivery(""), "");
    site.load("z303 X 02 U1 | z308 U 01 C1; verification=hush-9999", "");
    assert!(site.delivery("").contains("hush-9999"));
}
