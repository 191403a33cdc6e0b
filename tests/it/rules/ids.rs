use crate::support::*;

const ALL: &str = "00 ID000001; 01 B1; 02 U1; 03 C1; 03 C2; 04 D1";

fn site() -> Sandbox {
    Sandbox::with(&[&format!(
        "{ADA} | z308 A 03 C1; status=NA | z308 A 03 C2 | z308 A 04 D1 | z308 U 01; verification=1234"
    )])
}

/// Each case starts from [`site`]: the record, the options, its report, and the IDs that it leaves.
#[track_caller]
fn check(cases: &[(&str, &str, &str, &str)]) {
    for (record, options, report, ids) in cases {
        let site = site();
        site.load(record, options).reports(report);
        assert_eq!(site.ids(), *ids, "{record}");
    }
}

#[test]
fn r6_1_what_ids_a_patron_may_have() {
    let site = site();
    assert_eq!(site.ids(), ALL);
    site.load("z303 X 02 U1 | z308 A 00 P9", "").rejects("is not the patron's ID");
    site.load("z303 X 02 U1 | z308 D 00 ID000001", "").rejects("cannot be deleted");
    site.load("z303 X 02 U1 | z308 A 01 B8 | z308 A 01 B9", "").rejects("two barcodes");
    site.load("z303 X 02 U1 | z308 A - C3", "").rejects("z308-key-type is blank");
    assert_eq!(site.ids(), ALL);
}

#[test]
fn r6_2_new_values() {
    let overlaid = "00 ID000001; 01 B9; 02 U1; 03 C1; 03 C2; 04 D1";
    check(&[
        ("z303 X 02 U1 | z308 A 04 D2", "", "WRITE z308", &format!("{ALL}; 04 D2")),
        ("z303 X 02 U1 | z308 U 04 D2", "", "9001 z308", ALL),
        (
            "z303 X 02 U1 | z308 D 04 D1 | z308 I 04 D2",
            "",
            "DELETE z308, WRITE z308",
            &ALL.replace("D1", "D2"),
        ),
        ("z303 X 02 U1 | z308 A 01 B9", "", "REWRITE z308", overlaid),
        ("z303 X 02 U1 | z308 U 01 B9", "", "REWRITE z308", overlaid),
        ("z303 X 02 U1 | z308 D 01 B9", "", "9001 z308", ALL),
    ]);
    let site = site();
    site.load("z303 X 02 U1 | z308 A 01 B9", "");
    site.pipe("1234", "verify B9").exits(0);
}

#[test]
fn r6_2_a_swapped_barcode_keeps_its_pin_in_either_order() {
    for (sections, report) in [
        ("I 01 B9 | z308 D 01 B1", "WRITE z308, DELETE z308"),
        ("D 01 B1 | z308 I 01 B9", "DELETE z308, WRITE z308"),
        ("U 01 B9 | z308 D 01 B1", "WRITE z308, DELETE z308"),
        ("A 01 B9 | z308 D 01", "WRITE z308, DELETE z308"),
        ("D 01 | z308 A 01 B9", "DELETE z308, WRITE z308"),
    ] {
        let site = site();
        site.load("z303 X 02 U1 | z308 U 01; status=NA", "").exits(0);
        let before = site.tables();
        site.load(&format!("z303 X 02 U1 | z308 {sections}"), "").reports(report);
        assert_eq!(site.ids(), ALL.replace("B1", "B9"), "{sections}");
        site.pipe("1234", "verify B9").exits(0);
        site.run("undo").exits(0);
        assert_eq!(site.tables(), before);
    }
}

#[test]
fn r6_2_a_swap_that_is_sent_again_keeps_the_new_card() {
    for sections in ["I 01 B9 | z308 D 01", "D 01 | z308 I 01 B9"] {
        let site = site();
        for verdict in ["1 changed", "1 unchanged"] {
            site.load(&format!("z303 X 02 U1 | z308 {sections}"), "").exits(0).says(verdict);
            site.pipe("1234", "verify B9").exits(0);
        }
    }
}

#[test]
fn r6_2_a_swap_keeps_the_desks_card_and_a_protected_pin() {
    for sections in ["I 01 B1; verification=9 | z308 D 01", "D 01 | z308 I 01 B1; verification=9"] {
        let record = format!("z303 A 02 U1; name=Example, Ada | z308 A 02 U1 | z308 {sections}");
        let site = Sandbox::new();
        site.load(&record, "").exits(0);
        site.pipe("5555", "set U1 --barcode DESK --pin").exits(0);
        site.load(&record, "").exits(0).says("the barcode DESK was not deleted");
        site.pipe("5555", "verify DESK").exits(0);
        site.load(&record.replace("B1", "B2"), "--keep z308-verification").exits(0);
        site.pipe("5555", "verify B2").exits(0);
    }
}

