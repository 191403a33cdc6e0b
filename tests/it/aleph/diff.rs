use crate::feeds::reports::GERMAN;
use crate::support::*;
use itertools::Itertools;

pub const SOUND: &str = "9002 Unable to process record due to problems in other records\n";

/// `ok("P1", "WRITE z303, WRITE z308")` gives those lines of a report.
pub fn ok(id: &str, lines: &str) -> String {
    lines
        .split(", ")
        .map(|line| format!("5001 Succeeded to {}. cur-id {id}.\n", line.replace(' ', " table ")))
        .collect()
}

pub fn failed(id: &str, table: &str) -> String {
    format!("9001 check_{table} routine failed. Can not ins/upd record. cur-id {id}.\n")
}

pub fn diff(legacy: impl AsRef<[u8]>, new: impl AsRef<[u8]>, options: &str) -> Run {
    Sandbox::new()
        .write("legacy", legacy)
        .write("new", new)
        .run(&format!("diff legacy new {options}"))
}

/// Each message of a text report as Aleph's three elements, in `wrapper` if there is one.
fn elements(report: &str, wrapper: &str) -> String {
    let (open, close) = if wrapper.is_empty() {
        Default::default()
    } else {
        (format!("<{wrapper}>"), format!("</{wrapper}>"))
    };
    report.lines().map(|line| format!("{open}<action>WRITE</action><msg-code>{}</msg-code><msg-desc>{}</msg-desc>{close}\n", &line[..4], &line[5..])).collect()
}

#[test]
fn each_kind_of_difference() {
    let (usual, other) = (ok("P1", "REWRITE z303, WRITE z308"), ok("P2", "REWRITE z303"));
    let rejected = SOUND.to_owned() + &failed("P1", "z308");
    for (kind, legacy, new, always_counts) in [
        ("verdict", ok("P2", "REWRITE z304") + &rejected, other.clone() + &usual, true),
        ("one_side", usual.clone(), other, true),
        ("other_action", ok("P1", "REWRITE z303, REWRITE z308"), usual.clone(), true),
        (
            "restricted",
            usual.replace(". cur", " with modification restrictions. cur").replace("5001", "5042"),
            usual.clone(),
            true,
        ),
        (
            "unknown_message",
            usual.clone() + "0077 Something odd. cur-id P1.\n",
            usual.clone(),
            true,
        ),
        ("real_delete", ok("P1", "REWRITE z303, DELETE z308, WRITE z308"), usual.clone(), true),
        (
            "closing_delete",
            usual.clone() + &ok("P1", "DELETE z308, DELETE z308"),
            usual.clone(),
            false,
        ),
        ("sound_sections", rejected.clone() + SOUND, rejected.clone(), false),
        ("line_order", ok("P1", "WRITE z308, REWRITE z303"), usual, false),
        ("generated_id", ok("AB17", "WRITE z303"), ok("ID000001", "WRITE z303"), false),
        ("number", rejected.replace("9001", "0012"), rejected, false),
    ] {
        diff(&legacy, &new, "").exits(i32::from(always_counts));
        insta::assert_snapshot!(kind, diff(&legacy, &new, "--strict").exits(1));
    }
}

#[test]
fn each_legacy_form() {
    let ours = ok("PÉ1", "REWRITE z303, WRITE z308")
        + SOUND
        + &failed("P2", "z305")
        + &ok("P3", "DELETE z304");
    let (head, tail) = ours.split_at(ours.find(SOUND).unwrap());
    let document = |report: &str| {
        format!(
            "## - XML_XSL\n<?xml version=\"1.0\"?>\n<printout>{}</printout>\n",
            elements(report, "section-02")
        )
    };
    for (form, legacy) in [
        ("no_wrapper", elements(&ours, "").into_bytes()),
        ("one_document", document(&ours).into()),
        ("several_documents", (document(head) + &document(tail)).into()),
        ("latin1", document(&ours).chars().map(|c| c as u8).collect()),
        (
            "numbered_lines",
            ours.replace("Succeeded", "Successed").replace(".\n", "     .\r\n").into(),
        ),
        ("bare_lines", ours.lines().map(|line| &line[5..]).join("\n").into()),
    ] {
        diff(&legacy, &ours, "--strict").exits(0);
        insta::assert_snapshot!(form, diff(&legacy, ok("P9", "REWRITE z303"), "--format json"));
    }
}

