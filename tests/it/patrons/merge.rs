use super::*;
use proptest::prelude::*;

#[test]
fn a_feed_that_knew_either_record_finds_the_one() {
    let site = Sandbox::new();
    let (first, second) = (user(1, "Example, Ada"), user(2, "Example, A."));
    site.load(&format!("{first}\n{second}; note=Owes | z304 A 02; zip=2"), "--source s").exits(0);
    site.load("z303 A 00 P3; name=Proxy; proxy-for-id=ID000002", "").exits(0);
    insta::assert_snapshot!(site.run("merge U1 U2"));
    assert_eq!(site.get("z305", "id expiry-date note"), "ID000001|20300102|Owes");
    assert_eq!(site.get("z303", "proxy-for-id"), "; ID000001");
    site.run("check").exits(0);

    Sandbox::new().load_file(site.run("export").stdout, "").exits(0);
    let by_system_id = "z303 A 00 ID000002; id=ID000002 | z308 A 00 ID000002";
    for _ in 0..2 {
        site.load(&[&first, &second, by_system_id].join("\n"), "--source s")
            .exits(0)
            .says(" 0 new");
    }
    site.run("merge U1 U2").exits(1).says("nobody to merge");
}

#[test]
fn a_real_barcode_wins_with_its_pin_and_no_block_is_dropped() {
    let full = "z303 A 00 P1; name=A; delinq-1=01; delinq-2=02; delinq-3=03";
    let site = Sandbox::with(&[full, &user(2, "A"), "z303 U 02 U2; delinq-1=04"]);
    site.run("merge P1 U2").exits(2).says("has the block 04");
    site.run("set P1 z303-delinq-2=").exits(0);
    site.run("merge P1 U2").exits(0);
    assert_eq!(site.get("z303", "delinq-1 delinq-2 delinq-3"), "01|04|03");
    site.pipe("pin2", "verify C2").exits(0);
}

#[test]
fn also_match_needs_the_name_and_birth_date_to_agree() {
    let site = Sandbox::with(&[&user(1, "van Example, Ada; birth-date=20010203")]);
    let record = |id, person| format!("z303 A 02 {id}; {person} | z308 A 02 {id} | z308 A 01 C1");
    site.load(&record("N1", "name=Example, A."), "").exits(1);
    site.load(&record("N1", "name=van Sample, A."), "--also-match 3,1").exits(1).says("9003");
    site.load(
        &record("N1", "last-name=EXAMPLE; birth-date=20010203"),
        "--also-match 3,1 --accepted a.xml",
    )
    .exits(0)
    .says("found by the ID \"C1\"");
    assert!(site.read("a.xml").contains("<match-id>C1<"));
    site.write("file20.toml", "also-match = ['01']");
    site.load(&record("N2", "name=Other, Ada; birth-date=20010203"), "").exits(0).says(" 0 new");
}

/// A record with the blocks, debts and IDs that `dice` give, and the words that must not be lost.
fn awkward(n: u8, dice: &[u8]) -> (String, Vec<String>) {
    let mut words = vec![format!("U{n}")];
    let mut word = |at: usize, field: &str, text: String| match dice[at] {
        0 => String::new(),
        _ => {
            words.push(text.clone());
            format!("{field}{text}")
        }
    };
    let block = |at: usize| format!("; delinq-{}=0{}; delinq-n-{0}=", 1 + dice[at] % 3, 1 + at);
    let end = ["00000000", "20200101", "20270101", "20280101"][usize::from(dice[0])];
    let record = [
        format!("z303 A 02 U{n}; name=Example"),
        word(1, &block(1), format!("global{n}")),
        word(2, "; note-1=", format!("remark{n}")),
        format!(" | z308 A 02 U{n}"),
        word(3, " | z308 A 01 ", format!("CARD{n}")),
        word(4, " | z308 A 03 ", format!("LOGIN{n}")),
        format!(
            " | z305 A {} 01; end-block-date={end}; expiry-date=203{}0101",
            ["LAW", "MED"][usize::from(dice[5] / 3)],
            dice[5]
        ),
        format!("; sum={}; credit-debit=D", u32::from(dice[6]) * 150),
        word(7, &block(7), format!("local{n}")),
        word(8, " | z304 A 01; zip=", format!("zip{n}")),
    ];
    (record.concat(), words)
}

proptest! {
    #![proptest_config(strategy::seeded(24))]

    #[test]
    fn a_merge_loses_nothing_in_silence_and_its_undo_is_exact(dice in prop::collection::vec(0..4_u8, 18)) {
        let site = Sandbox::new();
        let (one, other) = (awkward(1, &dice[..9]), awkward(2, &dice[9..]));
        site.load(&one.0, "--source a").exits(0);
        site.load(&other.0, "--source b").exits(0);
        let everything = || [site.tables(), site.rows("SELECT * FROM claim"), site.rows("SELECT * FROM file20_protection")].concat();
        let (before, owed) = (everything(), site.rows("SELECT sum(z305_sum) FROM z305"));

        let printed = site.run("merge U1 U2").exits(0).stdout;
        let after = everything().concat() + &printed;
        for word in one.1.iter().chain(&other.1) {
            prop_assert!(after.contains(word), "{word} in {after}");
        }
        prop_assert_eq!(site.rows("SELECT sum(z305_sum) FROM z305"), owed);
        prop_assert_eq!(site.rows("SELECT DISTINCT claim_id, claim_source FROM claim ORDER BY 2"), ["ID000001|a", "ID000001|b"]);
        site.run("undo").exits(0);
        prop_assert_eq!(everything(), before);
    }
}
