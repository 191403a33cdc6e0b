//! Items as Aleph writes them.

use crate::support::*;

const HEADER: &str = "doc-number,barcode,sub-library,item-status";

fn overriding() -> Sandbox {
    let site = Sandbox::new();
    site.tab("tab100", "X852-ITEM-OVERRIDE=Y");
    site
}

fn holdings(site: &Sandbox, field: &str, options: &str) -> Run {
    site.docs(&format!("101 FMT   L HO\n101 {field}"), options).exits(0)
}

#[test]
fn an_item_that_agrees_with_its_852_is_left_alone() {
    for call_number in ["$$hK230$$i.S26", "K230 .S26"] {
        let site = overriding();
        let item = format!(
            "{HEADER},call-no-type,call-no,call-no-key,copy-id,hol-doc-number\n2,B1,LAW,01,0,{call_number},OWN,00001,101"
        );
        site.items(&item, "").exits(0);
        holdings(&site, "8520  L $$bLAW$$hK230$$i.S26$$t000001", "").reports("WRITE z00");
        site.items(&item, "").says("1 unchanged");
        assert_eq!(site.get("z30h", "call-no call-no-key"), format!("{call_number}|OWN"));
    }
}

#[test]
fn an_item_follows_its_852_in_alephs_form() {
    let site = overriding();
    let location = || site.get("z30", "sub-library collection call-no-type call-no copy-id");
    holdings(&site, "8520  L $$bLAW$$cREF$$kf$$hK230$$t000001", "");
    site.items(&format!("{HEADER},hol-doc-number\n2,B1,MAIN,01,101"), "").exits(0);
    assert_eq!(location(), "LAW|REF|0|$$kf$$hK230|1");
    holdings(&site, "852   L $$bMAIN$$kf$$hBox 4", "--correct-852-subfields hi");
    assert_eq!(location(), "MAIN|||$$hBox 4|1");
    holdings(&site, "DEL   L $$aY\n101 8520  L $$bGONE$$hX1", "");
    site.items("barcode,price\nB1,1", "").exits(0);
    assert_eq!(location(), "MAIN|||$$hBox 4|1");
}

#[test]
fn a_barcode_twice_and_a_row_with_no_key_get_warnings() {
    let rows = "2,B1,MAIN,01,\n2,B1,MAIN,02,\n2,,MAIN,01,";
    let site = Sandbox::new();
    site.items(&format!("{HEADER},action\n{rows}"), "")
        .says("line 3: barcode \"B1\" was in an earlier row")
        .says("neither barcode nor item-sequence (count: 1, first on line 4)");
    site.items(&format!("{HEADER},action\n,B1,,,D\n3,B1,MAIN,01,"), "")
        .exits(0)
        .says("Warnings: 0");
}

#[test]
fn an_export_with_oracles_columns() {
    let site = Sandbox::new();
    let header = "Z30_REC_KEY,Z30_BARCODE,Z30_SUB_LIBRARY,Z30_ITEM_STATUS,Z30_REC_KEY_2,Z30_REC_KEY_3,Z30_HOL_DOC_NUMBER_X,Z30_ISSUE_DATE,Z30_PRICE";
    let rows = format!(
        "000000002000010,B1   ,MAIN ,1,0000000020000400001,{:20}{:15}00003,000000101,0,(null)\n2000020,B2,MAIN,01,0,00000,,0,",
        "ACME", "INV"
    );
    site.items(&format!("{header}\n{rows}\n\n2 rows selected.\n"), "").exits(0).says("Warnings: 0");
    assert_eq!(
        site.get("z30", "item-sequence schedule-sequence-2 vendor-code invoice-number line-number hol-doc-number price"),
        "000010|00004|ACME|INV|00003|000000101|; 000020|00000|||00000|000000000|"
    );
}

#[test]
fn alephs_history_is_imported_before_ours() {
    let site = Sandbox::with_item();
    let header = "Z30H_REC_KEY,Z30H_BARCODE,Z30H_H_DATE,Z30H_H_REASON";
    let export = format!(
        "{header}\n000000001000010000002,B1,20200202,Status\n000000001000010000001,B0,20100101,Item Created\n"
    );
    site.items(&export, "").exits(0).reports("WRITE z30h, WRITE z30h");
    site.items(&export, "").says("2 unchanged");
    let item = site.run("items export").stdout;
    site.write(
        "z30h.seqaa",
        format!("{}000003{}202101011200Barcode\n", &item[..15], item[15..].trim_end_matches('\n')),
    );
    site.run("items load z30h.seqaa").exits(0);
    assert_eq!(
        site.get("z30h", "sequence h-date barcode"),
        format!("000001|20100101|B0; 000002|20200202|B1; 000003|20210101|B1; 000004|{TODAY}|B1")
    );
    assert_eq!(site.get("z30", "barcode"), "B1");
}

#[test]
fn codes_that_the_sites_tables_lack_are_named_once() {
    let site = Sandbox::new();
    site.tab("tab_sub_library.eng", &format!("MAIN  1 XXX50 L {:31}15A", "Main"));
    site.tab("tab15.eng", "15A   ## BD L Bindery\n15A   01 ## L Normal\nOTHER 02 ## L Short")
        .tab("tab40.eng", "GEN   ##### L General");
    site.tab("tab_item_history.eng", "ITEM-STATSU          L Status");
    let rows = "1,B1,MAIN,01,GEN,BD\n1,B2,MAIN,02,XYZ,\n1,B3,MIAN,01,XYZ,ZZ";
    insta::assert_snapshot!(
        site.items(&format!("{HEADER},collection,item-process-status\n{rows}"), "").exits(0).stderr
    );
}

#[test]
fn an_issue_gets_what_the_vendor_describes_and_a_dump_loads_again_unchanged() {
    let site = Sandbox::new();
    let header =
        format!("{HEADER},material,copy-sequence-2,enumeration-a,enumeration-b,chronological-i");
    site.items(&format!("{header}\n2,B1,MAIN,01,BOOK,0,5,1,2020\n2,B2,MAIN,01,BOOK,0,,,2021"), "");
    let dump = site.run("items export").stdout.replace("BOOK ", "ISSUE");
    let filled = "doc-number-2 schedule-sequence-2 description process-status-date";

    let site = Sandbox::new();
    site.items(
        &format!("{header}\n2,B1,MAIN,01,ISSUE,1,5,1,2020\n2,B2,MAIN,01,ISSUE,1,,,2021"),
        "",
    )
    .exits(0);
    assert_eq!(
        site.get("z30", filled),
        format!("000000002|00001|5:1(2020)|{TODAY}; 000000002|00002|2021|{TODAY}")
    );
    site.items("barcode,enumeration-b\nB1,2", "");
    assert_eq!(site.get("z30", "description"), "5:2(2020); 2021");

    let site = Sandbox::new();
    site.items(&dump, "").exits(0);
    site.items(&dump, "--now 2027-01-01T03:00:00").says("2 unchanged");
}

#[test]
fn a_long_reason_is_cut_in_the_table_and_whole_in_the_history() {
    let site = Sandbox::with_item();
    site.items(
        &format!(
            "{HEADER},collection,call-no,call-no-2,item-process-status\n1,B1,LAW,02,REF,X,Y,BD"
        ),
        "",
    )
    .exits(0);
    assert_eq!(
        site.get("z30h", "h-reason"),
        "Item Created; Location , Location2 , Collection , Sublibrary"
    );
    site.run("items history B1").says("Sublibrary , Process Status , Status");
}
