use crate::support::*;

#[test]
fn each_format() {
    let site = Sandbox::with(&[
        &format!("{ADA}; verification=1234 | z304 A 01; telephone=+44 20 | z305 A LAW 01"),
        BRUNO,
    ]);
    insta::assert_snapshot!("export_xml", site.run("export U2"));
    insta::assert_snapshot!("export_csv", site.run("export --format csv"));
    insta::assert_snapshot!(
        "export_csv_table",
        site.run("export B1 --format csv --table z308 --with-pins")
    );
    let object = site.run("export U1 --format jsonl").json();
    assert_eq!(
        (&object["z303"]["z303_name"], &object["z308"][2]["z308_key_data"]),
        (&"Example, Ada".into(), &"U1".into())
    );
    let mut shown = site.run("show U1 --format json").json();
    shown.as_object_mut().unwrap().remove("summary");
    assert_eq!(shown, object);
    site.run("export U9").exits(1).never_says("<");
}

#[test]
fn a_corrupt_blank_row_does_not_hide_the_barcode() {
    let site = Sandbox::with(&["z303 A 00 P1; name=A | z308 A 01 B1"]);
    site.write("z308.seqaa", crate::aleph::import::line("z308", "key-type=01; id=P1"))
        .run("import z308.seqaa")
        .exits(1);
    site.run("export --format csv").exits(0).says(",B1,00 P1; 01 B1");
}

#[test]
fn values_that_look_like_markers_or_defaults_survive() {
    let site = Sandbox::new();
    site.load(
        "z303 A 00 P1; name=A; budget=%; con-lng=_; title=a&#31;b | z304 A; date-from=_",
        "--ignore-char ! --space-char _",
    )
    .exits(0);
    site.load("z303 X 00 P1 | z308 D 01 P1", "").exits(0);
    let twin = site.twin();
    twin.load_file(site.run("export --with-pins").stdout, "").exits(0);
    assert_eq!(twin.tables(), site.tables());
    assert_eq!(twin.get("z303", "budget title con-lng"), "%|a\x1fb|");
}

#[test]
fn since_gives_a_feed_that_brings_a_copy_up_to_date() {
    let first = [
        &format!("{ADA} | z304 A 02 | z305 A LAW 01 | z308 A 03 C1"),
        BRUNO,
        "z303 A 00 P3; name=Same",
    ];
    let (site, copy) = (Sandbox::with(&first), Sandbox::with(&first));
    site.load("z303 X 02 U1 | z304 D 02 | z304 A 03 | z305 D LAW | z308 D 03 C1 | z308 A 01 B9\nz303 D 02 U2\nz303 A 00 P4; name=New", "");
    site.load("z303 A 00 P5; name=Brief\nz303 D 00 P5", "");
    let since = site.run("export --since 1").says("Patrons exported: 3").never_says("P3");
    copy.load_file(since.stdout, "").exits(0);
    assert_eq!(copy.tables(), site.tables());
    site.run("export --since 1 --format jsonl").says(r#"{"deleted":true,"id":"ID000002"}"#);
    site.run("export --since 3").says("Patrons exported: 0");
    site.run("export --since 4").exits(2);
    site.run("prune --keep-days 0");
    site.run("export --since 1").exits(2).says("pruned");
}
