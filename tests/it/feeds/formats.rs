//! Feeds as producers really write them.

use crate::support::feed::{by_bytes, by_characters, flat, plif, segment_xml};
use crate::support::*;
use std::io::Write;

const PEOPLE: &str = "z303 A 02 U1; name=Exämple, Zoë | z308 A 02 U1; verification=é1 | z304 A 01; address-1=Straße 1; zip=123 | z305 A LAW 01
z303 A 02 U2; name=Sample, Bruno | z308 A 02 U2 | z304 A 01; address-1=Allée 2; zip=456";

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| c as u8).collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
fn all_load_alike(files: &[(Vec<u8>, &str)]) {
    let clean = Sandbox::with(&[PEOPLE]);
    for (index, (file, options)) in files.iter().enumerate() {
        let site = clean.twin();
        site.load_file(file, options).exits(0);
        assert_eq!(site.tables(), clean.tables(), "file {index}");
    }
}

#[test]
fn any_encoding_and_line_ending() {
    for text in
        [plif(PEOPLE), segment_xml(PEOPLE), flat(PEOPLE, by_characters), flat(PEOPLE, by_bytes)]
    {
        all_load_alike(&[
            (format!("\u{feff}\n\n{}\x1a", text.replace('\n', "\r\n\r\n")).into(), ""),
            (text.replace('\n', "\r").into(), ""),
            (
                text.lines()
                    .map(|line| line.trim_end().to_owned() + "\n")
                    .collect::<String>()
                    .into(),
                "",
            ),
            (utf16(&format!("\u{feff}{text}"), u16::to_le_bytes), ""),
            (utf16(&text, u16::to_be_bytes), ""),
            (latin1(&text), "--encoding latin1"),
            (gzip(&text), ""),
        ]);
    }
}

#[test]
fn xml_as_producers_write_it() {
    let text = plif(PEOPLE);
    let shout = |name: &str| name.to_uppercase().replace('-', "_");
    let names = ["patron-record", "z303-name", "record-action", "match-id", "p-file-20"];
    all_load_alike(&[
        (latin1(&format!("  <?xml version='1.0' encoding='ISO-8859-1'?>{text}")), ""),
        (names.iter().fold(text.clone(), |text, name| text.replace(name, &shout(name))).into(), ""),
        (
            text.replace('<', "<p:")
                .replace("<p:/", "</p:")
                .replace("<p:z303>", "<p:z303 xmlns:p='urn:x' a='>'>")
                .into(),
            "",
        ),
        (
            text.replace("Sample, Bruno", "<![CDATA[Sample,]]> <!-- c -->Br&#x75;no")
                .replace('\n', "")
                .into(),
            "",
        ),
        (
            text.replace(
                "</z304>",
                "<z304-telephone/><extra><z304-zip>9</z304-zip></extra></z304>",
            )
            .into(),
            "",
        ),
        (
            text.replace(
                "</patron-record>\n<p",
                "</patron-record></p-file-20><?xml version='1.0'?><p-file-20><p",
            )
            .into(),
            "",
        ),
        (
            segment_xml(PEOPLE)
                .replace("USER-KEY-REC>", "LOGIN-REC>")
                .replace("LOGIN>", "z308-key-data>")
                .into(),
            "",
        ),
    ]);
}

#[test]
fn standard_input_and_several_files_are_one_run() {
    let site = Sandbox::new();
    site.write("b", flat("z303 U 02 U1; name=Later\nz303 U 02 U9", by_bytes));
    site.pipe(gzip(&plif(ADA)), "load - b")
        .rejects("Record 2, line 2 of b: no patron")
        .says("on line 2 of standard input")
        .says("Read 3");
    site.write("cut", &plif(BRUNO)[..200]).write("good", plif(BRUNO)).run("load good cut").exits(2);
    assert_eq!(site.get("z303", "name"), "Later");
}

#[test]
fn what_is_skipped_or_guessed_is_said_once() {
    let odd = plif(&format!(
        "{ADA} | z304 A; zap=1; address-1=R&D\n{BRUNO} | z304 A; zap=2; address-1=A & B; address-2=<b>x</b>"
    ));
    let site = Sandbox::new();
    let run = site
        .load_file(odd.replace("</z303>", "<z304-zip>1</z304-zip>stray</z303>"), "--report r.txt");
    insta::assert_snapshot!(run);
    assert_eq!(site.get("z304", "address-1"), "R&D; A & B");
}

#[test]
fn reading_resumes_after_a_broken_record() {
    let text = plif("z303 A 00 P0; name=A\nz303 A 00 P1; name=BREAK\nz303 A 00 P2; name=C");
    for broken in [
        "a < b",
        "<b>",
        "</z303>",
        "<a href='>",
        "<!-- open",
        "<![CDATA[",
        "&nbsp;",
        "</z303-name></z303><patron-record",
    ] {
        let site = Sandbox::new();
        site.load_file(text.replace("BREAK", broken), "")
            .rejects("Record 2, line 3")
            .says("9006 Unable to read record. cur-id P1.");
        assert!(site.get("z303", "id").starts_with("P0"), "{broken}");
        assert!(!site.get("z303", "id").contains("P1"), "{broken}");
        assert!(site.get("z303", "id").ends_with("P2") || broken.ends_with("record"), "{broken}");
    }
}

