use crate::support::*;

/// New patrons who get generated IDs. Their records have up to three addresses, in no regular order.
fn newcomers(numbers: impl Iterator<Item = u64>) -> Vec<String> {
    let record = |n: u64| {
        let addresses = (1..=n * n / 7 % 4).map(|sequence| format!(" | z304 A 0{sequence}; zip=1"));
        format!(
            "z303 A 02 N{n}; name=Example {n} | z308 A 02 N{n}{}",
            addresses.collect::<String>()
        )
    };
    numbers.map(record).collect()
}

fn compare(legacy: &[String], new: &[String]) -> (Sandbox, serde_json::Value) {
    let site = Sandbox::new();
    site.load(&legacy.join("\n"), "--db a.db --report a.txt");
    site.load(&new.join("\n"), "--db b.db --report b.txt");
    let result = site.run("diff a.txt b.txt --format json").exits(1).json();
    (site, result)
}

#[test]
fn new_patrons_who_are_missing_from_one_report_shift_no_pairs() {
    let mut new = newcomers((0..2000).filter(|n| ![40, 900, 1500].contains(n)));
    new[300] += " | z305 A LAW 01";
    let (site, result) = compare(&newcomers(0..2000), &new);
    let counts = &result["counts"];
    assert_eq!(
        [&counts["only_in_legacy"], &counts["only_in_new"], &counts["other_lines"]],
        [3, 0, 1]
    );
    assert_eq!(result["differences"][3]["pairing_is_guess"], true);
    site.run("diff a.txt b.txt").says("That pairing is a guess");
    let reversed = site.run("diff b.txt a.txt --format json").json();
    assert_eq!(reversed["differences"].as_array().unwrap().len(), 4);
}

#[test]
fn a_new_patron_who_is_rejected_on_one_side_shifts_no_pairs() {
    let mut new = newcomers(0..300);
    new[20] = new[20].replace("; name=", "; birth-date=x; name=");
    let (_, result) = compare(&newcomers(0..300), &new);
    assert_eq!(result["counts"]["accepted_and_rejected"], 1);
    assert_eq!(result["differences"].as_array().unwrap().len(), 1);
}

#[test]
fn other_wording_is_not_a_rejection() {
    let site = Sandbox::new();
    let records = "z303 A 00 U1; name=Example\nz303 A 00 U2; name=Sample";
    for (index, text) in
        ["$2 in Tabelle $1 erfolgreich. cur-id $3.", "Benutzer $3 gespeichert."].iter().enumerate()
    {
        site.write("ger", format!("5001 0000 L {text}\n"));
        for format in ["txt", "xml", "jsonl"] {
            site.load(
                records,
                &format!("--db a{index}{format}.db --messages ger --report a.{format}"),
            );
            site.load(records, &format!("--db b{index}{format}.db --report b.{format}"));
            let result =
                site.run(&format!("diff a.{format} b.{format} --format json")).exits(1).json();
            assert_eq!(result["counts"]["other_wording"], 2, "{text} {format}");
            assert_eq!(result["differences"].as_array().unwrap().len(), 2);
        }
    }
}