#[test]
fn r6_2_a_swap_obeys_protection_and_the_rest_of_its_record() {
    let site = site();
    site.load("z303 X 02 U1 | z308 I 01 B9 | z308 X 01 B1", "").rejects("two barcodes");
    site.load("z303 X 02 U1 | z308 I 01 B9 | z308 D 01 B7", "").rejects("B7");
    site.load("z303 X 02 U1 | z308 I 01 B9; verification=9 | z308 D 01 B1", "").exits(0);
    site.pipe("9", "verify B9").exits(0);
    site.run("protect U1 1").exits(0);
    site.load("z303 X 02 U1 | z308 I 01 B8 | z308 D 01 B9", "")
        .reports("WRITE z308*, DELETE z308*");
    assert_eq!(site.ids(), ALL.replace("B1", "B9"));
}

#[test]
fn r6_2_blank_data() {
    check(&[
        ("z303 X 02 U1 | z308 U 01; status=NA", "", "REWRITE z308", ALL),
        ("z303 X 02 U1 | z308 D 01", "", "DELETE z308", &ALL.replace("01 B1; ", "")),
        ("z303 U 02 U1 | z308 D 01", "--skip-blank-ids", "REWRITE z303", ALL),
        ("z303 X 02 U1 | z308 D 01 B1 | z308 A 01", "", "9002, 9001 z308", ALL),
        ("z303 X 02 U1 | z308 A 03", "", "9001 z308", ALL),
        (
            "z303 U 02 U1 | z308 I 03 | z308 I 02 U1",
            "--skip-blank-ids",
            "REWRITE z303, WRITE z308, DELETE z308",
            "00 ID000001; 01 B1; 02 U1; 03 C1; 03 C2",
        ),
    ]);
    let site = Sandbox::with(&["z303 A 00 P1; name=A | z308 A 01; status=NA"]);
    assert_eq!(site.get("z308", "key-type key-data status"), "00|P1|AC; 01|P1|NA");
}

#[test]
fn r6_3_replacement() {
    let replaced = "REWRITE z303, WRITE z308, DELETE z308";
    check(&[
        (
            "z303 A 02 U1 | z308 I 03 C1 | z308 X 04 D1",
            "",
            replaced,
            "00 ID000001; 01 B1; 02 U1; 03 C1; 04 D1",
        ),
        (
            "z303 A 02 U1 | z308 I 02 U1 | z308 X 3 c2",
            "",
            replaced,
            "00 ID000001; 01 B1; 02 U1; 03 C2",
        ),
        ("z303 A 02 U1 | z308 I 02 U1 | z308 X 03", "", replaced, &ALL.replace("; 04 D1", "")),
        ("z303 A 02 U1 | z308 I 02 U1 | z308 X 04 C1", "", replaced, "00 ID000001; 01 B1; 02 U1"),
        ("z303 U 04 D1 | z308 I 01 B9", "", replaced, "00 ID000001; 01 B9; 04 D1"),
        ("z303 U 03 C1 | z308 I 04 D1", "", replaced, "00 ID000001; 01 B1; 03 C1; 04 D1"),
        ("z303 U 02 U1 | z308 I 02 U9", "", replaced, "00 ID000001; 01 B1; 02 U9"),
        ("z303 X 02 U1 | z308 I 04 D2", "", "WRITE z308", &format!("{ALL}; 04 D2")),
        (
            "z303 U 02 U1 | z308 I 04 D2 | z308 A 02 U1",
            "",
            "REWRITE z303, WRITE z308, REWRITE z308",
            &format!("{ALL}; 04 D2"),
        ),
        ("z303 U 02 U1 | z308 X 04 D1", "", "REWRITE z303", ALL),
    ]);
    let site = site();
    site.load("z303 U 02 U1 | z308 I 03 C1; encryption=H", "");
    assert_eq!(
        site.rows("SELECT z308_status, z308_encryption FROM z308 WHERE z308_key_data = 'C1'"),
        ["NA|H"]
    );
}