#[test]
fn sections_never_pass_to_the_previous_patron() {
    let text = segment_xml(&format!("{ADA}\n{BRUNO}"));
    let (first, second) = text.split_at(text.rfind("<USER-REC>").unwrap());
    let site = Sandbox::new();
    site.load_file(first.to_owned() + &second.replace("USER-REC>", "USR-REC>"), "")
        .says("unknown element <USR-REC>");
    assert_eq!(site.ids(), "00 ID000001; 01 B1; 02 U1");
}

#[test]
fn a_file_that_cannot_be_read_to_its_end_stores_nothing() {
    let (xml, lines) = (plif(PEOPLE), flat(PEOPLE, by_bytes));
    let site = Sandbox::with(&[ADA]);
    let before = site.tables();
    for (file, cause) in [
        (Vec::new(), "empty"),
        (b"<?xml version='1.0'?>\n".to_vec(), "cut off"),
        (xml.replace("</p-file-20>", "").into(), "cut off: it ends on line 5, inside <p-file-20>"),
        (xml.as_bytes()[..xml.len() - 60].to_vec(), "cut off"),
        (lines.as_bytes()[..lines.len() - 700].to_vec(), "cut off: it ends on line 2"),
        (gzip(&xml)[..200].to_vec(), "damaged or cut off"),
        (latin1(&xml), "line 2 is not valid UTF-8. Name the file's encoding with --encoding"),
        (format!("<?xml version='1.0' encoding='ISO-8859-1'?>{xml}").into(), "--encoding utf-8"),
        (b"<html><body>Not found</body></html>".to_vec(), "root element"),
        (b"id,name\n1,Ada\n".to_vec(), "neither XML nor in the flat format"),
    ] {
        site.load_file(file, "").exits(2).says(cause).reports("");
        assert_eq!(site.tables(), before, "{cause}");
    }
    site.load_file("<p-file-20/>", "").exits(0).says("Read 0");
}

#[test]
fn a_flat_line_is_never_read_askew() {
    let line =
        flat("z303 A 02 U1; name=A | z308 A 02 U1; verification=S3cret | z305 A LAW 01", by_bytes);
    for (broken, cause) in [
        (line.replacen("  ", " ", 1), "three two-digit counts"),
        (line.replace("010001A", "010101A"), "segment 4 should be a BOR-REC"),
        (line.replace("010001A", "010000A"), "text follows the last segment"),
        (line.replace("S3cret", "S3cret!!"), "segment 3 should be a BOR-REC"),
    ] {
        let site = Sandbox::new();
        site.load_file(broken + &flat(BRUNO, by_bytes), "")
            .rejects(cause)
            .says("cur-id U1.")
            .never_says("S3cret");
        assert_eq!(site.get("z303", "name"), "Sample, Bruno");
    }
}

#[test]
fn an_index_picks_a_field_of_its_series() {
    let site = Sandbox::new();
    let send = |fields: &str| {
        site.load_file(flat(&format!("z303 A 00 P1; name=A; {fields}"), by_bytes), "")
    };
    send("index=2; delinq=07").exits(0);
    send("delinq=08").exits(0).says("DELINQ-INDEX is blank");
    send("index=4; delinq=09").rejects("DELINQ-INDEX is \"4\"");
    assert_eq!(site.get("z303", "delinq-1 delinq-2 delinq-3"), "00|07|00");
}

#[test]
fn the_limits_reject_one_record() {
    for (record, cause) in [
        (format!("z303 A 00 P1; name={}", "x".repeat(70_000)), "64 KiB"),
        (format!("z303 A 00 P1; name={}", "x".repeat(5 << 20)), "over the limit"),
        (format!("z303 A 00 P1; name={}", "<a>".repeat(100_000)), "32 deep"),
        (format!("z303 A 00 P1; name=A{}", " | z304 X".repeat(1000)), "1,000 sections"),
    ] {
        let site = Sandbox::new();
        let run = site.load(&format!("{record}\n{BRUNO}"), "--rejects rejects.xml").rejects(cause);
        assert!(run.stdout.len() < 1000);
        assert_eq!(site.get("z303", "name"), "Sample, Bruno");
    }
}

#[test]
fn no_entity_is_expanded_and_nothing_external_is_opened() {
    let site = Sandbox::new();
    site.write("private", "hidden");
    let doctype = "<!DOCTYPE p-file-20 [<!ENTITY X SYSTEM 'private'> <!ENTITY y 'inner'>]>";
    site.load_file(
        doctype.to_owned() + &plif("z303 A 00 P1; name=&X;\nz303 A 00 P2; name=&y;"),
        "",
    )
    .says("2 rejected")
    .never_says("hidden");
}

#[test]
fn inspect_shows_and_converts() {
    let site = Sandbox::with_samples();
    insta::assert_snapshot!(
        site.write("one", flat(PEOPLE, by_bytes) + "A02U3 short\n").run("inspect one")
    );
    all_load_alike(&[(
        site.write("two", flat(PEOPLE, by_characters))
            .run("inspect two --format xml")
            .exits(0)
            .stdout
            .into(),
        "",
    )]);
    assert!(!site.path("patrons.db").exists());
}
