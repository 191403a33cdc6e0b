use crate::support::*;

#[test]
fn r3_1_matching() {
    let site = Sandbox::with(&[ADA]);
    site.db().execute("DELETE FROM z308 WHERE z308_key_type = '00'", []).unwrap();
    for key in ["01 b1", "2 U1", "00 ID000001"] {
        site.load(&format!("z303 U {key}"), "").exits(0).says("cur-id ID000001.");
    }
    site.load("z303 U 01 U1", "").rejects("patron ID000001 has it as type 02");
    for blank in ["-", "NULL", "null", "%", "+"] {
        site.load(&format!("z303 U 02 {blank}"), "").rejects("match-id is blank");
    }
    site.load("z303 A 00 NULL; id=NULL; name=B | z308 A 01 NULL", "").exits(0);
    assert_eq!(site.ids(), "01 B1; 02 U1; 00 ID000002; 01 ID000002");
}

#[test]
fn r3_2_what_each_action_needs() {
    let site = Sandbox::with(&[ADA]);
    let before = site.tables();
    for action in ["U", "D", "X"] {
        site.load(&format!("z303 {action} 02 U9; name=B"), "")
            .rejects("no patron has match-id \"U9\"")
            .says("cur-id U9.");
    }
    site.load("z303 I 02 U1; name=B | z304 A", "")
        .rejects("finds patron ID000001")
        .reports("9004, 9002");
    site.load("z303 X 02 U1; name=B", "").exits(0).reports("");
    assert_eq!(site.tables(), before);
}

#[test]
fn r3_3_a_new_patrons_id() {
    let site = Sandbox::with(&[
        "z303 A 00 M1; id=P1; name=A",
        "z303 A 00 M2; name=A | z308 A 00 P2",
        "z303 A 00 P3; name=A",
        "z303 A 02 U4; name=A",
    ]);
    assert_eq!(site.get("z303", "id"), "ID000001; P1; P2; P3");
    site.load("z303 A 02 U5; id=P1; name=B", "").rejects("\"P1\" is already that of a patron");
    site.load("z303 A 00 THIRTEEN-LONG; name=B", "").rejects("the field holds 12");
    site.load("z303 A 02 U6; name=B | z305 A LAW\nz303 A 02 U7; name=B", "")
        .exits(1)
        .says("cur-id ID000002.");
}

#[test]
fn r3_3_a_counter_that_has_run_out() {
    let site = Sandbox::with(&[ADA]);
    site.db()
        .execute("UPDATE state SET value = 9999999999 WHERE name = 'last-bor-id'", [])
        .unwrap();
    site.load(BRUNO, "").reports("9005, 9002, 9002");
}

#[test]
fn r3_4_an_id_never_changes() {
    let site = Sandbox::with(&[ADA]);
    site.load("z303 U 02 U1; id=P9", "").exits(0).says("z303-id \"P9\" was ignored");
    assert_eq!(site.get("z303", "id"), "ID000001");
}

#[test]
fn r3_5_the_name_is_composed() {
    let site = Sandbox::new();
    site.load("z303 A 00 P1; title=Dr", "").rejects("would have no name");
    for (fields, name) in [
        ("first-name=Ada", "Ada"),
        ("first-name=Eva", "Ada"),
        ("last-name=Example", "Example, Eva"),
        ("name=Own; last-name=Sample", "Own"),
        ("title=Dr", "Own"),
    ] {
        site.load(&format!("z303 A 00 P1; {fields}"), "").exits(0);
        assert_eq!(site.get("z303", "name"), name);
    }
    site.load("z303 U 00 P1; name=_", "--space-char _").rejects("would have no name");
}

#[test]
fn r3_6_the_name_key() {
    let site = Sandbox::with(&[
        "z303 A 00 P1; name=O'Exämple, Zoë",
        &format!("z303 A 00 P2; name={}", "Ж".repeat(40)),
    ]);
    assert_eq!(
        site.get("z303", "name-key"),
        format!("{:38}P1; {}P2", "oexample zoe", "ж".repeat(38))
    );
    assert_eq!(
        site.rows("SELECT z353_key_type FROM z353 WHERE z353_id = 'P1'"),
        ["ID", "BC", "NAME"]
    );
}

