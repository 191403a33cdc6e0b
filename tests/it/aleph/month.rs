//! A parallel run of 30 nights, against a second database that plays Aleph and has a desk of its own.

use crate::support::*;
use itertools::Itertools;
use std::collections::BTreeSet;

const NIGHTS: u32 = 30;
const ACCEPT: &str = "[[accept]]\ncause = 'only in legacy: 5001 WRITE z305'\nreason = 'Unused.'
    [[accept]]\ncause = 'only in Aleph: a z305 row with sub-library ALEPH'\nreason = 'Unused.'";

/// A seeded source of numbers.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }
}

/// The record that puts everything about a patron right. Patrons have one or two addresses.
fn record(patron: usize) -> String {
    let second_address = if patron * patron % 7 < 3 { " | z304 A 02; zip=2" } else { "" };
    format!(
        "z303 A 02 U{patron}; name=Example{patron}, Kim; birth-date=20010203 | z304 A 01; zip=1\
         {second_address} | z305 A LAW 01 | z308 I 02 U{patron} | z308 I 03 L{patron}"
    )
}

/// A way in which the two loaders treat one record differently. The next night's feed repairs it.
struct Plant {
    /// What is replaced in the record, and by what for Aleph and for file20.
    change: [&'static str; 3],
    /// Aleph's report has no DELETE for the patron.
    hides_delete: bool,
    by_diff: Option<&'static str>,
    by_compare: Option<&'static str>,
}

const fn plant(
    change: [&'static str; 3],
    by_diff: Option<&'static str>,
    by_compare: Option<&'static str>,
) -> Plant {
    Plant { change, hides_delete: false, by_diff, by_compare }
}

const PLANTS: [Plant; 6] = [
    plant(
        ["20010203", "20010203", "20010230"],
        Some("rejected only by file20: z303-birth-date is not a real date"),
        None,
    ),
    plant(
        ["LAW 01", "- 01", "LAW 01"],
        Some("rejected only by legacy: 9001 check_z305 routine failed"),
        None,
    ),
    plant(
        [" | z305 A LAW 01", "", " | z305 A LAW 01"],
        Some("only in file20: 5001 REWRITE z305"),
        None,
    ),
    plant(["zip=1", "zip=", "zip=1"], None, Some("z304-zip: blank in Aleph")),
    plant(["LAW 01", "LAW 02", "LAW 01"], None, Some("z305-bor-status: 02 in Aleph, 01 here")),
    Plant {
        hides_delete: true,
        ..plant(
            ["z308 I 03", "z308 X 03", "z308 X 04"],
            Some("removed only by file20: an ID of type 03, by replacement"),
            Some("only in Aleph: a z308 row with key-type 03"),
        )
    },
];

/// Returns each cause that is not accepted, with the match-id of each patron who has it.
fn unexplained(run: &Run) -> BTreeSet<(String, String)> {
    let result = run.json();
    let causes =
        result["causes"].as_array().unwrap().iter().filter(|cause| cause["accepted"] == false);
    let mut found = BTreeSet::new();
    for cause in causes {
        let examples = cause["examples"].as_array().unwrap();
        assert_eq!(cause["patrons"], examples.len(), "{cause}");
        for example in examples {
            let match_id = example.as_str().unwrap().rsplit(' ').next().unwrap();
            found.insert((cause["cause"].as_str().unwrap().to_owned(), match_id.to_owned()));
        }
    }
    assert_eq!(run.code, i32::from(!found.is_empty()));
    found
}

#[test]
fn thirty_nights_find_every_planted_difference_and_no_other() {
    let (aleph, ours, mut dice) = (Sandbox::new(), Sandbox::new(), Dice(20));
    ours.write("accept", ACCEPT);
    let mut feed: Vec<usize> = Vec::new();
    let mut everyone = 0;
    let mut found_kinds = BTreeSet::new();
    for night in 1..=NIGHTS {
        // The desk registers walk-ins, and someone leaves. Newcomers stand anywhere in the feed.
        let walk_ins = (0..dice.below(3)).map(|n| format!("z303 I; name=Walk-In {night} {n}"));
        aleph.load(&walk_ins.collect_vec().join("\n"), "").exits(0);
        if night > 1 {
            let leaver = feed.remove(dice.below(feed.len()));
            aleph.load(&format!("z303 U 02 U{leaver}; note-1=Left"), "").exits(0);
        }
        let stored = everyone;
        everyone += if night == 1 { 60 } else { dice.below(5) };
        for newcomer in stored..everyone {
            feed.insert(dice.below(feed.len() + 1), newcomer);
        }
        let count = if (2..=24).contains(&night) { dice.below(4) } else { 0 };
        let planted = (0..count).map(|_| (feed[dice.below(feed.len())], dice.below(PLANTS.len())));
        let planted =
            planted.filter(|(patron, _)| *patron < stored).unique_by(|one| one.0).collect_vec();
        found_kinds.extend(planted.iter().map(|&(_, kind)| kind));

        let [for_aleph, for_us] = [1, 2].map(|side| {
            let record = |&patron: &usize| {
                let mut record = record(patron);
                if let Some(&(_, kind)) = planted.iter().find(|(other, _)| *other == patron) {
                    record = record.replace(PLANTS[kind].change[0], PLANTS[kind].change[side]);
                }
                if side == 1 && patron >= stored { record + " | z305 A ALEPH 01" } else { record }
            };
            feed.iter().map(record).join("\n")
        });
        let report = aleph.load(&for_aleph, "");
        let mut lines = report.messages();
        for (patron, _) in planted.iter().filter(|(_, kind)| PLANTS[*kind].hides_delete) {
            let id = &aleph
                .rows(&format!("SELECT z308_id FROM z308 WHERE z308_key_data = 'U{patron}'"))[0];
            lines.retain(|line| !line.ends_with(&format!("DELETE table z308. cur-id {id}.")));
        }
        ours.write("legacy", lines.join("\n") + "\n").load(&for_us, "--report report.xml");

        let options =
            format!("--accept accept --log log --format json --now 2027-01-{night:02}T05:00:00");
        let expected = |cause: fn(&Plant) -> Option<&str>| -> BTreeSet<_> {
            let found = |&(patron, kind): &(usize, usize)| {
                Some((cause(&PLANTS[kind])?.to_owned(), format!("U{patron}")))
            };
            planted.iter().filter_map(found).collect()
        };
        let by_diff = ours.run(&format!("diff legacy report.xml {options}"));
        assert_eq!(unexplained(&by_diff), expected(|plant| plant.by_diff), "night {night}");
        let by_compare =
            ours.run(&format!("compare {} --feed feed {options}", aleph.snapshot("tables")));
        assert_eq!(unexplained(&by_compare), expected(|plant| plant.by_compare), "night {night}");
    }
    assert_eq!(found_kinds.len(), PLANTS.len());
    ours.run(
        "diff legacy report.xml --accept accept --log log --format html --now 2027-01-30T06:00:00",
    )
    .exits(0)
    .says("6 nights in a row with no unexplained difference");
}
