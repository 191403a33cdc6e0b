//! `import` and `check`.

use crate::support::*;
use file20::internal::ALEPH_TABLES;

/// A dump's line, from `field=value; field=value`, with its trailing blanks trimmed.
pub fn line(table: &str, values: &str) -> String {
    let values: Vec<_> = values.split("; ").map(|pair| pair.split_once('=').unwrap()).collect();
    let fields = ALEPH_TABLES.iter().find(|known| known.name == table).unwrap().fields.iter();
    let columns = fields.map(|field| {
        let value = values
            .iter()
            .find(|(name, _)| *name == field.name)
            .map_or(field.blank(), |(_, value)| value);
        value.to_owned() + &" ".repeat(field.width - value.len())
    });
    columns.collect::<String>().trim_end().to_owned() + "\n"
}

const IMPORT: &str = "import samples/dumps/z308.seqaa samples/dumps/z303.seqaa samples/dumps/z304.seqaa samples/dumps/z305.seqaa";

#[test]
fn rows_are_stored_as_they_are_and_the_counters_move_on() {
    let site = Sandbox::with_samples();
    site.run(IMPORT).exits(0);
    assert_eq!(
        site.get("z303", "id name update-date plif-modification"),
        "ID000041|Example, Ada|20250901|; ID000042|Testová, Zoë|20250901|A"
    );
    assert!(!site.read("patrons.db").contains("8642"));
    site.pipe("8642", "verify 29000000000102").exits(0);
    site.load(BRUNO, "").says("cur-id ID000043.");
}

#[test]
fn an_import_is_a_run_that_can_be_undone() {
    let site = Sandbox::with(&["z303 A 00 ID000041; name=Before"]);
    let before = site.tables();
    site.write("people", sample("dumps/z303.seqaa")).run("import people").says("1 replaced");
    site.run("undo").exits(0);
    assert_eq!(site.tables(), before);
}

#[test]
fn a_dump_may_be_saved_in_any_way_and_be_known_by_its_content() {
    let clean = Sandbox::with_samples();
    clean.run(IMPORT);
    let site = clean.twin();
    for (index, table) in ["z303", "z304", "z305", "z308"].iter().enumerate() {
        let text = String::from_utf8(sample(&format!("dumps/{table}.seqaa"))).unwrap();
        let by_characters =
            text.replace("Testová, Zoë", "Testová, Zoë  ").replace("Zoë Testová", "Zoë Testová  ");
        site.write(
            &index.to_string(),
            utf16(&by_characters.replace('\n', "\r\n"), u16::to_le_bytes),
        );
    }
    site.run("import 0 1 2 3").exits(0);
    assert_eq!(site.tables(), clean.tables());
}

#[test]
fn findings_are_listed() {
    let site = Sandbox::new();
    site.write("z303.seqaa", line("z303", "id=P1; name=A") + &line("z303", "id=P2; name=B"))
        .write("z303.seqab", line("z303", "id=P3"));
    site.write("z305.seqaa", line("z305", "id=P1") + &line("z305", "id=P9; sub-library=LAW"));
    let ids = [
        "key-type=01; key-data=B1; id=P1",
        "key-type=02; key-data=B1; id=P2",
        "key-type=03; key-data=P1; id=P2",
    ];
    site.write("z308.seqaa", ids.map(|values| line("z308", values)).concat());
    let import = site.run("import z303.seqaa z305.seqaa z308.seqaa");
    insta::assert_snapshot!(import);
    assert_eq!(site.run("check").exits(1).stdout, import.stdout);
    site.load("z303 A 00 P9; name=C", "").rejects("rows that have no z303");
}

#[test]
fn a_row_that_does_not_line_up_refuses_the_import() {
    let good = line("z303", "id=P1; name=A");
    for (bad, cause) in [
        (good.replacen("  ", " ", 1), "line 2: the z303 row does not line up at z303-update-date"),
        ("P2\n".to_owned(), "ends before z303-birth-date"),
        (good[..1400].to_owned(), "cut off"),
    ] {
        let site = Sandbox::new();
        site.write("z303.seqaa", good.clone() + &bad).run("import z303.seqaa").exits(2).says(cause);
        assert_eq!(site.tables(), [""; 0]);
    }
}

#[test]
fn a_copybook_gives_other_widths() {
    let site = Sandbox::new();
    let copybook = "      * An older release
       01 Z304.
          02 Z304-REC-KEY.
             03 Z304-ID        PICTURE X(12).
             03 Z304-SEQUENCE  PIC 99.
          02 Z304-WHOLE-KEY REDEFINES Z304-REC-KEY PIC X(14).
          02 Z304-ADDRESS      PICTURE IS X(6)
                               OCCURS 2 TIMES.
          02 FILLER            PIC X.
          02 Z304-PAGER        PIC X(2).
          02 Z304-DATE-TO      PIC 9(8).
          02 Z304-ADDRESS-TYPE PIC 9.";
    site.write("z304.cpy", copybook)
        .write("z304.seqaa", "P1          02Ada   Elm   -77203001013\n")
        .write("z303.seqaa", line("z303", "id=P1"));
    site.run("import z303.seqaa z304.seqaa").exits(2).says("--layout");
    site.run("import z303.seqaa z304.seqaa --layout z304.cpy")
        .exits(0)
        .says("were not stored: z304-pager");
    assert_eq!(
        site.get("z304", "id sequence address-0 address-1 date-to address-type"),
        "P1|02|Ada|Elm|20300101|03"
    );
    site.write("z304.cpy", "02 Z304-ID PIC X(12) COMP-3.")
        .run("import z304.seqaa --layout z304.cpy")
        .exits(2)
        .says("line 1");
}

#[test]
fn check_against_a_feed_lists_the_ids_that_are_missing() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    let renamed = "z303 U 02 U2 | z308 I 02 U22\nz303 I; name=C | z308 A 03 C1 | z308 A 04 D1 | z308 D 04 D1 | z308 X 04 D1";
    site.load(renamed, "").exits(0);
    site.run("check --against feed").exits(0).says("IDs in the feed: 2. Findings: 0");
    site.write(
        "feed",
        feed::plif(&format!(
            "{ADA} | z308 I 03 C9 | z308 I 03 C1\nz303 A 02 U7 | z308 I 02 U7 | z308 I 01 B1"
        )),
    );
    insta::assert_snapshot!(site.run("check --against feed"));
}

#[test]
fn an_empty_dump_gets_a_warning() {
    let site = Sandbox::with_samples();
    site.write("samples/dumps/z304.seqaa", "").run(IMPORT).exits(0).says("z304.seqaa has no rows");
    assert_eq!(site.get("z303", "id"), "ID000041; ID000042");
}
