//! The ways in which segment XML may be written.

use crate::support::*;

const USER: &str = "<ACTION>A</ACTION><MATCH-ID-TYPE>02</MATCH-ID-TYPE><MATCH-ID>U1</MATCH-ID>";
const NAME: &str = "<NAME>Example, Ada</NAME>";
const OTHERS: &str = "
    <USER-KEY-REC><ACTION>I</ACTION><KEY-TYPE>02</KEY-TYPE><KEY-DATA>U1</KEY-DATA></USER-KEY-REC>
    <ADDR-REC><ACTION>A</ACTION><TYPE>01</TYPE><ZIP>00101</ZIP></ADDR-REC>
    <BOR-REC><ACTION>A</ACTION><SUB-LIBRARY>LAW</SUB-LIBRARY><STATUS>01</STATUS></BOR-REC>";

fn load(site: &Sandbox, records: &str) -> Run {
    site.load_file(format!("<p-file-20>{records}</p-file-20>"), "")
}

#[test]
fn segments_inside_their_user_rec_are_read_as_if_they_followed_it() {
    let plain = Sandbox::new();
    let report =
        load(&plain, &format!("<USER-REC>{USER}{NAME}</USER-REC>{OTHERS}")).exits(0).stdout;
    assert_eq!(plain.ids(), "00 ID000001; 01 ID000001; 02 U1");
    for nested in [
        format!("<USER-REC>{USER}{NAME}{OTHERS}</USER-REC>"),
        format!("<USER-REC>{USER}{OTHERS}{NAME}</USER-REC>"),
        format!("<patron-record><USER-REC>{USER}{NAME}{OTHERS}</USER-REC></patron-record>"),
    ] {
        let site = Sandbox::new();
        assert_eq!(load(&site, &nested).exits(0).never_says("skipped").stdout, report);
        assert_eq!(site.tables(), plain.tables());
    }
}

#[test]
fn a_user_rec_without_an_end_tag_is_one_rejection() {
    let next = format!("<USER-REC>{}{NAME}</USER-REC>", USER.replace("U1", "U2"));
    let run = load(&Sandbox::new(), &format!("<USER-REC>{USER}{NAME}{OTHERS}{next}"));
    run.rejects("the XML is broken inside <USER-REC>").says("Read 2: 1 new");
}

#[test]
fn the_hint_for_an_unknown_name_is_allowed_at_that_place() {
    let hint = |records: String, name: &str| {
        load(&Sandbox::new(), &records).says(&format!("The nearest known name is <{name}>."));
    };
    let user = |inside: &str| format!("<USER-REC>{USER}{NAME}{inside}</USER-REC>");
    hint(user("") + "<USER-KEY-RECORD/>", "USER-KEY-REC");
    hint(user("<USER-KEY-RECORD/>"), "USER-KEY-REC");
    hint(format!("<patron-record>{}<z3O8/></patron-record>", user("")), "z308");
    hint(user("<USER-KEY-REC><KEY-DAT>U1</KEY-DAT></USER-KEY-REC>"), "key-data");
    hint(format!("<patrons>{}</patrons>", user("")), "patron-record");
    hint(user("<z308><LOGIN>U1</LOGIN></z308>"), "z308-key-data");
    hint(user("<z308><z308-key-dat>U1</z308-key-dat></z308>"), "z308-key-data");
}

#[test]
fn the_manuals_example_loads() {
    let page = std::fs::read_to_string(project().join("docs/inputs.md")).unwrap();
    let mut blocks = page.split("```xml\n").skip(1).filter_map(|rest| rest.split("```").next());
    let site = Sandbox::new();
    site.load_file(blocks.find(|xml| xml.contains("<USER-KEY-REC>")).unwrap(), "")
        .never_says("skipped")
        .reports("WRITE z303, WRITE z304, WRITE z305, WRITE z308, WRITE z308, WRITE z308");
    site.pipe("4711", "verify 29000000000100").exits(0);
}
