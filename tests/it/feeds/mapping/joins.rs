//! A second file, and several rows a person.

use super::*;
use crate::support::xlsx::zipped;

const CARD: &str = "[[z308]]\nwhen = 'card'\nkey-type = '01'\nkey-data = '{{ card.barcode }}'\n\
    [joins.card]\nfile = 'cards-*'\nkey = 'campus_id | pad(4)'\non = 'id | pad(4)'\n";

#[test]
fn a_join_finds_one_row_or_none_and_two_reject_only_that_person() {
    let site = Sandbox::new();
    site.arrives("cards-b", 1, "Campus ID,Barcode\nP1,OLD\n");
    site.arrives("cards-a", 2, "Campus ID;Barcode\np1;C1\nP1;C1\n417.0;C2\nP3;C3\nP3;C4\n;C5\n");
    insta::assert_snapshot!(site.mapped("id\nP1\n0417\nP3\nP4\n", CARD, "--brief"));
    assert_eq!(
        site.rows("SELECT z308_key_data FROM z308 WHERE z308_key_type = '01' ORDER BY 1"),
        ["C1", "C2", "P4"]
    );
}

#[test]
fn a_joined_file_is_part_of_the_feed() {
    for (cards, fault) in [
        (None, "no file matches"),
        (Some(""), "no header"),
        (Some("campus_id,barcode\n"), "has no rows"),
        (Some("campus_id,bar_code\nP1,C1\n"), "the nearest is bar_code"),
        (Some("campus_id,barcode\nP1,C1\nP2"), "cut off"),
        (Some("campus_id,barcode\nP1,C11\nP2,C22\nP3,C33\nP4,C4"), "cut off"),
        (Some(r#"[{"campus_id": "P1", "barcode": "C1"}"#), "cut off"),
        (Some(r#"[{"campus_id": "P1", "bar_code": "C1"}]"#), "the nearest is bar_code"),
    ] {
        let site = Sandbox::with(&[ADA]);
        cards.map(|cards| site.write("cards-1", cards));
        site.mapped("id\nP1\n", CARD, "").exits(2).says(fault);
        assert_eq!(site.get("z303", "id"), "ID000001");
    }
    let site = Sandbox::new();
    site.write("cards-1", "campus_id,barcode\nP1,C1\n#REF!,C2\n");
    site.mapped("id\nP1\n", CARD, "--source s --expire-missing")
        .exits(0)
        .says("cannot be read, on line 3")
        .says("was skipped");
    site.mapped("id,card\nP1,x\n", CARD, "").exits(2).says("both a join and a column");
}

#[test]
fn the_lowest_row_speaks_and_a_faulty_one_rejects_the_person() {
    let keys = "note-1 = \"{{ course }}: {{ rows | map(attribute='course') | join(' ') }}\"\n\
        [input]\nperson = 'id'\nrank = 'year'\nwhere = \"course != 'Left'\"";
    let sheet = "id,year,course\nP1,10,Art\nP2,1,Law\np1,9,Med\nP1,1,Left\nP2,2,#N/A\nP1,9,Zoo\nP3,1,Left\n";
    let site = Sandbox::new();
    site.mapped(sheet, keys, "--rejects r.csv").exits(1).says("Read 2:").says("row 6");
    assert_eq!(site.get("z303", "note-1"), "Med: Med Zoo Art");
    site.mapped(site.read("r.csv").replace("#N/A", "Geo"), keys, "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "Med: Med Zoo Art; Law: Law Geo");
    site.mapped(sheet, &keys.replace("'course'", "'cuorse'"), "")
        .exits(2)
        .says("the nearest is course");
}

#[test]
fn the_rejects_of_a_zip_carry_their_joined_rows() {
    let keys = "birth-date = '{{ born }}'\n[input]\nmember = 'users.csv'\n\
        [joins.roles]\nmember = 'roles.csv'\nkey = 'user'\non = 'id'\nmany = true\n\
        [[z305]]\neach = 'roles'\nsub-library = '{{ item.library }}'\nbor-status = '01'";
    let zip = zipped(&[
        ("a/users.csv", "id,born\nP1,soon\nP2,\n"),
        ("a/roles.csv", "user,library\nP1,LAW\nP2,ART\nP1,MED\n"),
    ]);
    let site = Sandbox::new();
    site.mapped(&zip, &keys.replace("item.library", "item.libary"), "")
        .exits(2)
        .says("the nearest is library");
    site.mapped(&zip, keys, "--rejects r.csv").exits(1);
    site.mapped(site.read("r.csv"), keys, "--rejects r.csv").exits(1);
    site.mapped(site.read("r.csv").replacen("soon", "20010203", 1), keys, "").exits(0);
    assert_eq!(site.get("z305", "id sub-library"), "P1|LAW; P1|MED; P2|ART");
}