#[test]
fn r3_7_deleting_a_patron() {
    let site = Sandbox::with(&[&format!("{ADA} | z304 A | z305 A LAW 01")]);
    site.load("z303 D 02 U1 | z305 Q; expiry-date=never", "")
        .reports("DELETE z303, DELETE z304, DELETE z305, DELETE z308, DELETE z308, DELETE z308");
    assert_eq!(site.tables(), [""; 0]);
}

#[test]
fn r3_8_libraries() {
    let site = Sandbox::with(&[BRUNO]);
    site.load(ADA, "--library aaa50").says("1 new");
    site.load(ADA, "--library BBB50").says("1 new");
    site.load(BRUNO, "--library BBB50").says("1 unchanged");
    assert_eq!(site.get("z303", "user-library"), "; AAA50; BBB50");
    assert_eq!(
        site.rows("SELECT DISTINCT z308_user_library FROM z308 WHERE z308_id = 'ID000002'"),
        ["AAA50"]
    );
    site.load(ADA, "").rejects("finds several patrons: ID000002, ID000003");
    site.tab("tab100", "USER-SHARING=Y").load("z303 A 00 P1; name=A", "--library AAA50").exits(0);
    assert_eq!(site.get("z303", "user-library"), "; AAA50; BBB50; ");
}

#[test]
fn r3_9_warnings() {
    let site = Sandbox::with(&[
        "z303 A 00 P1; name=A; birth-date=20000101; delinq-2=05 | z305 A LAW 01; delinq-1=07",
    ]);
    site.load("z303 U 00 P1; name=B; birth-date=20010101", "")
        .says("both the name and the birth date");
    site.load("z303 U 00 P1; delinq-2= | z305 U LAW; delinq-1=0", "")
        .says("z303-delinq-2 was 05")
        .says("z305-delinq-1 was 07");
    site.load("z303 X 00 P1\nz303 U 00 P1\nz303 X 00 P1\nz303 U 01 P1", "")
        .says("Record 4, line 5: patron P1 was named before, by record 2 on line 3")
        .says("Warnings: 1");
    site.load("z303 I; name=C", "").exits(0).says("will not match patron ID000001 next time");
}

#[test]
fn r3_9_namesakes() {
    let site = Sandbox::with(&["z303 A 00 P1; name=Example, Ada; birth-date=20000101"]);
    site.tab("tab100", "CHECK-UNIQUE-NAME-BIRTH=Y");
    site.load("z303 A 00 P2; name=EXAMPLE, ADA; birth-date=20000101", "")
        .rejects("patron P1 has the same");
    site.load("z303 A 00 P2; name=Example, Ada; birth-date=20000102\nz303 U 00 P1; title=Dr", "")
        .exits(0);
    site.load("z303 U 00 P2; birth-date=20000101", "").exits(1);
    assert_eq!(site.get("z303", "birth-date"), "20000101; 20000102");
}

#[test]
fn r3_9_a_link_to_nobody_gets_a_warning_at_the_end_of_the_run() {
    let site = Sandbox::new();
    site.load("z303 A 00 P1; name=A; proxy-for-id=P2\nz303 A 00 P2; name=B; primary-id=P1", "")
        .says("Warnings: 0.");
    let links = "z303 A 00 P3; name=C; proxy-for-id=U7; primary-id=P9";
    for options in ["--dry-run", ""] {
        site.load(links, options).exits(0).says(
            "not stored (count: 2), for example P3, with the z303-proxy-for-id \"U7\"; P3, with the \
             z303-primary-id \"P9\".",
        );
    }
    site.load("z303 U 00 P1; proxy-for-id=P2", "").says("Warnings: 0.");
    site.load("z303 D 00 P1", "--dry-run").says("P2, with the z303-primary-id \"P1\"");
    site.run("set P2 z303-primary-id=P8").exits(0).says("P2, with the z303-primary-id \"P8\"");
}
