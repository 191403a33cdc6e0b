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
            "rejected only by legacy: 9001 check_z305 routine failed: ID000052 / ID000050",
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
fn a_rejection_that_names_nobody_is_told_from_the_one_before_it() {
    let [both, other] = [Sandbox::with(&[ADA, BRUNO]), Sandbox::with(&[ADA, BRUNO])];
    let records = "z303 U 02 U1 | z305 A LAW - | z308 A 02 U1\nz303 U 02 U2 | z308 A 01 B1";
    let records = records.replace("A LAW -", "A - 01");
    both.load(&records, "--report two.txt --report two.xml").exits(1);
    both.write("one.txt", other.load(&records.replace("B1", "B9"), "").exits(1).stdout);
    for (reports, side) in [
        ("one.txt two.xml", "file20"),
        ("one.txt two.txt", "file20"),
        ("two.txt one.txt", "legacy"),
    ] {
        both.run(&format!("diff {reports} --brief"))
            .says("Patrons who differ: 1.")
            .says(&format!("rejected only by {side}: error 0400: ... cannot be the type 01 ID"))
            .says("ID000002");
    }
}

#[test]
fn ids_that_were_generated_tonight_do_not_outweigh_the_order() {
    let newcomer = |id: usize, person| stored(id, person, "").replace("REWRITE", "WRITE");
    // Aleph has a walk-in and lacks the fourth newcomer, so both counters end at 6.
    let legacy = [(2, 1), (3, 3), (4, 4), (5, 2), (6, 2)].map(|(id, person)| newcomer(id, person));
    let new =
        [(1, 1), (2, 3), (3, 4), (4, 5), (5, 2), (6, 2)].map(|(id, person)| newcomer(id, person));
    assert_eq!(causes(&legacy, &new), ["only in file20: the record of a new patron: ID000004"]);
}

#[test]
fn an_expiry_and_a_stopped_run_have_causes_of_their_own() {
    let site = Sandbox::new();
    let [one, two] =
        [1, 2].map(|n| format!("z303 A 00 P{n}; name=A{n} | z305 A LAW 01; expiry-date=20300101"));
    site.load(&format!("{one}\n{two}"), "--source s").exits(0);
    site.load(&one, "--dry-run --report legacy.txt").exits(0);
    for (guard, cause) in [
        ("--max-changed 0", "a message that the run was stopped"),
        ("", "a record that only rewrites z305, as an expiry does"),
    ] {
        site.load(&one, &format!("--source s --expire-missing --report new.xml {guard}"));
        site.run("diff legacy.txt new.xml --brief").says(&format!("1  only in file20: {cause}"));
    }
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
