use super::ITEM;
use crate::support::*;

#[test]
fn defaults_and_generated_values() {
    let site = Sandbox::new();
    site.items("doc-number,item-sequence,sub-library,item-status,material,call-no,cataloger\n2,,main,1,,qa9,\n2,25,A,1,issue,,Own\n2,,A,1,,,", "").exits(0);
    assert_eq!(
        site.get("z30", "item-sequence barcode sub-library material item-status call-no call-no-key temp-location issue-date expected-arrival-date"),
        "000010|2-10|MAIN|BOOK|01|qa9|qa 19|N|00000000|00000000; 000025|2-25|A|ISSUE|01|||N|20261221|20261221; 000030|2-30|A|BOOK|01|||N|00000000|00000000"
    );
    site.items(
        "doc-number,barcode,sub-library,item-status\n3,I000001,A,1\n3,,A,1",
        "--item-barcode counter --cataloger Me",
    )
    .says("cur-id I000002.");
    assert_eq!(site.get("z30", "cataloger"), "; Own; ; Me; Me");
}

#[test]
fn an_empty_cell_keeps_a_mandatory_field_and_clears_an_optional_one() {
    let site = Sandbox::with_item();
    site.set("collection", "ref");
    site.items(
        "barcode,sub-library,item-status,collection,item-process-status\nB1,,,,bd",
        "--now 2027-01-02T00:00:00",
    )
    .exits(0);
    assert_eq!(site.get("z30", "sub-library item-status collection item-process-status process-status-date update-date open-date"), "MAIN|01||bd|20270102|20270102|20261221");
}

#[test]
fn a_faulty_row_is_rejected_and_the_rest_load() {
    let site = Sandbox::with_item();
    let rows = [
        "action,doc-number,item-sequence,barcode,sub-library,item-status,call-no-type,hour-last-return,price",
        "I,,,B1",
        "U,1,20",
        "A,2,10,B1,A,01",
        "A,,,B2",
        "A,2,,B3,A,99,z,2460",
        "A,2,,2.9E+13,A,01",
        "A,2,,B4,A,01,,,12345678901",
        "Q,2,,B5,A,01",
        "A,2,,B6,A,01,,,1,50",
        "A,2,,\"B7,A,01",
        "A,2,,B8,A,01",
    ];
    insta::assert_snapshot!(site.items(&(rows.join("\n") + "\n"), ""));
    assert_eq!(site.get("z30", "barcode"), "B1; B8");
}

fn reasons(site: &Sandbox) -> String {
    site.get("z30h", "h-reason-type h-reason")
}

#[test]
fn each_history_reason() {
    for (field, value, reason) in [
        ("call-no", "QA1", "Location"),
        ("call-no-2", "QA2", "Location2"),
        ("collection", "REF", "Collection"),
        ("sub-library", "LAW", "Sublibrary"),
        ("item-process-status", "BD", "Process Status"),
        ("barcode", "B2", "Barcode"),
        ("item-status", "02", "Status"),
        ("no-loans", "5", "All fields"),
        ("price,item-status,call-no", "9,03,QA3", "Location , Status , All fields"),
    ] {
        let site = Sandbox::with_item();
        site.set(field, value);
        assert_eq!(reasons(&site), format!("CREATE|Item Created; CHANGE|{reason}"));
    }
    for (action, reason) in [("D", "DELETE|Deleted"), ("bind", "BIND|Deleted (Bound)")] {
        let site = Sandbox::with_item();
        site.items(&format!("action,barcode\n{action},B1"), "").reports("DELETE z30");
        assert_eq!(
            (reasons(&site), site.get("z30", "barcode")),
            (format!("CREATE|Item Created; {reason}"), String::new())
        );
    }
}

#[test]
fn history_holds_the_item_as_it_was_before() {
    let (site, barcode) = (Sandbox::with_item(), "A-barcode-of-over-15-bytes");
    site.items(ITEM, "").says("1 unchanged");
    site.set("barcode", barcode);
    site.items(&format!("action,barcode\nD,{barcode}"), "--cataloger Me --now 2027-01-02T09:30:00");
    insta::assert_snapshot!(site.run(&format!("items history {barcode}")));
    assert_eq!(
        site.run("items history B1 --format json").json()[2]["item"]["z30_barcode"],
        barcode
    );
    site.run("items show B1").exits(1);
    site.items(ITEM, "").exits(0);
    assert_eq!(site.get("z30", "item-sequence"), "000020");
}

