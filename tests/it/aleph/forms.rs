use crate::aleph::import::line;
use crate::support::*;

const CIPHER: &str = "0123456789ABCDEF0123456789ABCDEF01234567";

fn old_address(tail: &str) -> String {
    let lines = ["Ada", "1 Elm", "", "", "Exampleton"].map(|line| format!("{line:50}")).concat();
    let phones = format!("{:30}202601012030010102{:120}", "555", "");
    format!(
        "P1          01{lines}12345    {:60}{phones}20260101BATCH     {tail}\n",
        "ada@example.org"
    )
}

fn old_id(data: &str, pin: &str, tail: &str) -> String {
    format!("01{data:20}XXX50{pin:40}00P1          ACH{tail}\n")
}

#[test]
fn dumps_of_older_releases_need_no_copybook() {
    for stamp in ["", "202601010300000"] {
        let site = Sandbox::new();
        let person = line("z303", "id=P1; name=Example, Ada; birthplace=Here");
        site.write("old/a", person.replace("000000000000000\n", &format!("{stamp}\n")));
        site.write("old/b", old_address(stamp)).write("old/c", old_id("B1", "1234", stamp));
        site.write("old/README", "Notes").write("old/z304.txt", "02 Z304-ID PIC X(12).");
        site.run("import old")
            .exits(0)
            .says("old/b: a dump of z304, in the layout of releases 20 and 21");
        assert_eq!(
            site.get("z304", "address-1 address-4 zip email-address address-type"),
            "1 Elm|Exampleton|12345|ada@example.org|02"
        );
        assert_eq!(site.get("z308", "key-data user-library id"), "B1|XXX50|P1");
        site.pipe("1234", "verify B1").exits(0);
        site.db().execute_batch("UPDATE z303 SET z303_last_name = 'Example'").unwrap();
        site.run("compare old").exits(0);
    }
}

#[test]
fn a_dump_that_fits_two_layouts_is_refused_until_one_is_named() {
    let site = Sandbox::new();
    site.write("z308", old_id("B1", "", &" ".repeat(300)));
    site.run("import z308").exits(2).says("line 1").says("--release 20");
    site.run("import z308 --release 21").exits(1);
    assert_eq!(site.get("z308", "key-data id"), "B1|P1");
}

