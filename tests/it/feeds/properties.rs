use crate::support::feed::{by_bytes, by_characters, flat, segment_xml};
use crate::support::strategy::{feed, record, seeded};
use crate::support::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use std::collections::BTreeSet;

const LATER: &str = "--now 2027-03-04T05:06:07";

fn loaded(records: &str) -> Sandbox {
    let site = Sandbox::new();
    assert!(site.load(records, "--source students").code < 2);
    site
}

fn options() -> impl Strategy<Value = &'static str> {
    proptest::sample::select(
        &[
            "",
            "--id-replace type",
            "--keep address-1 --skip-blank-ids",
            "--source students --expire-missing",
        ][..],
    )
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn no_row_is_orphaned_and_no_id_has_two_patrons(first in feed(), second in feed(), options in options()) {
        let site = loaded(&first);
        site.load(&second, options);
        for query in [
            "SELECT * FROM (SELECT z304_id FROM z304 UNION SELECT z305_id FROM z305 UNION SELECT z308_id FROM z308) EXCEPT SELECT z303_id FROM z303",
            "SELECT z308_key_data FROM z308 GROUP BY 1 HAVING count(DISTINCT z308_id) > 1",
            "SELECT z303_id FROM z303 EXCEPT SELECT z308_id FROM z308 WHERE z308_key_type = '00' AND z308_key_data = z308_id",
            "SELECT z308_id FROM z308 WHERE z308_key_type < '02' GROUP BY z308_id, z308_key_type HAVING count(*) > 1",
        ] {
            prop_assert_eq!(site.rows(query), [""; 0], "{}", query);
        }
    }

    #[test]
    fn a_rejected_record_changes_nothing(records in feed()) {
        let site = Sandbox::new();
        let report = site.load(&records, "--report-format xml").stdout;
        let verdicts = report.lines().filter(|line| line.starts_with("<record ")).map(|line| line.contains("\"rejected\""));
        let accepted: Vec<_> = records.lines().zip(verdicts).filter(|(_, is_rejected)| !is_rejected).map(|(record, _)| record).collect();
        let without = site.twin();
        without.load(&accepted.join("\n"), "").exits(0);
        prop_assert_eq!(without.tables(), site.tables());
    }

    #[test]
    fn replacement_leaves_the_records_ids_and_the_survivors(
        stored in subsequence(&["02 U1", "02 U2", "03 C1", "03 C2", "04 D1"][..], 1..=5),
        sent in subsequence(&["01 B2", "02 U1", "02 U3", "03 C2", "04 D1", "05 E1"][..], 1..=6),
        matched in any::<prop::sample::Index>(),
    ) {
        let sections = |action, ids: &[&str]| ids.iter().map(|id| format!(" | z308 {action} {id}")).collect::<String>();
        let site = Sandbox::with(&[&format!("z303 A 00 P1; name=A | z308 A 01 B1{}", sections("A", &stored))]);
        let matched = *matched.get(&stored);
        let run = site.load(&format!("z303 U {matched}{}", sections("I", &sent)), "").exits(0);
        let survivors = ["00 P1", "01 B1", matched].into_iter().filter(|id| sent.iter().all(|sent| sent[..2] != id[..2]));
        let expected: BTreeSet<_> = survivors.chain(sent.iter().copied()).collect();
        prop_assert_eq!(site.ids(), Vec::from_iter(expected.clone()).join("; "));
        let is_lost = |id: &&str| !expected.contains(id);
        prop_assert_eq!(run.stdout.contains("IDs removed"), stored.iter().chain(&["01 B1"]).any(is_lost));
    }

    #[test]
    fn every_format_gives_the_same_tables(records in feed()) {
        let site = Sandbox::new();
        let run = site.load(&records, "");
        for file in [segment_xml(&records), flat(&records, by_bytes), flat(&records, by_characters)] {
            let twin = site.twin();
            let other = twin.load_file(file, "");
            prop_assert_eq!(other.messages(), run.messages());
            prop_assert_eq!(twin.tables(), site.tables());
        }
    }

    #[test]
    fn an_export_loads_as_the_same_tables(records in feed()) {
        let site = loaded(&records);
        let twin = site.twin();
        twin.load_file(site.run("export --with-pins").stdout, "").exits(0);
        prop_assert_eq!(twin.tables(), site.tables());
    }

    #[test]
    fn undo_restores_all_four_tables(first in feed(), second in prop_oneof![feed(), record()], options in options()) {
        let site = loaded(&first);
        let (before, claims) = (site.tables(), site.rows("SELECT * FROM claim"));
        site.load(&second, &format!("{options} {LATER}"));
        let after = site.tables();
        site.run("undo").exits(0);
        prop_assert_eq!((site.tables(), site.rows("SELECT * FROM claim")), (before, claims));
        site.run("undo").exits(0);
        prop_assert_eq!(site.tables(), after);
    }

    #[test]
    fn a_dry_run_reports_what_the_real_run_does(first in feed(), second in feed(), options in options()) {
        let site = loaded(&first);
        let before = site.tables();
        let dry = site.load(&second, &format!("{options} --dry-run"));
        prop_assert_eq!(site.tables(), before);
        let real = site.load(&second, options);
        prop_assert_eq!((dry.code, dry.messages()), (real.code, real.messages()));
        prop_assert_eq!(dry.stderr.split("Dry run").next(), real.stderr.split("Stored").next());
    }

    #[test]
    fn a_report_equals_itself_in_any_format(first in feed(), second in feed(), options in options()) {
        let site = loaded(&first);
        site.load(&second, &format!("{options} --report r.txt --report r.xml --report r.jsonl"));
        for pair in ["r.txt r.xml", "r.xml r.jsonl", "r.jsonl r.txt"] {
            site.run(&format!("diff --strict {pair}")).exits(0);
        }
    }

    #[test]
    fn strict_finds_any_change_to_one_outcome(records in feed(), place in any::<prop::sample::Index>()) {
        let site = Sandbox::new();
        let run = site.load(&format!("z303 A 00 P1; name=A\n{records}"), "--report - --report r.xml");
        let lines = run.messages();
        let index = place.index(lines.len());
        let line = lines[index];
        for changed in [
            String::new(),
            format!("{line}\n{line}"),
            format!("7777{}", &line[4..]),
            line.replace("z30", "z31"),
            line.replace("cur-id ", "cur-id X"),
            line.replace(" WRITE", " REWRITE"),
            line.replace(". cur-id", " with modification restrictions. cur-id"),
        ] {
            site.write("changed", [&lines[..index], &[&changed], &lines[index + 1..], &[""]].concat().join("\n"));
            site.run("diff --strict changed r.xml").exits(i32::from(changed != line));
        }
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    /// Any trigger switches off both a first load's set of IDs and the looking up ahead of time.
    #[test]
    fn short_cuts_change_no_result(first in vec(record(), 40), second in vec(record(), 200)) {
        let quick = Sandbox::with(&[]);
        let plain = quick.twin();
        plain.load("", "");
        plain.db().execute_batch("CREATE TRIGGER idle AFTER DELETE ON state BEGIN SELECT 1; END").unwrap();
        // The reader looks ahead only once it has filled the queue.
        let padding: String = (0..3000).map(|n| format!("z303 A 00 P{n}; name=Filler {n}\n")).collect();
        for records in [first, second] {
            let feed = padding.clone() + &records.join("\n");
            let [quick, plain] = [&quick, &plain].map(|site| (site.load(&feed, "--source students").stdout, site.tables()));
            prop_assert!(quick == plain);
        }
    }
}
