//! Dry runs, rejects, guards, and expiring the missing.

use crate::support::feed::{by_bytes, flat, plif, segment_xml};
use crate::support::*;

fn people(numbers: std::ops::Range<u32>, fields: &str) -> String {
    numbers.map(|number| format!("z303 A 00 P{number}; name=A{fields}\n")).collect()
}

#[test]
fn a_dry_run_shows_old_and_new_and_leaves_no_trace() {
    let site = Sandbox::new();
    site.load(ADA, "--dry-run").exits(0).says("z303-name: \"Example, Ada\"");
    assert_eq!(site.files(), "feed");
    site.load(ADA, "");
    let before = site.read("patrons.db");
    insta::assert_snapshot!(site.load(
        "z303 U 02 U1; title=Dr | z308 I 01 B9; verification=1234\nz303 U 02 U9",
        "--dry-run"
    ));
    assert!(site.read("patrons.db") == before);
}

#[test]
fn a_rejects_file_loads_once_mended() {
    let records = format!(
        "{ADA}\nz303 A 02 U2; name=A --> B; birth-date=20010230 | z308 A 02 U2; verification=1234"
    );
    for file in [plif(&records), segment_xml(&records), flat(&records, by_bytes)] {
        let site = Sandbox::new();
        site.load_file(file, "--rejects rejects.xml").exits(1);
        let rejects = site.read("rejects.xml");
        assert!(rejects.contains("is not a real date") && !rejects.contains("Ada"), "{rejects}");
        site.load_file(rejects.replace("20010230", "20010228"), "--rejects rejects.xml")
            .exits(0)
            .says("Read 1: 1 new");
        site.pipe("1234", "verify U2").exits(0);
        site.run("load rejects.xml").says("Read 0");
    }
}

#[test]
fn unreadable_records_are_kept_as_they_were_sent() {
    for (file, fault, mended) in [
        (plif("z303 A 00 P1; name=A < B"), "A < B", "A &lt; B"),
        (flat(ADA, by_bytes).replace("020000", "030000"), "030000", "020000"),
    ] {
        let site = Sandbox::new();
        site.load_file(file, "--rejects rejects.xml").reports("9006");
        site.load_file(site.read("rejects.xml").replace(fault, mended), "").exits(0).says("1 new");
    }
}

#[test]
fn each_guard_stops_the_run_just_past_its_limit() {
    let night = people(0..3, "; title=Dr")
        + &people(20..24, "")
        + "z303 D 00 P8\nz303 D 00 P9\nz303 U 00 P99";
    for (guard, allowed, stopping) in [
        ("changed", "3", "2"),
        ("changed", "30%", "29.9%"),
        ("new", "40%", "3"),
        ("deleted", "2", "10%"),
        ("rejects", "10%", "0"),
    ] {
        let site = Sandbox::with(&[&people(0..10, "")]);
        let before = site.tables();
        site.load(&night, &format!("--max-{guard} {stopping} -q"))
            .exits(3)
            .says(&format!("--max-{guard} {stopping}"))
            .says("1 too many");
        assert_eq!((site.tables(), site.rows("SELECT id FROM run").len()), (before, 1));
        site.load(&night, &format!("--max-{guard} {allowed}")).exits(1).says("Stored as run 2");
    }
    Sandbox::new().load(ADA, "--max-new lots").exits(2);
}

#[test]
fn a_stopped_runs_report_claims_nothing() {
    let site = Sandbox::new();
    insta::assert_snapshot!(site.load(
        &format!("{ADA}\nz303 U 02 U9"),
        "--max-new 0 --report - --report r.xml --report r.jsonl --report r.html"
    ));
    for report in ["r.xml", "r.jsonl", "r.html"].map(|name| site.read(name)) {
        assert!(
            report.contains("Nothing was stored")
                && report.contains("U9")
                && !report.contains("Succeeded"),
            "{report}"
        );
    }
}

const FULL: &str = "--source students --expire-missing";

fn students() -> Sandbox {
    let site = Sandbox::with(&["z303 A 00 STAFF; name=S | z305 A LAW 01; expiry-date=20300101"]);
    let rights =
        "z305 A LAW 01; expiry-date=20300101 | z305 A MED 01 | z305 A OLD 01; expiry-date=20200101";
    site.load(&format!("{ADA} | {rights}\n{BRUNO} | z305 A LAW 01; expiry-date=20300101"), FULL)
        .exits(0);
    site.load("z303 X 02 U1 | z305 A ART 01; expiry-date=20300101", "--source guests").exits(0);
    site
}

fn expiries(site: &Sandbox) -> String {
    site.get("z305", "expiry-date").replace(';', "")
}

#[test]
fn missing_patrons_expire_and_returning_ones_get_their_date_back() {
    let site = students();
    let before = expiries(&site);
    insta::assert_snapshot!(site.load("z303 X 02 U2", FULL));
    assert_eq!(expiries(&site), "20300101 20261221 20261221 20200101 20300101 20300101");
    site.load("z303 X 02 U2", &format!("{FULL} --now 2026-12-22T03:00:00")).reports("");
    site.load(&format!("{ADA} | z305 A LAW 01\n{BRUNO}"), FULL)
        .says("1 changed")
        .says("former expiry-date");
    assert_eq!(expiries(&site), before);
    site.load(BRUNO, FULL);
    site.load(&format!("{ADA} | z305 A LAW; expiry-date=20280101"), "--source students");
    assert_eq!(expiries(&site), before.replacen("20300101 20300101", "20300101 20280101", 1));
}

#[test]
fn expiry_is_skipped_withheld_guarded_and_undone() {
    let site = students();
    let before = expiries(&site);
    site.load("", FULL).exits(0).says("the feed is empty");
    site.load("z303 U 02 U9", FULL).exits(1).says("because records were rejected");
    site.load(BRUNO, &format!("{FULL} --keep expiry-date")).says("0 changed");
    site.load(BRUNO, &format!("{FULL} --max-changed 0")).exits(3);
    site.load(BRUNO, "--expire-missing").exits(2).says("needs --source");
    site.load(BRUNO, FULL).says("1 changed");
    site.run("undo").exits(0);
    site.run("protect U1 D");
    site.load(BRUNO, FULL).says("5042").says("0 changed");
    assert_eq!(expiries(&site), before);
}

#[test]
fn loading_mended_rejects_or_a_partial_export_expires_nobody() {
    let site = students();
    let before = expiries(&site);
    site.load("z303 U 02 U1; birth-date=20010230", "--rejects rejects").exits(1);
    site.write("rejects", site.read("rejects").replace("20010230", "20010228"));
    site.run("export U1 --output one").exits(0);
    for file in ["rejects", "one"] {
        site.run(&format!("load {file} {FULL}")).exits(0).says("only some patrons");
        assert_eq!(expiries(&site), before);
    }
    // Beside the full feed, they are part of it.
    site.write("full", feed::plif("z303 X 02 U2"))
        .run(&format!("load full one {FULL}"))
        .exits(0)
        .says("skipped");
}
