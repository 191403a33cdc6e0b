//! Aleph's own rows are stored as they are.

use crate::support::*;
use proptest::prelude::*;

fn import(site: &Sandbox, people: &str, ids: &str) -> Run {
    site.write("z303.csv", format!("z303_id,z303_name\n{people}\n"));
    site.write("z308.csv", format!("z308_id,z308_key_type,z308_key_data\n{ids}\n"))
        .run("import z303.csv z308.csv")
}

#[test]
fn an_import_puts_nobody_on_anothers_generated_id() {
    let site = Sandbox::with(&[ADA]);
    let before = site.tables();
    for (name, id) in
        [("Birch Lou", "02,U9"), ("Example Lou", "02,U9"), ("Birch Lou", "00,ID000001")]
    {
        let run = import(&site, &format!("ID000001,{name}"), &format!("ID000001,{id}"));
        run.exits(2).says("Example, Ada B1 U1 here").says(name);
    }
    assert_eq!(site.tables(), before);

    import(&site, "ID000001,Married Name", "ID000001,02,U1\nID000001,01,B9").exits(0);
    assert_eq!(site.ids(), "00 ID000001; 01 B9; 02 U1");
    site.run("undo").exits(0);
    assert_eq!(site.tables(), before);
    import(&site, "P2,Two", "P2,01,C1\nP2,01,C2").exits(1).says("P2 has several barcodes: C1, C2");
}

#[test]
fn a_closing_line_or_an_exponent_is_never_data() {
    let rows =
        "KIND,Z303_REC_KEY,Z303_NAME,Z303_UPDATE_DATE\nrow,P1,Ada,20200101\nrow,P2,Bo,20200101\n";
    for last in
        ["end\n", "Summe,,,40400202\n", ",Total:,,2\n", "T,2\n", ",Wszystkie,2,\n", "x,EOF\nend\n"]
    {
        let site = Sandbox::new();
        site.write("z303.csv", format!("{rows}{last}")).run("import z303.csv").exits(0);
        assert_eq!(site.get("z303", "id"), "P1; P2", "{last}");
    }
    for (last, ids) in
        [("row,END,Cy,\n", "END; P1; P2"), ("row,,Cy,\n", "; P1; P2"), ("row,3,Cy,\n", "3; P1; P2")]
    {
        let site = Sandbox::new();
        site.write("z303.csv", format!("{rows}{last}")).run("import z303.csv");
        assert_eq!(site.get("z303", "id"), ids);
    }
    Sandbox::new()
        .write("z303.csv", format!("{rows}row,P3,Cy,2.03E+07\n"))
        .run("import z303.csv")
        .exits(2)
        .says("lost digits");
}

#[test]
fn an_address_splits_alike_with_a_blank_after_each_comma() {
    for comma in [",", ", "] {
        let site = Sandbox::new();
        let file = format!(
            "Z304_REC_KEY{comma}Z304_ADDRESS\nP1          01{comma}{:50}{:50}Town\n",
            "Ada", "1 Elm"
        );
        site.write("z304.csv", file).run("import z304.csv");
        assert_eq!(site.get("z304", "address-0 address-1 address-2"), "Ada|1 Elm|Town");
    }
}

#[test]
fn an_item_of_alephs_keeps_its_zeros_and_a_record_needs_no_001() {
    let site = Sandbox::new();
    let header = "Z30_REC_KEY,Z30_BARCODE,Z30_SUB_LIBRARY,Z30_MATERIAL,Z30_ITEM_STATUS,Z30_OPEN_DATE,Z30_ISSUE_DATE,Z30_REC_KEY_2";
    site.write(
        "z30.csv",
        format!("{header}\n000000007000010,B1,MAIN,ISSUE,01,00000000,0,0000000070000002000\n"),
    );
    for verdict in ["1 new", "1 unchanged"] {
        site.run("items load z30.csv").exits(0).says(verdict);
        let fields = "open-date update-date process-status-date issue-date schedule-sequence-2 copy-sequence-2";
        assert_eq!(site.get("z30", fields), "00000000|00000000|00000000|00000000|00000|02000");
    }
    let record = "<record><leader>00000nam a2200000 a 4500</leader><datafield tag='245' ind1='0' ind2='0'><subfield code='a'>Invented</subfield></datafield></record>";
    site.write("r.xml", format!("<collection>{record}{record}</collection>"));
    site.run("docs load r.xml").exits(1);
    site.run("docs load r.xml --assign-numbers")
        .exits(0)
        .says("2 new")
        .says("cannot be found again");
}

