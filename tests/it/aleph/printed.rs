//! Reports that were printed, with columns, page headings and rules.

use super::diff::{SOUND, diff, failed, ok};
use itertools::Itertools;

fn ours() -> String {
    ok("P1", "REWRITE z303, WRITE z308") + SOUND + &failed("P2", "z305") + &ok("P3", "DELETE z304")
}

#[test]
fn a_message_is_found_among_any_columns() {
    for layout in [
        "000001 z303 REWRITE  {code} {text}",
        "0001 {code} {text}",
        "   17  REWRITE  {code}  {text}      2026-12-21 03:00",
        "  17 {text}",
        "| 17 | {code} | {text} | done |",
        "17\t{code}\t{text}\tdone",
        "17,\"{code}\",\"{text}\",done",
        "2026-12-21 03:00:00 INFO: {code}: {text}",
    ] {
        let line = |line: &str| layout.replace("{code}", &line[..4]).replace("{text}", &line[5..]);
        for padding in [".", "    ."] {
            let printed =
                ours().replace(".\n", &format!("{padding}\n")).lines().map(line).join("\n");
            diff(&printed, ours(), "--strict").exits(0).never_says("understood");
            diff(printed.replace("DELETE table", "WRITE table"), ours(), "").exits(1);
        }
    }
}

#[test]
fn headings_are_counted_and_are_no_patrons() {
    let heading =
        "\u{c}      Patron load, page 1\n2026 DECEMBER 21\nNo  Code  cur-id  Message\n---- ----\n";
    let printed =
        ours().lines().map(|line| format!("{heading}{line}\n")).join("") + "1234 records read";
    diff(&printed, ours(), "--strict").exits(0).says("Patrons in legacy: 3.").says(
        "Lines of legacy that were not understood: 16. The first is line 1: Patron load, page 1",
    );
    let skipped = diff(&printed, ours(), "--format json").json()["not_understood"].take();
    assert_eq!((&skipped["legacy"]["lines"], skipped["new"].is_null()), (&16.into(), true));
}

#[test]
fn a_line_that_cannot_be_read_is_no_rejection() {
    let legacy = ok("P1", "REWRITE z303") + "Benutzer gespeichert. cur-id P2.\n";
    let new = ok("P1", "REWRITE z303") + &ok("P2", "REWRITE z303");
    diff(legacy, &new, "").exits(1).says("0  accepted on one side").says("1  other tables");
    let unknown = new.clone() + "000003 z305 0077 Something odd about Ada. cur-id P2.\n";
    diff(unknown, &new, "--brief").exits(1).says("1  only in legacy: 0077\n");
}

#[test]
fn a_printout_that_is_cut_off_is_an_error() {
    let printed = ours().lines().map(|line| format!("17 z303 {line}")).join("\n");
    for cut in [2, 30] {
        diff(&printed[..printed.len() - cut], ours(), "").exits(2).says("cut off");
    }
}