#[test]
fn r6_4_the_closing_delete() {
    let site = site();
    site.load("z303 X 02 U1 | z308 I 03 C1 | z308 I 03 C2", "")
        .reports("WRITE z308, WRITE z308, DELETE z308")
        .says("no ID was lost")
        .says("1 unchanged");
    site.load("z303 X 02 U1 | z308 I 05 E1 | z308 I 05 E1", "").reports("WRITE z308, WRITE z308");
    site.load("z303 X 02 U1 | z308 I 01 B9", "")
        .reports("WRITE z308, DELETE z308")
        .says("IDs removed (type and data): 01 B1.");
    let run = site
        .load("z303 A 02 U1 | z308 I 03 C2", "")
        .says("IDs removed (type and data): 03 C1, 04 D1, 05 E1.");
    assert_eq!(
        run.messages().last(),
        Some(&"5001 Succeeded to DELETE table z308. cur-id ID000001.")
    );
    assert_eq!(site.ids(), "00 ID000001; 01 B9; 02 U1; 03 C2");
}

#[test]
fn r6_5_id_replace() {
    let (replaced, never) = ("REWRITE z303, WRITE z308, DELETE z308", "--id-replace never");
    check(&[
        (
            "z303 U 02 U1 | z308 I 03 C1",
            "--id-replace type",
            replaced,
            "00 ID000001; 01 B1; 02 U1; 03 C1; 04 D1",
        ),
        (
            "z303 U 02 U1 | z308 I 04 D2",
            never,
            "REWRITE z303, WRITE z308",
            &format!("{ALL}; 04 D2"),
        ),
        ("z303 U 02 U1 | z308 I 01 B9", never, replaced, &ALL.replace("B1", "B9")),
        ("z303 U 02 U1 | z308 I 03 C1", never, "9002, 9001 z308", ALL),
    ]);
}

#[test]
fn r6_6_conflicts() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    let send = |key: &str| site.load(&format!("z303 X 02 U2 | z308 A {key}"), "");
    send("01 B1").reports("9003").says("error 0400");
    send("03 B1").reports("9001 z308").says("\"B1\" cannot be the type 03 ID of ID000002, since it is the type 01 ID of patron ID000001");
    send("03 B2").exits(0);
    site.tab(
        "tab_bor_id.eng",
        "03 L Locker number, west wing       00 N N N N\n04 L Short 00 N Y N N",
    );
    send("03 B1").exits(0);
    send("04 B1").exits(0);
    send("05 B1").exits(1);
    site.load("z303 X 02 U1 | z308 A 03 B1", "").reports("9003");
    assert_eq!(
        site.rows("SELECT z308_key_type FROM z308 WHERE z308_key_data = 'B1' ORDER BY 1"),
        ["01", "03", "04"]
    );
}

#[test]
fn r6_7_generated_ids() {
    let site = Sandbox::new();
    site.load("z303 A 02 U1; name=A | z308 A 02 U1 | z308 A 03 B000001", "")
        .reports("WRITE z303, WRITE z308, WRITE z308, WRITE z308, WRITE z308");
    assert_eq!(site.get("z308", "key-data verification"), "ID000001|; ID000001|; U1|; B000001|");
    site.tab(
        "tab100",
        "DEFAULT-BOR-ID=N\ndefault-bor-id-1 = y\nDEFAULT-BOR-VERIFY-1=K\nDEFAULT-BOR-VERIFY-2=Y",
    );
    site.load("z303 A 00 P2; name=B", "").rejects("DEFAULT-BOR-ID=N").reports("9002, 9001 z308");
    site.load("z303 A 00 P2; name=B | z308 A 00 P2", "").exits(0);
    site.pipe("P2", "verify P2").exits(0);
    site.pipe("000001", "verify B000002").exits(0);
}

#[test]
fn r6_8_required_verifications_and_encryption() {
    let site = Sandbox::with(&[ADA]);
    site.tab("tab_bor_id", "03 L Zugangskennung für Gäste       00 Y Y Y N");
    site.load("z303 X 02 U1 | z308 A 03 C1", "").rejects("error 0504");
    site.load(
        "z303 X 02 U1 | z308 A 03 C1; verification=1; encryption=y | z308 U 03 C1; verification=",
        "",
    )
    .exits(0);
    site.load("z303 X 02 U1 | z308 U 03 C1; verification=+", "--space-char +")
        .rejects("error 0504");
    assert_eq!(site.get("z308", "encryption"), "N; N; N; H");
}
