//! One test for each of the three vendor documents that file20 was built from.

use crate::support::*;

/// The support article *p_file_20_report: "Succeeded to DELETE table z308"*. All of a patron's
/// USER-KEY-REC segments have action I. The report ends with a DELETE, and yet the patron has every
/// ID of the file.
#[test]
fn a_patron_whose_ids_all_have_action_i_ends_with_a_delete_and_loses_none() {
    let site = Sandbox::with_samples();
    site.run("load samples/user-key-rec.xml").exits(0);
    insta::assert_snapshot!(site.run("load samples/user-key-rec.xml"), @r"
    exit code: 0
    --- stdout
    5001 Succeeded to REWRITE table z303. cur-id ID000001.
    5001 Succeeded to WRITE table z308. cur-id ID000001.
    5001 Succeeded to WRITE table z308. cur-id ID000001.
    5001 Succeeded to DELETE table z308. cur-id ID000001.
      Record 1, line 7: no ID was lost: the patron still has every ID they had.
    --- stderr
    Read 1: 0 new, 0 changed, 1 unchanged, 0 deleted, 0 rejected. Warnings: 0. Stored as run 2.
    ");
    assert_eq!(site.ids(), "00 ID000001; 01 29000000000900; 02 U900");
}

/// *Z30 - Item and Z30H - Item History*. With X852-ITEM-OVERRIDE, the 852 of a holdings record
/// overrides the location of its item, and Z30H keeps the item as it was.
#[test]
fn the_852_of_a_holdings_record_overrides_an_item_and_the_history_keeps_the_old_location() {
    let site = Sandbox::new();
    site.tab("tab100", "X852-ITEM-OVERRIDE=Y").write(
        "items.csv",
        "doc-number,barcode,sub-library,collection,call-no,item-status,hol-doc-number\n\
         1,B1,MAIN,GEN,Own,01,7",
    );
    site.write(
        "holdings.seq",
        "000000007 LDR   L 00000nx\n000000007 8520  L $$bLAW$$cREF$$hK230$$i.S26$$t2",
    );
    site.run("items load items.csv").exits(0);
    site.run("docs load holdings.seq").exits(0);
    let location = "sub-library collection call-no-type call-no copy-id";
    let item = site.get("z30", location);
    let history =
        site.get("z30h", &format!("h-reason-type {location} h-reason")).replace("; ", "\n");
    insta::assert_snapshot!(format!("{item}\n{history}"), @r"
    LAW|REF|0|$$hK230$$i.S26|2
    CREATE|MAIN|GEN||Own||Item Created
    CHANGE|MAIN|GEN||Own||Location , Collection , Sublibrary , All fields
    ");
}

/// *Z07 and Z07A - Update Doc*. New records are indexed before updated ones. Online and OCLC come
/// before RLIN, and RLIN before batch.
#[test]
fn z07_has_new_records_first_and_then_goes_by_origin() {
    let site = Sandbox::new();
    let load = |number: usize, title: &str, origin: &str| {
        site.write("doc.seq", format!("{number:09} 24500 L $$a{title}"));
        site.run(&format!("docs load doc.seq --origin {origin}")).exits(0);
    };
    let origins = ["batch", "rlin", "oclc", "online"];
    (1..=4).for_each(|number| load(number, "First", "batch"));
    site.run("index run").exits(0);
    (1..).zip(origins).for_each(|(number, origin)| load(number, "Updated", origin));
    (11..).zip(origins).for_each(|(number, origin)| load(number, "New", origin));
    insta::assert_snapshot!(site.run("index status").stdout, @r"
    z07   199012210300002  BIB 000000013
    z07   199012210300003  BIB 000000014
    z07   199012210300001  BIB 000000012
    z07   199012210300000  BIB 000000011
    z07   199812210300000  BIB 000000003
    z07   199812210300001  BIB 000000004
    z07   199912210300000  BIB 000000002
    z07   202612210300000  BIB 000000001
    ");
    site.run("index run --limit 3").exits(0);
    assert_eq!(site.get("z07a", "doc-number"), "000000012; 000000013; 000000014");
}
