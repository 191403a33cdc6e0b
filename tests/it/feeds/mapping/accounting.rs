//! Every row of a table is loaded, rejected, skipped or visibly passed over.

use itertools::Itertools;
use proptest::prelude::*;

use super::RIGHTS;
use crate::support::xlsx::{workbook, zipped};
use crate::support::{Sandbox, TODAY, strategy, utf16};

const REPORT: &str = "Students\nid,name,level\n1001,Ada Example,UG\n1002,Bruno Sample,PG\n\
    Subtotal,Law,2\nID,LEVEL,NAME\n1003,UG,Kofi Mock\n1004,UG,\n\n4 rows selected.\n";

#[test]
fn each_report_names_the_rows_that_were_passed_over() {
    let site = Sandbox::new();
    let keys = "[input]\nwhere = \"level != 'PG'\"";
    site.named(REPORT, keys, "--report r.xml --report r.jsonl --report r.html").exits(1);
    assert_eq!(site.get("z303", "name"), "Ada Example; Kofi Mock");
    let reasons = [
        "1 was passed over, because it is a title",
        "5 was passed over, because it is a total",
        "6 was passed over, because it repeats",
        "10 was passed over, because it states",
    ];
    let inspected = site
        .run("inspect feed --map m.toml")
        .says("Rows: 8. Read as records: 3. Skipped by the mapping: 1. Passed over: 4.");
    for text in [site.read("r.xml"), site.read("r.jsonl"), site.read("r.html"), inspected.stdout] {
        assert!(reasons.iter().all(|reason| text.contains(reason)), "{text}");
    }
    assert!(site.read("r.xml").contains(r#"skipped="1" passed-over="4" rows="8""#));
    site.run("diff r.xml r.jsonl").exits(0);
}

#[test]
fn an_id_pattern_replaces_the_guess() {
    let site = Sandbox::new();
    let sheet = "id,name\nguest,Kofi Mock\n1001,Ada Example\nT2,2\nTotal,3\n";
    site.named(sheet, "[input]\nid-pattern = 'T?[0-9]+'", "--rejects r.csv")
        .rejects("\"guest\" does not fit the id-pattern")
        .says("1 rejected");
    assert_eq!(site.get("z303", "id"), "1001; T2");
    site.run("load r.csv --map m.toml").rejects("does not fit");
    site.named(r#"[{"id": "x1", "name": "Mock"}]"#, "[input]\nid-pattern = '[0-9]+'", "").exits(1);
    site.named("id,name\n123.456.789,Mock\n", "", "").rejects("separators between its digits");
    site.named("id,name\n123.456.789,Mock\n", "[input]\nid-pattern = '[0-9.]+'", "").exits(0);
    site.named(sheet, "[input]\nid-pattern = '('", "").exits(2).says("input.id-pattern");
}

#[test]
fn a_person_above_the_header_is_not_a_title() {
    let sheet = "1000,Zoe Test\nid,name\n1001,Ada Example\n";
    Sandbox::new().named(sheet, "", "").rejects("\"1000\"").says("1 new");
}

#[test]
fn a_query_that_failed_or_lost_rows_stores_nothing() {
    for ending in [
        "ERROR:\nORA-01722: invalid number\n\n1 row selected.\n",
        "\n1,200 rows selected.\n",
        "name,id,x\nid,name\n2 rows selected.\n",
    ] {
        let text = format!("id,name,note\n1001,Ada Example,a\n{ending}");
        for sheet in [workbook(&text), text.clone().into()] {
            Sandbox::new().named(sheet, "", "").exits(2);
        }
    }
}

#[test]
fn ordinary_files_that_look_odd_are_read() {
    let padded = format!(
        "id,name,note\n{}",
        format!("1001,Zoë Müller,Law{}\n", " ".repeat(9000)).repeat(2000)
    );
    let fixed = "[input]\nfixed = { id = [1, 5], name = [6, 17], note = [18, 20] }";
    for (sheet, keys, options) in [
        (b"Search: everyone\nid,name,note\n1001,Zo\xc3\xab M\xc3\xbcller,Law\n".to_vec(), "", ""),
        ("<Confidential>\nid,name,note\n1001,Zoë Müller,Law\n".into(), "", ""),
        ("1001|Zoë Müller|Law\n".into(), "[input]\ncolumns = ['id', 'name', 'note']", ""),
        ("1002 Bo Sample   Law\n1001 Zoë MüllerLaw\n".into(), fixed, ""),
        (
            b"id,name,note\n1001,Zo\xc3\xab M\xc3\xbcller,Law\n1002,Ren\xe9,Law\n".to_vec(),
            "",
            "--encoding windows-1252",
        ),
        (zipped(&[("u.csv", padded)]), "", "--brief"),
    ] {
        let site = Sandbox::new();
        site.named(sheet, &format!("note-1 = '{{{{ note }}}}'\n{keys}"), options).exits(0);
        assert!(site.get("z303", "id name note-1").starts_with("1001|Zoë Müller|Law"), "{keys}");
    }
}

#[test]
fn a_cell_that_is_merged_down_belongs_to_each_row() {
    let site = Sandbox::new();
    let sheet =
        crate::support::xlsx::workbook_with_merges("id,note\n1001,Law\n1002\n1003\n", &["B2:B3"]);
    site.mapped(sheet, "note-1 = '{{ note }}'", "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "Law; Law; ");
}

#[test]
fn a_oneroster_delta_expires_nobody() {
    let site = Sandbox::new();
    let keys = format!("{RIGHTS}[input]\nmember = 'users.csv'");
    let load = |mode: &str, users: &str| {
        let manifest = format!("propertyName,value\r\nfile.orgs,delta\r\nfile.users,{mode}\r\n");
        site.mapped(
            zipped(&[("manifest.csv", manifest.as_str()), ("users.csv", users)]),
            &keys,
            "--source s --expire-missing",
        )
        .exits(0)
    };
    load("bulk", "id\nP1\nP2\n").never_says("warning");
    load("delta", "id\nP1\n").says("says delta").says("was skipped");
    assert!(!site.get("z305", "expiry-date").contains(TODAY));
}

#[test]
fn the_limits_hold_for_entries_and_for_one_persons_rows() {
    let long = "x".repeat(70_000);
    for feed in
        [format!(r#"{{"id": "P1", "name": "{long}"}}"#), format!("dn: x\nid: P1\nname: {long}\n\n")]
    {
        let site = Sandbox::new();
        site.named(feed, "", "--rejects r.csv").rejects("64 KiB");
        site.run("load r.csv --map m.toml").exits(1);
    }
    let rows = format!("P1,{}\n", "x".repeat(60_000)).repeat(80);
    Sandbox::new()
        .named(format!("id,name\n{rows}P2,Mock\n"), "[input]\nperson = 'id'", "")
        .rejects("4 MiB")
        .says("1 new");
    let site = Sandbox::new();
    let join = "note-1 = '{{ more | length }}'\n[joins.more]\nfile = 'more.csv'\nkey = 'key'\non = 'id'\nmany = true";
    site.write("more.csv", format!("key,text\n{rows}P2,a\n"))
        .mapped("id\nP1\nP2\n", join, "")
        .rejects("4 MiB")
        .says("1 new");
}

const TITLES: [&str; 5] =
    ["", "Students", "Search: active\n", "Report of 2026-12-21,,", "<Internal>"];
const BETWEEN: [&str; 6] =
    ["", "", "id,name,mail", "ID,NAME,MAIL", "\nPage 1 of 9\n", "Subtotal,Law,1"];
const FOOTERS: [&str; 8] = [
    "",
    "Total,#",
    "\n# rows selected.",
    "Yhteensä,#,",
    "\nLevel,Count\nUG,1\nPG,0",
    "END",
    "\nPrinted by the Registry",
    ",Page 2 of 2",
];

proptest! {
    #![proptest_config(strategy::seeded(80))]

    #[test]
    fn known_people_are_loaded_or_named_and_nobody_else_is_stored(
        people in prop::collection::btree_map("[1-9][0-9]{5}|[a-z]{2}[0-9]|guest[a-z]", ("(Ada|Zoë|No|Total)( Example| Müller)", any::<bool>(), 0..BETWEEN.len()), 1..12),
        title in 0..TITLES.len(),
        footer in 0..FOOTERS.len(),
        separator in prop::sample::select(vec![",", ";", "\t", "|"]),
        form in 0..5,
    ) {
        let mut lines = vec![TITLES[title].to_owned(), "id,name,mail".to_owned()];
        for (id, (name, has_mail, between)) in &people {
            lines.push(format!("{id},{name},{}", if *has_mail { "a@example.org" } else { "" }));
            lines.push(BETWEEN[*between].to_owned());
        }
        lines.push(FOOTERS[footer].replace('#', &people.len().to_string()));
        let plain = lines.iter().filter(|line| !line.is_empty()).join("\n") + "\n";
        let text = plain.replace(',', separator);
        let (bytes, options) = match form {
            0 => (workbook(&plain.replace('<', "(")), ""),
            1 => (utf16(&format!("\u{feff}{text}"), u16::to_le_bytes), ""),
            2 => (encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(), "--encoding windows-1252"),
            3 => (text.replace('\n', "\r\n").into_bytes(), ""),
            _ => (text.into_bytes(), ""),
        };
        let site = Sandbox::new();
        let run = site.named(bytes, "", options);
        prop_assert!(run.code < 2, "{plain}\n{run}");
        let stored = site.rows("SELECT lower(z303_id) FROM z303");
        prop_assert!(stored.iter().all(|id| people.contains_key(id)), "{plain}\n{stored:?}");
        for id in people.keys() {
            prop_assert!(stored.contains(id) || run.stdout.contains(&format!("\"{id}\"")), "{id} in\n{plain}\n{run}");
        }
    }
}
