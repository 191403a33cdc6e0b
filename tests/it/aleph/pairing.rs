//! How `diff` pairs patrons whose generated IDs cannot be trusted, and what it says of lost IDs.

use super::diff::{SOUND, diff, failed, ok};
use crate::support::*;
use itertools::Itertools;

/// The lines of a stored patron. Patrons have up to three addresses, in no regular order.
fn stored(id: usize, person: usize, extra: &str) -> String {
    let addresses = ", REWRITE z304".repeat(person * person / 7 % 4);
    ok(&format!("ID{id:06}"), &format!("REWRITE z303{addresses}{extra}"))
}

fn alike(ids: impl IntoIterator<Item = usize>) -> Vec<String> {
    ids.into_iter().map(|id| stored(id, 0, "")).collect()
}

/// Returns each cause with its examples.
fn causes(legacy: &[String], new: &[String]) -> Vec<String> {
    let result = diff(legacy.concat(), new.concat(), "--format json").json();
    let line = |cause: &serde_json::Value| {
        let examples = cause["examples"].as_array().unwrap().iter().map(|id| id.as_str().unwrap());
        format!("{}: {}", cause["cause"].as_str().unwrap(), examples.format(", "))
    };
    result["causes"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn drifted_ids_are_no_difference_and_hide_none() {
    let drifted = |person: usize| person + person / 20;
    let mut legacy = (1..200).map(|person| stored(drifted(person), person, "")).collect_vec();
    let mut new = (1..200).map(|person| stored(person, person, "")).collect_vec();
    diff(legacy.concat(), new.concat(), "").exits(0).says("their generated IDs differ: 180.");
    diff(legacy.concat(), new.concat(), "--strict").exits(1).says("180  another generated ID");
    legacy[49] = SOUND.to_owned() + &failed("ID000052", "z305");
    new[99] = stored(100, 100, ", WRITE z305");
    legacy.remove(149);
    assert_eq!(
        causes(&legacy, &new),
        [
            "rejected only by legacy: 9001 z305: ID000052 / ID000050",
            "only in file20: the record of a stored patron: ID000150",
            "only in file20: 5001 WRITE z305: ID000105 / ID000100",
        ]
    );
}

#[test]
fn among_patrons_with_the_same_lines_the_missing_one_is_found() {
    let legacy = alike((1..=60).filter(|&person| person != 25).map(|person| person + 3));
    assert_eq!(
        causes(&legacy, &alike(1..=60)),
        ["only in file20: the record of a stored patron: ID000025"]
    );
}

#[test]
fn reports_whose_ids_agree_pair_in_any_order() {
    let mut new = alike(1..=60);
    new[40] = stored(41, 0, ", WRITE z305");
    let in_order = (1..=60).filter(|&id| id != 5).collect_vec();
    let shuffled = in_order.iter().copied().sorted_by_key(|id| id * 37 % 61).collect_vec();
    for ids in [in_order, shuffled] {
        assert_eq!(
            causes(&alike(ids), &new),
            [
                "only in file20: the record of a stored patron: ID000005",
                "only in file20: 5001 WRITE z305: ID000041",
            ]
        );
    }
}

#[test]
fn a_difference_that_every_patron_has_shifts_no_pairs() {
    let legacy = (1..400).map(|person| stored(person + 7, person, ", REWRITE z304")).collect_vec();
    let new = (1..400).map(|person| stored(person, person, "")).collect_vec();
    let result = diff(legacy.concat(), new.concat(), "--format json").json();
    assert_eq!(result["causes"].as_array().unwrap().len(), 1, "{}", result["causes"]);
    assert_eq!(result["causes"][0]["patrons"], 399);
}

#[test]
fn an_id_that_only_file20_removed_is_a_difference_in_every_format() {
    for (record, cause) in [
        ("z303 A 02 U1 | z308 I 02 U1", Some("an ID of type 03, by replacement")),
        ("z303 X 02 U1 | z308 I 03 C9 | z308 D 01 B1", Some("an ID, by action D")),
        ("z303 U 02 U1 | z308 I 02 U1 | z308 D 03 C1", Some("an ID, by action D")),
        ("z303 A 02 U1 | z308 I 02 U1 | z308 I 03 C1", None),
    ] {
        for dry_run in ["", "--dry-run"] {
            let site = Sandbox::with(&[&format!("{ADA} | z308 A 03 C1")]);
            let reports = "--report - --report r.txt --report r.xml --report r.jsonl";
            let run = site.load(record, &format!("{reports} {dry_run}"));
            let lines = run.messages().into_iter().map(|line| format!("{line}\n"));
            site.write("all", lines.clone().join(""));
            site.write("none", lines.filter(|line| !line.contains("DELETE")).join(""));
            for report in ["r.txt", "r.xml", "r.jsonl"] {
                site.run(&format!("diff all {report} --strict")).exits(0);
                let run = site.run(&format!("diff none {report} --brief"));
                match cause {
                    Some(cause) => {
                        run.exits(1).says(&format!("1  removed only by file20: {cause}"))
                    }
                    None => run.exits(0),
                };
            }
        }
    }
}

#[test]
fn a_lost_id_comes_first_and_a_rejection_shows_its_reason() {
    let site = Sandbox::with(&[BRUNO, &format!("{ADA} | z308 A 03 C1")]);
    site.load("z303 U 02 U2; birth-date=20050230\nz303 U 02 U1 | z308 I 02 U1", "--report r.xml");
    site.write(
        "legacy",
        ok("ID000007", "REWRITE z303") + &ok("ID000008", "REWRITE z303, WRITE z308"),
    );
    insta::assert_snapshot!(site.run("diff legacy r.xml"));
}

#[test]
fn inspect_writes_the_one_record() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    let claims_adas_card = "z303 U 02 U2 | z308 A 01 B1";
    let records =
        format!("{claims_adas_card}\nz303 U 02 U1; birth-date=x\nz303 I; name=C | z308 A 03 C1");
    site.write("feed", feed::plif(&records));
    for (id, text) in [("u1", ">x<"), ("ID000001", ">x<"), ("U2", ">B1<"), ("C1", ">C1<")] {
        let xml =
            site.run(&format!("inspect feed --id {id} --format xml")).exits(0).says(text).stdout;
        assert_eq!(xml.matches("<patron-record>").count(), 1, "{xml}");
        site.load_file(xml, "--dry-run --source s --expire-missing").says("only some patrons");
        site.write("feed", feed::plif(&records));
    }
    site.run("inspect feed --id U9 --format xml").exits(1).says("no record with the ID \"U9\"");
    site.run("inspect feed --id U1 --format xml --db none.db").exits(0).says(">x<");
    assert!(!site.path("none.db").exists());
}
