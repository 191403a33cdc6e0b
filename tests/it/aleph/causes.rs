//! The causes of `diff` and `compare`, and the accept file.

use super::diff::ok;
use crate::support::*;
use itertools::Itertools;

fn causes(run: &Run) -> Vec<String> {
    let line = |cause: &serde_json::Value| {
        let mark = if cause["accepted"] == true { " (accepted)" } else { "" };
        format!("{} {}{mark}", cause["patrons"], cause["cause"].as_str().unwrap())
    };
    run.json()["causes"].as_array().unwrap().iter().map(line).collect()
}

/// Aleph writes an extra z305 row for all 50 patrons. For P7 it also writes no address.
fn site_with_reports() -> Sandbox {
    let lines = |extra: &str, n: u32| {
        let address = if n == 7 && !extra.is_empty() { "" } else { ", REWRITE z304" };
        ok(&format!("P{n}"), &format!("REWRITE z303{address}{extra}"))
    };
    let site = Sandbox::new();
    site.write("legacy", (0..50).map(|n| lines(", WRITE z305", n)).join(""));
    site.write("new", (0..50).map(|n| lines("", n)).join(""));
    site
}

const EXTRA_ROW: &str =
    "[[accept]]\ncause = 'only in legacy: 5001 WRITE z305'\nreason = 'Unused.'\n";

#[test]
fn a_rare_cause_is_listed_beside_a_common_one_and_still_counts() {
    let site = site_with_reports();
    site.write("accept", EXTRA_ROW);
    insta::assert_snapshot!(site.run("diff legacy new --brief --accept accept"));
    site.run("diff legacy new --accept accept").says("1  other tables").never_says("P8");
    site.write("accept", format!("{EXTRA_ROW}[[accept]]\npatron = 'p7'\nreason = 'Moved.'"));
    site.run("diff legacy new --accept accept").exits(0).says("all accepted: 50.");
}

#[test]
fn an_entry_with_a_cause_and_a_patron_accepts_only_that() {
    let site = site_with_reports();
    site.write("accept", format!("{EXTRA_ROW}patron = 'P7'"));
    assert_eq!(
        causes(&site.run("diff legacy new --accept accept --format json").exits(1)),
        [
            "49 only in legacy: 5001 WRITE z305",
            "1 only in file20: 5001 REWRITE z304",
            "1 only in legacy: 5001 WRITE z305 (accepted)",
        ]
    );
}

#[test]
fn an_entry_is_valid_until_the_end_of_its_day_and_is_then_named() {
    let site = site_with_reports();
    site.write("accept", format!("\n{EXTRA_ROW}until = 2026-12-21"));
    let run = |options: &str| site.run(&format!("diff legacy new --accept accept -q {options}"));
    run("--now 2026-12-21T23:59:00").says("Patrons who differ: 1.").never_says("valid until");
    for format in ["text", "json", "html"] {
        run(&format!("--now 2026-12-22T00:00:00 --format {format}"))
            .says("accept, line 2: this entry was valid until 2026-12-21")
            .never_says("Unused.");
    }
}

#[test]
fn a_broken_accept_file_is_an_error_that_names_the_line() {
    let site = site_with_reports();
    for (entry, error) in [
        ("[[accept]]\ncause = 'x'", "line 4: this entry has no reason"),
        ("[[accept]]\ncause = 'x'\nreason = ' '", "line 4: this entry has no reason"),
        ("[[accept]]\nreason = 'All.'", "line 4: this entry does not say what it accepts"),
        ("[[accept]]\npatron = ''\nreason = 'All.'", "line 4: this entry has a blank cause"),
        ("[[accept]]\npatorn = 'P1'", "line 5: unknown field `patorn`"),
        ("[[accept]]\npatron = 17", "line 5: invalid type"),
        ("[[acept]]", "line 4: unknown field `acept`"),
        ("until = 'soon'", "line 4: until is not a date"),
        ("until = 2027-02-30", "line 4: "),
        ("[[accept]]\ncause = x y", "line 5: "),
    ] {
        site.write("accept", format!("{EXTRA_ROW}{entry}"));
        site.run("diff legacy new --accept accept --log log")
            .exits(2)
            .says(&format!("accept: {error}"));
    }
    site.run("diff legacy new --accept none").exits(2).says("none: cannot read it");
    assert!(!site.path("log").exists());
    for saved in [
        utf16(EXTRA_ROW, u16::to_le_bytes),
        format!("\u{feff}{}", EXTRA_ROW.replace('\n', "\r\n")).into(),
    ] {
        site.write("accept", saved)
            .run("diff legacy new --accept accept")
            .says("all accepted: 49.");
    }
}

#[test]
fn a_generated_id_in_an_accept_file_is_alephs() {
    let site = Sandbox::new();
    site.write("legacy", ok("ID000051", "REWRITE z303"))
        .write("new", ok("ID000050", "REWRITE z304"));
    let accepting = |patron: &str| {
        site.write("accept", format!("[[accept]]\npatron = '{patron}'\nreason = 'A walk-in.'"));
        site.run("diff legacy new --accept accept")
    };
    accepting("ID000050").exits(1).says("has that ID in file20: ID000051 / ID000050");
    accepting("ID000051").exits(0);
    accepting("ID000051 / ID000050").exits(0);
}