#[test]
fn an_export_reads_alike_however_it_was_saved() {
    let header = "Z305_REC_KEY,Z305_BOR_STATUS,Z305_EXPIRY_DATE,Z305_NOTE,Z305_CASH_LIMIT";
    let rows = "P1          LAW  ,01,20300101,\"Café, late\",2000\nP2          XXX50,02,0,,0\n";
    let sqlplus = |gap: &str| {
        let lines = [
            ["Z305_REC_KEY", "Z305_BOR_STATUS", "Z305_EXPIRY_DATE", "Z305_NOTE", "Z305_CASH_LIMIT"],
            ["-----------------"; 5],
            ["P1          LAW", "01", "         20300101", "Café, late", "2000"],
            ["P2          XXX50", "02", "                0", "", "0"],
        ];
        let [head, rule, one, two] =
            lines.map(|cells| cells.map(|cell| format!("{cell:17}")).join(gap));
        format!(
            "SQL> select z305_rec_key, z305_note from z305;\n\n{head}\n{rule}\n{one}\n\n{head}\n{rule}\n{two}\n\n2 rows selected.\n\nSQL> spool off\n"
        )
    };
    let quoted = format!("\"{}\"\n{rows}", header.replace(',', "\",\""));
    let tabs = format!("{header}\n{rows}").replace(',', "\t").replace("\t late", ", late");
    for file in [
        format!("{header}\n{rows}").into_bytes(),
        format!("\u{feff}{quoted}").replace('\n', "\r\n").replace(",,", ",(null),").into(),
        format!("Borrowers, as of today\n\n{}\n{rows}End of the report\n", header.to_lowercase())
            .into(),
        format!(
            "{header}\n{}2 rows selected,,,,",
            rows.replace(",01,", ",1,").replace("LAW  ", "LAW")
        )
        .into(),
        format!("```csv\n{header}\n{rows}```\n").into(),
        utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes),
        sqlplus(" ").into(),
        sqlplus(",").into(),
    ] {
        let site = Sandbox::new();
        site.write("people", "Z303_REC_KEY,Z303_NAME\nP1,A\nP2,B\n").write("rights", &file);
        site.run("import people rights").exits(0).never_says("warning");
        assert_eq!(
            site.get("z305", "id sub-library bor-status expiry-date note cash-limit"),
            "P1|LAW|01|20300101|Café, late|0000002000; P2|XXX50|02|00000000||0000000000",
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn padded_columns_are_split_at_either_width() {
    for (id, line) in [(20, 50), (255, 200)] {
        let site = Sandbox::new();
        let keys =
            [("01", "12345678901234567890", "XXX50"), ("02", "U1", "XXX50"), ("03", "C1", "")];
        let keys = keys.map(|(kind, data, library)| {
            format!("{kind}{data:id$}{library}").trim_end().to_owned() + ",P1\n"
        });
        site.write("t/z308.csv", format!("Z308_REC_KEY,Z308_ID\n{}", keys.concat()));
        site.write("t/z304.csv", format!("Z304_REC_KEY,Z304_ADDRESS,Z304_ADDRESS_TYPE\nP1          01,{:line$}{:line$}Town,2\n", "Zoë", "1 Elm"));
        site.write("t/z303.csv", "Z303_REC_KEY\nP1\n").run("import t").exits(0);
        assert_eq!(
            site.get("z308", "key-data user-library"),
            "12345678901234567890|XXX50; U1|XXX50; C1|"
        );
        assert_eq!(
            site.get("z304", "address-0 address-1 address-2 address-type"),
            "Zoë|1 Elm|Town|02"
        );
    }
    let site = Sandbox::new();
    site.write("z308", "Z308_REC_KEY,Z308_ID\n04ADA.EXAMPLE@EXAMPLE.ORG,P1\n").run("import z308");
    assert_eq!(site.get("z308", "key-data user-library"), "ADA.EXAMPLE@EXAMPLE.ORG|");
}

#[test]
fn cipher_text_is_never_a_pin() {
    let site = Sandbox::with(&["z303 A 00 P1; name=A | z308 A 01 B1; verification=1234"]);
    let rows =
        format!("01B1,P1,{CIPHER},H\n02U1,P1,{CIPHER},Y\n03C1,P1,9.87E+39,H\n04D1,P1,4321,N\n");
    site.write("ids", format!("Z308_REC_KEY,Z308_ID,Z308_VERIFICATION,Z308_ENCRYPTION\n{rows}"));
    site.write(
        "z308",
        line(
            "z308",
            &format!("key-type=05; key-data=E1; id=P1; encryption=H; verification={CIPHER}"),
        ),
    );
    site.run("import ids z308").exits(0).says("gives no PIN: 3. Only a dump made with file-03");
    assert_eq!(
        site.rows("SELECT z308_key_data FROM z308 WHERE z308_verification <> ''"),
        ["B1", "D1"]
    );
    site.pipe("1234", "verify B1").exits(0);
}

#[test]
fn our_own_export_reads_back() {
    let site = Sandbox::with_samples();
    site.run("load samples/patrons.xml").exits(0);
    site.load("z303 A 02 U9; name==1+1 | z304 A 01; telephone=+1 555 | z308 A 02 U9; verification=-5; encryption=H", "");
    let twin = site.twin();
    twin.run(&format!("import {}", site.snapshot("t"))).exits(0).never_says("warning");
    assert_eq!(twin.tables(), site.tables());
}

#[test]
fn a_faulty_export_is_refused_with_its_line() {
    for (file, cause) in [
        ("Z305_NOTE\nx\n", "line 1: no column holds z305-id. Export Z305_REC_KEY too"),
        ("Z303_REC_KEY,Z305_REC_KEY\nP1,P1\n", "keys of z303 and z305"),
        ("Z303_REC_KEY,Z303_NAME\nP1,Example, Ada\n", "line 2: the row has more cells"),
        ("Z303_REC_KEY,Z303_NAME\nP1,A\n2 rows selected.\n", "line 3: it counts 2 rows"),
        ("Z303_REC_KEY,Z303_NAME\nP1,A\nP2", "cut off"),
        ("Z303_REC_KEY,Z303_BIRTH_DATE\nP1,soon\n", "line 2: z303-birth-date is not a number"),
        ("Z308_REC_KEY,Z308_ID\n1.29E+14,P1\n", "has lost digits"),
        ("Z308_REC_KEY,Z308_ID\n00P1,P1\n1290001,P1\n", "line 3: Z308_REC_KEY has lost the zero"),
    ] {
        let site = Sandbox::new();
        site.write("t", file).run("import t").exits(2).says(cause);
        assert_eq!(site.tables(), [""; 0]);
    }
}

#[test]
fn the_public_copybooks_quirks_are_read() {
    let site = Sandbox::new();
    let copybook = "02 Z304-ID PICTUREX(2).\n02 Z304-SEQUENCE PICTURE 9(2)\n02 Z304-ADDRESS1 PIC X(3).\n02 Z304-ADDRESS2 PIC X(3).\n";
    site.write("z304", "P101AdaElm\n")
        .write("c", copybook)
        .run("import z304 --layout c")
        .never_says("warning");
    assert_eq!(site.get("z304", "sequence address-0 address-1"), "01|Ada|Elm");
    for typo in ["PICTRUE X(3)", "X(3)", "PIC X(3) AND MORE"] {
        site.write("c", copybook.replacen("PIC X(3)", typo, 1));
        site.run("import z304 --layout c").exits(2).says("c: line 3");
    }
}

#[test]
fn an_id_in_lower_case_is_the_same_id() {
    let site = Sandbox::new();
    site.write("t/z303", "Z303_REC_KEY,Z303_NAME\np1,A\nP2,B\n");
    site.write("t/z308", "Z308_REC_KEY,Z308_ID\n00p1,p1\n02u1,p1\n03müller,p1\n")
        .run("import t")
        .exits(0);
    for matched_by in ["02 U1", "03 Müller", "00 P1"] {
        site.load(
            &format!("z303 A {matched_by} | z308 I 00 p1 | z308 I 02 u1 | z308 I 03 müller"),
            "",
        )
        .says("1 unchanged, 0 deleted, 0 rejected. Warnings: 0");
    }
    site.load("z303 U 00 P2 | z308 A 02 U1", "").rejects("error 0400");
    site.run("show MÜLLER").says("z303 p1");
    site.write("z308", "Z308_REC_KEY,Z308_ID\n03MÜLLER,P2\n")
        .run("import z308")
        .exits(1)
        .says("ID conflict");
}

#[test]
fn a_name_key_has_a_blank_for_a_hyphen_and_an_old_one_is_no_change() {
    let site = Sandbox::with(&["z303 A 00 P1; name=Oʻ’Sample-Mock, Ada"]);
    assert!(site.get("z303", "name-key").starts_with("osample mock ada "));
    let old = Sandbox::first_release();
    old.load("z303 U 02 U2; name=Sample-Mock, Bruno", "").says("1 unchanged");
    for typed in ["sample-mo", "sample mo", "samplemo"] {
        old.run(&format!("find {typed}")).exits(0).says("Bruno");
    }
}
