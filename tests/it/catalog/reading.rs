use super::MARCXML;
use crate::support::*;

#[test]
fn csv_as_spreadsheets_save_it() {
    let csv = "doc-number,barcode,sub-library,item-status,description,open-date\n1,007,MAIN,01,Tome é,20200102\n2,008,LAW,02,5\" disk,20200102\n";
    let clean = Sandbox::new();
    clean.items(csv, "").exits(0);
    let (header, rows) = csv.split_once('\n').unwrap();
    for file in [
        format!("\u{feff}{}", csv.replace('\n', "\r\n")).into_bytes(),
        utf16(&format!("\u{feff}{}", csv.replace(',', "\t")), u16::to_le_bytes),
        format!("sep=;\n{}", csv.replace(',', ";")).into(),
        format!("Items by barcode,,\n,,\n\n{}", csv.replace('\n', ",,\n,,,,,\n\n")).into(),
        format!("{}\n{rows}", header.to_uppercase().replace('-', "_").replace(',', ",Z30_")).into(),
        format!("{}\n{}", header.replace('-', " "), rows.trim_end()).into(),
        csv.replace("007", "\"=\"\"007\"\"\"")
            .replace("Tome é", "\"Tome\né\"")
            .replace(",01,", ", 1 ,")
            .replace("20200102", "2020-01-02")
            .into(),
        csv.replace("\n1,", "\n1.0,").replace(",01,", ",1.00,").replace("0102", "0102.0").into(),
    ] {
        let site = Sandbox::new();
        site.write("items", file).run("items load items").exits(0).says("Warnings: 0");
        assert_eq!(site.rows("SELECT * FROM z30"), clean.rows("SELECT * FROM z30"));
    }
    clean
        .items("barcode,colection\n007,X", "")
        .exits(0)
        .says("The nearest known name is collection");
    clean.items("barcode,price,price\n007,1,2", "").exits(2).says("two columns");
    clean.items("a,b\n1,2", "").exits(2).says("no header row");
}

#[test]
fn a_barcode_that_was_formatted_as_a_number_is_rejected() {
    let site = Sandbox::new();
    let load = |barcode| {
        site.items(&format!("doc-number;barcode;sub-library;item-status\n1;{barcode};MAIN;01"), "")
    };
    for barcode in ["39,000,011", "39.000.011,00", "39\u{a0}000\u{a0}011", "39000011.0"] {
        load(barcode).rejects("is formatted as a number");
    }
    for barcode in ["12.345", "2.0", "3 900 011", "=\"39.000.011\""] {
        load(barcode).exits(0);
    }
    assert_eq!(site.get("z30", "barcode"), "12.345; 2.0; 3 900 011; 39.000.011");
}

#[test]
fn marcxml_and_sequential_are_the_same_records() {
    let site = Sandbox::new();
    site.write("marc", MARCXML).run("docs load marc").exits(0);
    assert_eq!(
        site.get("z00", "library doc-number parent title"),
        "BIB|000000001|000000000|Łódź & beyond; HOL|000000001|000000001|"
    );
    site.docs("1 LDR   L 00000nam^^2200000^a^4500\n1 001   L 1\n1 24510 L $$aŁódź & beyond /", "")
        .says("1 unchanged");
    site.docs("2 24510 L $$aNo leader", "--holdings").exits(0);
    assert_eq!(site.queue(), "1990 BIB 1; 1990 HOL 1; 1990 HOL 2");
}

#[test]
fn a_faulty_record_is_rejected_and_the_rest_load() {
    let site = Sandbox::new();
    site.docs("1 24510 L $$aA\n1 broken\n2 24510 L $$aB", "")
        .rejects("Record 1, line 2")
        .reports("9006, WRITE z00");
    site.write("marc", MARCXML.replacen(">1<", ">ocm1<", 1))
        .run("docs load marc")
        .rejects("\"ocm1\"");
    site.write("marc", &MARCXML[..400]).run("docs load marc").exits(2).says("cut off");
    site.write("marc", feed::plif(ADA)).run("docs load marc").exits(2).says("neither MARCXML");
    assert_eq!(site.get("z00", "library doc-number"), "BIB|000000002; HOL|000000001");
}

#[test]
fn a_cell_between_tabs_keeps_its_quotes() {
    let site = Sandbox::new();
    let rows = "1\tB1\tMAIN\t01\t\"Signed\" copy\n1\tB2\tMAIN\t01\t\"Signed\"\n";
    site.items(&format!("doc-number\tbarcode\tsub-library\titem-status\tnote-opac\n{rows}"), "")
        .exits(0);
    assert_eq!(site.get("z30", "note-opac"), "\"Signed\" copy; \"Signed\"");
}

#[test]
fn a_sheet_that_is_cut_inside_its_last_row_stores_nothing() {
    let site = Sandbox::new();
    for last in ["1,B2,MAIN,01,QA7", "1,B2,MAIN,01,QA76,\"v."] {
        let header = "doc-number,barcode,sub-library,item-status,call-no,description";
        site.write("cut", format!("{header}\n1,B1,MAIN,01,QA76,v.1\n{last}"));
        site.run("items load cut").exits(2).says("cut off: it ends on line 3");
    }
    assert_eq!(site.get("z30", "barcode"), "");
}
