//! Failures that have sent Aleph's users to vendor support.

use crate::aleph::import::line;
use crate::support::*;

#[test]
fn a_campus_id_that_is_anothers_system_id_names_both() {
    let site = Sandbox::with(&["z303 A 00 12345; name=A | z308 A 01 B9", BRUNO]);
    site.load("z303 U 02 U2 | z308 A 02 12345", "").rejects("\"12345\" cannot be the type 02 ID of ID000001, since it is the type 00 ID of patron 12345");
}

#[test]
fn tab31_has_no_line_limit_and_a_missing_pair_is_named() {
    let site = Sandbox::new();
    site.tab("tab31", &(0..1500).map(|number| format!("L{number:04} 01 Y\n")).collect::<String>());
    site.load(&format!("{ADA} | z305 A L1499 01"), "").exits(0);
    site.load(&format!("{ADA} | z305 A L1499 42"), "").rejects("sub-library L1499 with status 42");
}

#[test]
fn a_protected_address_is_not_reported_as_plain_success() {
    let site = Sandbox::with(&[&format!("{ADA} | z304 A 01; address-1=Old")]);
    site.run("protect U1 A");
    site.load("z303 X 02 U1 | z304 A 01; address-1=New", "")
        .reports("REWRITE z304*")
        .says("withheld, as the patron has protection A: z304-address-1");
    assert_eq!(site.get("z304", "address-1"), "Old");
}

#[test]
fn a_blank_barcode_does_not_match_a_corrupt_blank_row() {
    let site = Sandbox::with(&[ADA]);
    site.write("z308.seqaa", line("z308", "key-type=01; id=ID000001"))
        .run("import z308.seqaa")
        .exits(1)
        .says("Blank key");
    site.load("z303 A 01; name=Stranger | z308 A 01", "").says("1 new");
    assert_eq!(site.get("z303", "name"), "Example, Ada; Stranger");
}

#[test]
fn generated_ids_step_over_real_ones() {
    let site = Sandbox::with(&["z303 A 00 ID000001; name=A | z308 A 03 ID000002", BRUNO]);
    assert_eq!(site.get("z303", "id"), "ID000001; ID000003");
}

#[test]
fn the_automatic_aleph_row_gives_way_to_the_feeds() {
    let site = Sandbox::new();
    site.tab("tab31", "##### ## Y N N N Y N N N C + Y 00000001 0000000000 N N N 20 N N Y N");
    site.load(&format!("{ADA} | z305 I LAW 01 | z305 I ALEPH 09"), "").exits(0);
    assert_eq!(site.get("z305", "sub-library bor-status"), "ALEPH|09; LAW|01");
}

#[test]
fn privileges_set_by_hand_last_while_the_status_does() {
    let (site, record) = (Sandbox::new(), format!("{ADA} | z305 A LAW 01"));
    site.tab("tab31", "LAW   01 Y N").load(&record, "");
    site.db().execute("UPDATE z305 SET z305_photo_permission = 'Y'", []).unwrap();
    site.load(&record, "").says("1 unchanged");
    assert_eq!(site.get("z305", "photo-permission"), "Y");
}

#[test]
fn a_pin_in_the_feed_is_never_replaced_by_a_generated_one() {
    let site = Sandbox::new();
    site.tab("tab100", "DEFAULT-BOR-VERIFY-2=Y")
        .load("z303 A 01 B1; name=A | z308 I 01 B1; verification=4711", "");
    site.load("z303 A 01 B1 | z308 I 01 B1", "").exits(0);
    site.pipe("4711", "verify B1").exits(0);
}

#[test]
fn a_wrong_match_key_is_noticed_on_the_first_night() {
    let (site, record) = (Sandbox::new(), "z303 A 02 U1; name=A | z308 A 03 U1");
    site.load(record, "")
        .exits(0)
        .says("has no ID \"U1\" of type 02, so this record will not match them next time");
    site.load(record, "").rejects("0400");
    assert_eq!(site.get("z303", "id"), "ID000001");
}
