use super::borrower;
use crate::support::*;

#[test]
fn max_expired_counts_whoever_can_no_longer_borrow() {
    let site = Sandbox::new();
    site.load(&["P1", "P2"].map(|id| borrower(id, "01", 2030)).join("\n"), "--source s");
    let guarded = |record: &str| {
        site.load(&format!("z303 X 00 P2\n{record}"), "--max-expired 0 --source s --expire-missing")
    };
    for cause in [
        &borrower("P1", "01", 2025),
        "",
        "z303 D 00 P1",
        "z303 X 00 P1 | z305 D LAW",
        "z303 U 00 P1; delinq-1=5",
        "z303 X 00 P1 | z305 U LAW; loan-permission=N",
    ] {
        guarded(cause).exits(3).says("--max-expired 0: it allows 0, and this run has 1");
    }
    guarded("z303 X 00 P1 | z305 D LAW | z305 A MED 01; loan-permission=Y").exits(0);
}

#[test]
fn guards_count_patrons_by_net_change() {
    let site = Sandbox::with(&[&borrower("P1", "01", 2030)]);
    let twice = [
        borrower("P1", "03", 2030),
        borrower("P1", "01", 2030),
        "z303 A 00 P9; name=A\nz303 D 00 P9".to_owned(),
    ];
    site.load(&twice.join("\n"), "--max-changed 0 --max-new 0 --max-deleted 0").exits(0);
    site.load(
        &[borrower("P1", "02", 2030), borrower("P1", "03", 2030)].join("\n"),
        "--max-changed 1",
    )
    .exits(0);
}

#[test]
fn a_routine_change_does_not_count() {
    let site = Sandbox::with(&[&borrower("P1", "01", 2030)]);
    site.write("file20.toml", "routine = ['z305-expiry-date']\nmax-changed = 0");
    site.load(&borrower("P1", "01", 2031), "").exits(0);
    site.load(&borrower("P1", "02", 2032), "").exits(3);
}

#[test]
fn expiry_despite_rejects_spares_whom_they_name() {
    let site = Sandbox::new();
    let stored =
        ["P1", "P2", "P3"].map(|id| format!("{} | z308 A 01 B{id}", borrower(id, "01", 2030)));
    site.load(&stored.join("\n"), "--source s");
    let options = "--source s --expire-missing --expire-despite-rejects";
    for nameless in ["z303 U; name=A", "z303 A 00 P1; name=a<b"] {
        site.load(nameless, options)
            .exits(1)
            .says("line 2 is unreadable or has no match-id")
            .says("0 changed");
    }
    site.load("z303 U 00 P1; birth-date=soon\nz303 A 00 P4; name=D | z308 A 01 BP2", options)
        .exits(1);
    assert_eq!(site.get("z305", "expiry-date"), format!("20301231; 20301231; {TODAY}"));
}
