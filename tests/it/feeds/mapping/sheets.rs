use crate::support::xlsx::{workbook, zipped};
use crate::support::*;

fn twin(id: &str, person: &str, rest: &str, pin: &str) -> String {
    format!(
        "z303 A 02 00000{id}; {person} | {rest}; expiry-date=20270930 | z308 A 02 00000{id}; verification={pin}"
    )
}

#[test]
fn the_samples_give_the_tables_of_their_plif_twin_however_they_were_saved() {
    let plif = Sandbox::with(&[
        &(twin(
            "417",
            "name=Example, Ada; birth-date=20040312",
            "z304 A 02; email-address=ada@example.org; telephone=5550101 | z305 A XXX50 01",
            "12032004",
        ) + " | z308 A 01 29000000000417"),
        &twin("418", "name=Sample, Bruno; birth-date=20031102", "z305 A XXX50 02", "02112003"),
        &(twin(
            "420",
            "name=Testová, Zoë; birth-date=19990625",
            "z304 A 02; email-address=zoe@example.org; telephone=+15550103 | z305 A XXX50 02",
            "25061999",
        ) + " | z308 A 01 29000000000420"),
    ]);
    let csv = String::from_utf8(sample("students.csv")).unwrap();
    let binary = |name: &str| std::fs::read(project().join("tests/workbooks").join(name)).unwrap();
    for file in [
        csv.clone().into_bytes(),
        sample("students.xlsx"),
        binary("students.xls"),
        binary("students.ods"),
        workbook(&format!("Title\n\n{csv}Total,4")),
        format!("\u{feff}Students,,\n,,\n{}", csv.replace('\n', ",,\r\n,,,\r\n")).into(),
        format!("sep=;\n{}", csv.replace(',', " ; ").trim_end()).into(),
        csv.replace(',', "|").replace("417|", "=\"417\"|").replace("2004", "2004 0:00").into(),
        csv.lines()
            .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))
            .collect::<String>()
            .into(),
        utf16(
            &format!("\u{feff}{}", csv.replace(',', "\t").replace("E-mail", "E MAIL:")),
            u16::to_le_bytes,
        ),
    ] {
        let site = plif.twin();
        site.write("m.toml", sample("students.toml")).write("cards.csv", sample("cards.csv"));
        site.load_file(file, "--map m.toml")
            .exits(0)
            .says("Read 3: 3 new")
            .says("Rows skipped by the mapping: 1.");
        assert_eq!(site.tables(), plif.tables());
    }
}

#[test]
fn a_number_cell_is_written_out_unless_it_has_lost_digits() {
    let site = Sandbox::new();
    let sheet =
        workbook("id,n\n1.0,0.30000000000000004\n2.9E+10,1E-7\n1234567890123456,1\nP4,1E+20");
    site.mapped(sheet, "note-1 = '{{ n }}'", "")
        .rejects("row 4: column \"id\": \"1.234567890123456E+15\" has lost digits")
        .says("row 5: column \"n\"");
    assert_eq!(site.get("z303", "id note-1"), "1|0.3; 29000000000|0.0000001");
    site.mapped("id,n\n2.9E+13,1\nP5,2.9E+13\n", "note-1 = '{{ n }}'", "")
        .rejects("lost digits")
        .says("1 new");
}

#[test]
fn an_error_cell_counts_only_where_it_is_used() {
    let text = "id,used,unused\nP1,#N/A,1\nP2,1,#REF!\n";
    for sheet in [workbook(text), text.into()] {
        Sandbox::new()
            .mapped(sheet, "note-1 = '{{ used }}'", "")
            .rejects("row 2: column \"used\": the cell is the error #N/A")
            .says("1 new");
    }
}

#[test]
fn rows_that_do_not_fit_the_header() {
    let site = Sandbox::new();
    site.mapped("id,n\nP1,a,b\nP2,\"open\nP3\nP4,d\n", "", "")
        .rejects("row 2: the row has more cells")
        .says("row 3: the row has a quote")
        .says("2 new");
    site.mapped("id,n\nP5,a\nP6", "", "").exits(2).says("cut off");
    site.mapped(&workbook("id\nP7")[..300], "", "").exits(2).says("may be cut off");
    assert_eq!(site.get("z303", "id"), "P3; P4");
}

#[test]
fn the_input_section_describes_an_odd_file() {
    let site = Sandbox::new();
    let keys = "note-1 = \"{{ größe }} {{ row['2nd'] }}\"\n[input]\ncolumns = ['ID', 'Größe', '2nd']\ndelimiter = '~'\nquoting = false";
    site.mapped("P1~\"a~b\"\n", keys, "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "\"a b\"");
    site.mapped(sample("students.xlsx"), "[input]\nsheet = 'Staff'", "")
        .exits(2)
        .says("Name one of these: Notes, Students");
}

#[test]
fn a_workbook_that_unpacks_without_end_is_refused() {
    let site = Sandbox::new();
    site.mapped(zipped(&[("_rels/.rels", ""), ("xl/styles.xml", &" ".repeat(17 << 20))]), "", "")
        .exits(2)
        .says("too large");
    let cell = "<table:table-cell table:number-columns-repeated='900'><text:p>id</text:p></table:table-cell>";
    let rows = format!(
        "<table:table table:name='A'><table:table-row table:number-rows-repeated='999999'>{cell}</table:table-row></table:table>"
    );
    site.mapped(zipped(&[("content.xml", &rows)]), "", "").exits(2).says("repeats rows");
}
