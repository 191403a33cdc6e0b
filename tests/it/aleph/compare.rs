use crate::support::strategy::seeded;
use crate::support::*;
use itertools::Itertools;
use proptest::prelude::*;
use proptest::sample::subsequence;

fn person(n: usize) -> String {
    let barcode = if n.is_multiple_of(2) {
        format!(" | z308 A 01 B{n}; verification=pin{n}")
    } else {
        String::new()
    };
    format!(
        "z303 A 02 U{n}; name=Example | z304 A 01; zip={n} | z304 A 02 | z305 A LAW 01 | z308 A 02 U{n}{barcode}"
    )
}

/// A record for the patron of its own number, and the one difference that it makes.
const PLANTED: [(&str, &str); 9] = [
    ("z303 U 02 U0 | z308 A 01 B99", "field z308 z308-key-data"),
    ("z303 U 02 U1; name=Sample", "field z303 z303-name"),
    ("z303 U 02 U2 | z308 U 01 B2; verification=other", "field z308 z308-verification"),
    ("z303 U 02 U3 | z304 U 02; telephone=5", "field z304 z304-telephone"),
    ("z303 U 02 U4 | z304 D 01", "row z304 "),
    ("z303 U 02 U5 | z305 A MED 01", "row z305 "),
    ("z303 D 02 U6", "patron z303 "),
    ("z303 U 02 U7 | z308 A 03 C7", "row z308 "),
    ("z303 U 02 U8 | z305 U LAW 02", "field z305 z305-bor-status"),
];

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn order_does_not_matter_and_each_change_is_reported_once(
        order in Just((0..10).collect_vec()).prop_shuffle(),
        planted in subsequence(PLANTED.to_vec(), 1..PLANTED.len()),
    ) {
        let ours = Sandbox::with(&[&(0..10).map(person).join("\n")]);
        let aleph = Sandbox::with(&[&order.into_iter().map(person).join("\n")]);
        let compare = || ours.run(&format!("compare {} --format jsonl", aleph.snapshot("t")));
        prop_assert_eq!(compare().exits(0).stdout, "");
        aleph.load(&planted.iter().map(|(record, _)| record).join("\n"), "").exits(0);
        let listed = compare().exits(1).never_says("pin2").never_says("other").stdout;
        let found = listed.lines().map(|line| {
            let object: serde_json::Value = serde_json::from_str(line).unwrap();
            ["kind", "table", "field"].map(|key| object[key].as_str().unwrap_or_default()).join(" ")
        });
        prop_assert_eq!(found.sorted().collect_vec(), planted.iter().map(|(_, what)| *what).sorted().collect_vec());
    }
}

#[test]
fn the_views() {
    let ours = Sandbox::with(&[ADA, BRUNO, "z303 A 02 U3; name=Mock | z308 A 02 U3"]);
    let aleph = Sandbox::with(&[BRUNO, ADA, "z303 A 02 U4; name=Other | z308 A 02 U4"]);
    aleph.load("z303 U 02 U1; note-1=&lt;b>\nz303 U 02 U2; note-1=x | z305 A LAW 01", "");
    let (tables, before) = (aleph.snapshot("t"), ours.read("patrons.db"));
    let compare = |options: &str| ours.run(&format!("compare {tables} {options}")).exits(1);
    insta::assert_snapshot!(compare("").stdout + &compare("--format jsonl").stdout);
    compare("--format html").says("0 of 4 patrons agree").says("&#60;b&#62;");
    compare("--ignore note-1").says("1 of 4 patrons agree");
    compare("--strict").says("z303-id: 2").says("z303-name-key: 2");
    assert_eq!(ours.read("patrons.db"), before);
}

#[test]
fn only_what_the_files_have_and_a_feed_could_change_is_compared() {
    let ours = Sandbox::with(&["z303 A 00 P1; name=A; note-1=ours | z305 A LAW 01; note=ours"]);
    ours.write(
        "t",
        "Z305_REC_KEY,Z305_BOR_STATUS,Z305_NO_LOAN,Z305_OPEN_DATE\nP1          LAW,1,7,19990101\n",
    );
    ours.run("compare t").exits(0).says("1 of 1 patrons agree");
    ours.run("compare t --strict")
        .exits(1)
        .says("z305-no-loan")
        .says("z305-open-date")
        .never_says("note");
    ours.write("t", "nothing").run("compare t").exits(2);
}

#[test]
fn patrons_with_only_generated_ids_pair_by_name_and_proxies_follow() {
    let [a, b] = ["z303 I; name=A", "z303 I; name=B"];
    let ours = Sandbox::with(&[a, b, "z303 U 00 ID000001; proxy-for-id=ID000002"]);
    let aleph = Sandbox::with(&[b, a, "z303 U 00 ID000002; proxy-for-id=ID000001"]);
    ours.run(&format!("compare {}", aleph.snapshot("t"))).exits(0).says("2 of 2");
}
