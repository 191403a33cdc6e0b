use super::*;

#[test]
fn a_person_is_not_restrained_by_keep_or_protection() {
    let site = Sandbox::new();
    site.write("file20.toml", "keep = ['z304-telephone']\nextend-only = true");
    site.load(&user(1, "Ada"), "--source students").exits(0);
    site.run("protect U1 D").exits(0);
    let before = site.tables();
    let change = "set c1 expiry-date=2027-06-30 z304-telephone=%";
    site.run(&format!("{change} -n")).exits(0).says("Dry run");
    assert_eq!(site.tables(), before);
    insta::assert_snapshot!(site.run(change));
    site.run(change).exits(0).says("Nothing was stored");
    site.run("history U1").says("set ID000001");

    site.run("set U1 z303-note-1=Mine --protect").exits(0).never_says("overwrite");
    site.load("z303 U 02 U1; note-1=Theirs", "").says("withheld");
    site.run("set U1 z303-note-1=").exits(0);
    assert_eq!(site.get("z303", "note-1 plif-modification"), "|D");
    for run in [6, 4, 3] {
        site.run(&format!("undo {run}")).exits(0);
    }
    assert_eq!(site.tables(), before);
}

#[test]
fn a_new_card_and_its_pin() {
    let site = Sandbox::with(&[&user(1, "Ada"), &user(2, "Bo")]);
    site.run("set U1 z308-status=NA").exits(0);
    site.pipe("hush\n", "set U1 --barcode C9 --pin").exits(0).never_says("hush");
    site.pipe("hush", "verify C9").exits(0);
    site.run("show C1").exits(1);
    site.run("set U1 --barcode C2").exits(1).says("ID000002");
    site.pipe("other", "set U1 z308-key-type=2 --pin").exits(0);
    site.pipe("other", "verify U1").exits(0);
}

#[test]
fn bad_input_stores_nothing() {
    let site = Sandbox::with(&[
        &(user(1, "Ada") + " | z305 A MED 01 | z304 A 01 | z304 A 02"),
        &user(2, "Bo"),
    ]);
    site.db()
        .execute("UPDATE z308 SET z308_key_data = 'C1' WHERE z308_key_data = 'U2'", [])
        .unwrap();
    let before = site.tables();
    for (arguments, code, fault) in [
        ("U1 z303-nmae=A", 2, "the nearest is z303-name"),
        ("U1 delinq-1=01", 2, "z303-delinq-1 or z305-delinq-1"),
        ("U1 birth-date=soon", 1, "\"soon\""),
        ("U1 expiry-date=20300101", 2, "--sub-library LAW or --sub-library MED"),
        ("U1 zip=1", 2, "--address-type 01 or --address-type 02"),
        ("U1 z308-verification=hush", 2, "never taken from the command line"),
        ("U1 --pin hush", 2, "standard input"),
        ("U1 --pin", 2, "gave no PIN"),
        ("U1 --barcode 0000", 2, "blank"),
        ("U1", 2, "nothing is to be set"),
        ("U9 title=Dr", 1, "no patron"),
        ("C1 title=Dr", 1, "several patrons"),
    ] {
        site.run(&format!("set {arguments}")).exits(code).says(fault).never_says("hush");
    }
    assert_eq!((site.tables(), site.rows("SELECT id FROM run").len()), (before, 1));
    site.run("set U1 zip=1 --address-type 2 expiry-date=20310101 --sub-library med").exits(0);
    assert_eq!(
        (site.get("z304", "zip"), site.get("z305", "expiry-date")),
        ("; 1".into(), "20300101; 20310101; 20300102".into())
    );
}