#[test]
fn a_sites_tables_are_explained() {
    let site = Sandbox::new();
    site.write("m", "! Ours\n5001 0000 L Done $2 $1 for $4.\n9002 0000 L Skipped $3.\n");
    let run =
        site.load(ADA, "--messages m -n").exits(0).says("m: line 2: message 5001 has no value $4");
    assert_eq!(run.stderr.matches("has no value").count(), 1);

    let line = |key_type| format!("{key_type} L {:30} 00 Y Y Y Y\n", "An ID");
    site.tab("tab_bor_id", &(line("00") + &line("01")));
    site.load("z303 A 02 U1; name=A", "").rejects("0504").says("DEFAULT-BOR-VERIFY-1");
    site.load("z303 A 00 P1; name=A | z308 A 00 P1; verification=1", "")
        .rejects("DEFAULT-BOR-VERIFY-2");
    site.tab("tab100", "DEFAULT-BOR-VERIFY-1=K\nDEFAULT-BOR-VERIFY-2=K\n");
    let run = site
        .load("z303 A 07 U1; name=A | z308 A 07 U1\nz303 A 07 U2; name=B | z308 A 07 U2", "")
        .exits(0);
    assert_eq!(run.stderr.matches("has no ID type 07 (count: 2").count(), 1);
}

#[test]
fn the_vendors_other_names_for_flat_fields() {
    let site = Sandbox::new();
    let xml = feed::segment_xml("z303 A 02 U1; name=A; home-library=MAIN | z308 A 02 U1");
    let xml = xml
        .replace("<NAME>", "<USER-REC-ILL-LIB>ILL</USER-REC-ILL-LIB><NAME>")
        .replace("HOME-LIBRARY", "USER-REC-HOME-LIB");
    site.load_file(xml.replace("LOGIN>", "LOGIN-REC-KEY>"), "").exits(0).says("Warnings: 0");
    assert_eq!(
        (site.get("z303", "home-library ill-library"), site.ids().ends_with("02 U1")),
        ("MAIN|ILL".into(), true)
    );
}

#[test]
fn lookalikes_are_the_same_in_one_load_or_two() {
    for (one, other, are_alike) in
        [("Åda", "åda", true), ("ADA", "ada", true), ("straße", "strasse", false)]
    {
        let records = [(1, one), (2, other)].map(|(n, mail)| {
            format!("z303 A 00 P{n}; name=É | z304 A 01; email-address={mail}@example.org")
        });
        for run in [
            Sandbox::new().load(&records.join("\n"), ""),
            Sandbox::with(&[&records[0]]).load(&records[1], ""),
        ] {
            assert_eq!(run.stderr.contains("Warnings: 1"), are_alike, "{run}");
        }
    }
}

proptest! {
    #![proptest_config(strategy::seeded(16))]

    #[test]
    fn a_table_comes_out_as_it_went_in(
        rows in prop::collection::vec(("[A-Za-zé=+\"][a-zř,;\"' ]{0,12}[a-z]", "00000000|20[0-9]{2}0[1-9]1[0-9]", "[0-9]{10}", "[A-Z0-9]{0,2}"), 1..6),
    ) {
        let columns = ["z305_id", "z305_sub_library", "z305_note", "z305_open_date", "z305_update_date", "z305_sum", "z305_bor_type"];
        let rows: Vec<_> = (1..).zip(rows).map(|(n, (note, date, sum, kind))| [format!("P{n}"), "LAW".into(), note, date.clone(), date, sum, kind]).collect();
        let mut file = csv::Writer::from_writer(Vec::new());
        file.write_record(columns).unwrap();
        rows.iter().for_each(|row| file.write_record(row).unwrap());
        let (site, copy) = (Sandbox::new(), Sandbox::new());
        site.write("z303.csv", format!("z303_id,z303_name\n{}", rows.iter().map(|row| row[0].clone() + ",A\n").collect::<String>()));
        site.write("z305.csv", file.into_inner().unwrap()).run("import z303.csv z305.csv").exits(0);

        copy.write("z305.csv", site.run("export --format csv --table z305").stdout).run("import z305.csv");
        let stored = copy.rows(&format!("SELECT {} FROM z305", columns.join(", ")));
        prop_assert_eq!(stored, rows.iter().map(|row| row.join("|")).collect::<Vec<_>>());
    }
}