#[test]
fn a_sites_history_table() {
    let site = Sandbox::with_item();
    site.tab(
        "tab_item_history.eng",
        "! Ours\nITEM-MATERIAL        L Medium changed\nALL-NON-CIRC         L Other",
    );
    site.set("no-loans,date-last-return", "5,20260101");
    site.set("material,collection", "DVD,AV");
    assert_eq!(reasons(&site), "CREATE|Item Created; CHANGE|Medium changed , Other");
}

const HOLDINGS: &str = "7 LDR   L 00000nx\n7 004   L 1\n7 ";
const LOCATION: &str = "sub-library collection call-no-type call-no copy-id";

fn linked(temp_location: &str, tab100: &str) -> Sandbox {
    let site = Sandbox::with_item();
    site.tab("tab100", tab100).set(
        "hol-doc-number,collection,call-no,temp-location",
        &format!("7,GEN,Own,{temp_location}"),
    );
    site
}

#[test]
fn each_852_subfield_overrides_its_field() {
    for (field, location) in [
        ("852   L $$blaw", "LAW|GEN||Own|"),
        ("852   L $$cREF", "MAIN|REF||Own|"),
        ("8521  L $$zNote", "MAIN|GEN|1|Own|"),
        ("852   L $$kK$$hH$$iI$$jJ$$lL$$mM$$xNo", "MAIN|GEN||$$kK$$hH$$iI$$jJ$$lL$$mM|"),
        ("852   L $$t2", "MAIN|GEN||Own|2"),
        ("852   L $$t1-3", "MAIN|GEN||Own|"),
    ] {
        let site = linked("N", "X852-ITEM-OVERRIDE=Y");
        site.docs(&format!("{HOLDINGS}{field}"), "").exits(0);
        assert_eq!(site.get("z30", LOCATION), location, "when the record changes");
        site.items(
            "barcode,sub-library,collection,call-no-type,call-no,copy-id\nB1,MAIN,GEN,,Own,",
            "",
        )
        .says("1 unchanged");
    }
    let site = linked("N", "X852-ITEM-OVERRIDE=Y");
    site.docs(&format!("{HOLDINGS}852   L $$bTOOLONG"), "")
        .rejects("gives \"TOOLONG\" for z30-sub-library");
    site.docs(&format!("{HOLDINGS}852   L $$bLAW"), "").reports("WRITE z00, REWRITE z30");
    assert!(reasons(&site).ends_with("CHANGE|Sublibrary"));
}

#[test]
fn a_temporary_location_or_the_switch_keeps_the_852_off() {
    let (temporary, switched_off) = (linked("y", "X852-ITEM-OVERRIDE=Y"), linked("N", ""));
    for site in [&temporary, &switched_off] {
        site.docs(&format!("{HOLDINGS}8520  L $$bLAW$$hK1"), "").reports("WRITE z00");
        site.set("price", "1");
        assert_eq!(site.get("z30", LOCATION), "MAIN|GEN||Own|");
    }
    temporary.set("temp-location", "N");
    assert_eq!(temporary.get("z30", LOCATION), "LAW|GEN|0|$$hK1|");
}

#[test]
fn an_export_loaded_again_is_identical() {
    let site = Sandbox::with_samples();
    site.run("items load samples/items.csv --now 2020-01-02T03:04:05 --cataloger Zoë");
    site.items("barcode,note-opac,item-process-status,call-no-key,ip-last-return-v6\n3-10,\"=É, \"\"x\"\"\",bd,own key,::1", "").exits(0);
    for format in ["dump", "csv"] {
        let (exported, other) =
            (site.run(&format!("items export --format {format}")).stdout, Sandbox::new());
        other.items(&exported, "--now 2030-01-01T00:00:00").exits(0);
        assert_eq!(other.rows("SELECT * FROM z30"), site.rows("SELECT * FROM z30"));
        site.items(&exported, "").says("4 unchanged");
    }
    assert_eq!(
        site.run("items export").stdout.lines().map(str::len).collect::<Vec<_>>(),
        [1878; 4]
    );
}

#[test]
fn a_dry_run_stores_nothing_and_undo_leaves_items_alone() {
    let site = Sandbox::with(&[ADA]);
    site.items(ITEM, "");
    site.items("barcode,price\nB1,9", "--dry-run").says("z30-price: \"\" -> \"9\"");
    site.run("undo").says("Undid run 1");
    assert_eq!(site.get("z30", "barcode price"), "B1|");
}