#[test]
fn the_cause_of_a_rejection_names_no_patron() {
    let site = Sandbox::with(&[ADA]);
    site.tab("tab31", &String::from_utf8(sample("tab/tab31")).unwrap());
    let records = [
        "z303 A 00 P1; name=Secret; birth-date=Secret. Give \"it\"",
        "z303 A 00 P2; name=Secret | z308 A 03 B1",
        "z303 U 00 P3",
        "z303 A 00 P4; name=Secret | z305 A SECRE 99 | z304 D 07",
        "z303 A 00 P5; name=Secret<",
    ];
    site.load(&records.join("\n"), "--report r.txt --report r.xml --report r.jsonl").exits(1);
    site.write("legacy", (1..=5).map(|n| ok(&format!("P{n}"), "WRITE z303")).join(""));
    let [text, xml, json] = ["r.txt", "r.xml", "r.jsonl"]
        .map(|report| causes(&site.run(&format!("diff legacy {report} --format json"))).join("\n"));
    assert_eq!([&xml, &json], [&text, &text]);
    insta::assert_snapshot!(text);
}

fn person(n: u32) -> String {
    format!(
        "z303 A 02 U{n}; name=Example, Ada {n} | z304 A 01; zip=AB{n}; address-1=1 Long Lane \
         | z305 A LAW 01 | z308 A 02 U{n} | z308 A 01 B{n}; verification=pin{n}"
    )
}

/// Aleph's tables, in the folder `tables`, have these changes and a walk-in who came first.
fn site_with_tables(changes: &str) -> Sandbox {
    let everyone = (0..10).map(person).join("\n");
    let aleph = Sandbox::with(&["z303 I; name=Dummy, Walk-In", &everyone, changes]);
    aleph.snapshot("tables");
    let site = Sandbox::with(&[&everyone]);
    for table in ["z303", "z304", "z305", "z308"] {
        site.write(&format!("tables/{table}.csv"), aleph.read(&format!("tables/{table}.csv")));
    }
    site
}

#[test]
fn compare_says_how_a_field_differs() {
    let site = site_with_tables(
        "z303 X 02 U0 | z304 U 01; zip=; address-1=1 LONG  LANE
         z303 X 02 U1 | z304 U 01; zip=; address-1=1 Long; telephone=555
         z303 X 02 U2 | z304 U 01; address-1=1 Long Lane East | z305 U LAW 02; bor-type=UG
         z303 U 02 U3; birth-date=20010203; proxy-for-id=ID000002 | z304 U 01; address-1=2 Elm
         z303 X 02 U4 | z305 A ALEPH 01 | z304 D 01 | z308 U 01; verification=PIN4",
    );
    let run = site.run("compare tables --format json --log log").exits(1);
    insta::assert_snapshot!(causes(&run).join("\n"));
    let log = site.read("log").to_uppercase();
    for personal in ["EXAMPLE", "DUMMY", "LANE", "ID0000", "U4", "2001", "555", "PIN4"] {
        assert!(!log.contains(personal), "{personal} is in {log}");
    }
}

#[test]
fn a_walk_in_is_not_taken_for_the_patron_whom_aleph_lacks() {
    // Aleph's walk-in has the system ID that U0 has here.
    let site = site_with_tables("z303 D 02 U0");
    site.write("accept", "[[accept]]\npatron = 'ID000001'\nreason = 'A walk-in.'");
    site.write("file20.toml", "accept = 'accept'");
    assert_eq!(
        causes(&site.run("compare tables --format json").exits(1)),
        ["1 only in file20: the whole patron", "1 only in Aleph: the whole patron (accepted)"]
    );
    site.load("", "--accepted accept").exits(2).says("it is the accept file");
}

#[test]
fn compare_counts_apart_what_is_accepted_and_whom_the_feed_does_not_name() {
    let site = site_with_tables("z303 U 02 U1; note-1=Desk\nz303 X 02 U2 | z305 U LAW 02");
    let before = site.read("patrons.db");
    site.write("feed", feed::plif(&[person(2), person(3)].join("\n")));
    site.write(
        "accept",
        "[[accept]]\ncause = 'z305-bor-status: 02 in Aleph, 01 here'\nreason = 'New.'",
    );
    site.run("compare tables --feed feed").exits(1).says("does not name: 2. They do not count.");
    site.run("compare tables --accept accept").exits(1).never_says("bor-status");
    let both =
        |options: &str| site.run(&format!("compare tables --feed feed --accept accept {options}"));
    insta::assert_snapshot!(
        ["", "--brief", "--format json", "--format jsonl"]
            .map(|options| both(options).exits(0).stdout)
            .join("\n")
    );
    site.write("accept", "[[accept]]\npatron = 'B2'\nreason = 'New.'");
    both("").exits(0);
    assert_eq!(site.read("patrons.db"), before);
}
