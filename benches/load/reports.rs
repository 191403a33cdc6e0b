//! `diff` on the reports that are hardest to pair: every generated ID has drifted, and all patrons
//! have the same lines.

use super::{FEW_ROUNDS, Result, Series, measure_with_exit};
use std::fs;
use std::process::Command;

const PATRONS: usize = 50_000;
const LINES: [&str; 8] = [
    "REWRITE table z303",
    "REWRITE table z304",
    "REWRITE table z304",
    "REWRITE table z305",
    "WRITE table z308",
    "WRITE table z308",
    "WRITE table z308",
    "DELETE table z308",
];

fn report(ids: impl Iterator<Item = usize>, extra: Option<&str>) -> String {
    let mut report = String::from("<printout>\n");
    for id in ids {
        for line in extra.iter().chain(&LINES) {
            let action = line.split(' ').next().unwrap_or_default();
            report += &format!(
                "<line><action>{action}</action><msg-code>5001</msg-code><msg-desc>Succeeded to \
                 {line}. cur-id ID{id:06}.</msg-desc></line>\n"
            );
        }
    }
    report + "</printout>\n"
}

fn diff(program: &str, legacy: &str, exit: i32) -> Result<Series> {
    let run = |_| measure_with_exit(Command::new(program).args(["diff", legacy, "new.xml"]), exit);
    Ok(Series((0..FEW_ROUNDS).map(run).collect::<Result<_>>()?))
}

pub fn drift() -> Result<()> {
    let program = env!("CARGO_BIN_EXE_file20");
    for patrons in [PATRONS, 4 * PATRONS] {
        // Aleph's desk has registered a walk-in before every hundredth patron.
        let drifted = || (1..=patrons).map(|id| id + 1 + id / 100);
        fs::write("new.xml", report(1..=patrons, None))?;
        let same = diff(program, "new.xml", 0)?;
        same.print(&format!("diff of {patrons} with the same IDs"), None);
        if let Ok(baseline) = std::env::var("FILE20_BASELINE") {
            diff(&baseline, "new.xml", 0)?.print("the same by the baseline", Some(("ours", &same)));
        }
        for (work, legacy, exit) in [
            ("every ID has drifted", report(drifted(), None), 0),
            ("and a tenth is missing", report(drifted().filter(|id| id % 10 != 0), None), 1),
            ("and each has a line more", report(drifted().skip(9), Some("WRITE table z305")), 1),
        ] {
            fs::write("legacy.xml", legacy)?;
            diff(program, "legacy.xml", exit)?.print(work, Some(("the same IDs", &same)));
        }
    }
    Ok(())
}