#[test]
fn a_line_with_no_id_belongs_to_its_wrapper_or_else_its_neighbour() {
    let conflict = "9003 Cannot update/delete Z308 record. Login record belongs to another user.\n";
    let records =
        [failed("P1", "z304") + SOUND + SOUND, SOUND.to_owned() + conflict, failed("P3", "z303")];
    let wrapped = records
        .iter()
        .map(|record| format!("<patron>{}</patron>", elements(record, "line")))
        .join("");
    let lengths = |legacy: String| {
        let new = format!(
            "<all><one>{}</one></all>",
            elements(&ok("P9", "REWRITE z303, REWRITE z304"), "")
        );
        let differences = diff(legacy, new, "--format json").json()["differences"].take();
        differences
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|difference| Some(difference["legacy"]["lines"].as_array()?.len()))
            .sorted()
            .collect_vec()
    };
    assert_eq!(lengths(format!("<all>{wrapped}</all>")), [1, 2, 3]);
    assert_eq!(
        lengths(
            ok("P0", "REWRITE z303")
                + SOUND
                + &failed("P1", "z305")
                + SOUND
                + &ok("P2", "REWRITE z303")
        ),
        [1, 1, 3]
    );
}

#[test]
fn new_patrons_pair_in_file_order_even_where_their_ids_overlap() {
    let people = |first: usize| {
        (0..3)
            .map(|n| {
                ok(
                    &format!("ID{:06}", first + n),
                    &format!("WRITE z303{}", ", WRITE z304".repeat(n)),
                )
            })
            .collect_vec()
    };
    diff(people(2).concat(), people(1).concat(), "").exits(0);
    let with_gap = [&people(1)[0], &people(1)[2]].map(String::as_str).concat();
    diff(with_gap, people(1).concat(), "")
        .says("Patrons who differ: 1")
        .says("ID000002: only in the new report");
    let one_rejected = SOUND.to_owned() + &failed("U1", "z305") + &people(0)[1..].concat();
    diff(one_rejected, people(1).concat(), "")
        .says("Patrons who differ: 1")
        .says("U1 / ID000001: accepted on one side");
}

#[test]
fn the_sample_and_a_sites_own_wording() {
    let site = Sandbox::with_samples();
    site.write("german", GERMAN)
        .run("load samples/patrons.xml --dry-run --messages german --report german.txt");
    site.run("load samples/patrons.xml --report report.xml");
    insta::assert_snapshot!(site.run("diff samples/legacy-report.xml report.xml"));
    site.run("diff german.txt report.xml --strict --messages german").exits(0);
    site.run("diff german.txt report.xml").exits(1);
    let coloured = site
        .command("diff samples/legacy-report.xml report.xml")
        .env("CLICOLOR_FORCE", "1")
        .output()
        .unwrap();
    Run::from(coloured).says("\x1b[31m");
}

#[test]
fn what_is_no_whole_report_is_an_error() {
    let site = Sandbox::new();
    site.load(ADA, "--report r.xml --report r.txt --report r.jsonl --report r.html");
    for (file, cause) in [
        (String::new(), "no messages"),
        ("Dear colleague,\n".into(), "no messages"),
        ("<printout/>".into(), "no messages"),
        (site.read("feed"), "no messages"),
        (site.read("r.html"), "HTML"),
        (site.read("r.xml").split("</record>").next().unwrap().into(), "cut off"),
        (site.read("r.xml")[..200].into(), "cut off"),
        (site.read("r.jsonl")[..300].into(), "cut off"),
        (site.read("r.txt")[..70].into(), "cut off"),
        (site.read("r.txt").strip_suffix("1.\n").unwrap().into(), "cut off"),
    ] {
        diff(&file, &file, "").exits(2).says(cause);
    }
    site.load("", "--report r.xml --report r.txt --report r.jsonl");
    site.run("diff r.xml r.txt").exits(0);
    site.run("diff r.jsonl r.xml").exits(0);
}
