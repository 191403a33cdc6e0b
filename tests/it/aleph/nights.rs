//! The log of a parallel run, and the page that adds it up.

use super::diff::{failed, ok};
use crate::support::*;

fn site() -> Sandbox {
    let site = Sandbox::new();
    site.write("same", ok("P1", "REWRITE z303")).write("other", failed("P1", "z303"));
    site
}

impl Sandbox {
    /// Runs `diff` on a day of January 2027, and returns the text of its page.
    fn page_on(&self, day: u8, legacy: &str) -> String {
        let options = format!("--log log --now 2027-01-{day:02}T05:00:00 --format html");
        self.run(&format!("diff {legacy} same {options}")).stdout
    }
}

#[test]
fn the_verdict_counts_the_last_nights_and_a_missing_one_ends_the_count() {
    let site = site();
    let verdict = |day, legacy| {
        let page = site.page_on(day, legacy);
        page.split("<h1>").nth(1).unwrap().split('<').next().unwrap().to_owned()
    };
    assert_eq!(verdict(1, "same"), "1 night in a row with no unexplained difference");
    assert_eq!(verdict(2, "other"), "1 patron with an unexplained difference tonight");
    assert_eq!(verdict(3, "same"), "1 night in a row with no unexplained difference");
    assert_eq!(verdict(6, "same"), "1 night in a row with no unexplained difference");
    assert_eq!(verdict(7, "same"), "2 nights in a row with no unexplained difference");
    let page = site.page_on(7, "same");
    assert!(page.contains("2027-01-04 to 2027-01-05</th><td>2 nights missing from the log."));
    assert!(
        page.contains("1 of 1 patron differed. Causes: rejected only by legacy: 9001 check_z303 routine failed (1).")
    );
    assert!(page.contains(concat!("file20 ", env!("CARGO_PKG_VERSION"))));
    // Nights that are made up for later count, and the later line of a date wins.
    for day in [2, 4, 5] {
        site.page_on(day, "same");
    }
    assert_eq!(verdict(8, "same"), "8 nights in a row with no unexplained difference");
    assert_eq!(verdict(2, "same"), "2 nights in a row with no unexplained difference");
}

#[test]
fn both_commands_share_a_log_and_either_can_spoil_a_night() {
    let site = site();
    site.load(ADA, "").exits(0);
    let tables = Sandbox::with(&[ADA, BRUNO]);
    let compare = format!("compare {} --log log --now 2027-01-01T04:00:00", tables.snapshot("t"));
    site.run(&compare).exits(1);
    assert!(site.page_on(1, "same").contains("The other comparison found unexplained differences"));
    insta::assert_snapshot!(site.read("log").replace(env!("CARGO_PKG_VERSION"), "VERSION"));
    let next = site.page_on(2, "same");
    assert!(next.contains("verdict look") && next.contains("no result of compare for 1 of these"));
    assert!(next.contains("When compare last ran, on 2027-01-01, 1 of 2 patrons differed."));
    site.write("empty", feed::plif(""));
    site.run(&format!("{compare} --feed empty --format html"))
        .says("compare had no patron to check");
    site.load(BRUNO, "").exits(0);
    site.run(&format!("{compare} --format html")).exits(0).says("1 night in a row");
}

#[test]
fn the_page_shows_what_was_accepted_on_earlier_nights() {
    let site = site();
    site.write(
        "accept",
        "[[accept]]\ncause = 'rejected only by legacy: 9001 check_z303 routine failed'\nreason = 'Why.'",
    );
    site.page_on(1, "other --accept accept");
    let page = site.page_on(2, "same --accept accept");
    assert!(page.contains("2 nights in a row"));
    assert!(page.contains(
        "routine failed<p class=\"reason\">Accepted: Why.</p></td><td class=\"count\">1<"
    ));
    assert!(site.page_on(2, "same").contains("by an entry that is no longer valid"));
}

#[test]
fn a_broken_log_is_named_by_its_line_and_is_left_as_it_is() {
    let site = site();
    site.page_on(1, "same");
    let sound = site.read("log");
    for broken in [&sound[..40], "Dear colleague\n", "{}\n", &sound.replace("01-01", "02-30")] {
        let log = format!("{sound}\n{broken}");
        site.write("log", &log).run("diff same same --log log").exits(2).says("log: line 3: ");
        assert_eq!(site.read("log"), log);
    }
    for edited in [sound.trim_end().to_owned(), format!("\u{feff}{}", sound.replace('\n', "\r\n"))]
    {
        site.write("log", &edited);
        assert!(site.page_on(2, "same").contains("2 nights in a row"));
        assert!(site.read("log").starts_with(&edited));
        assert_eq!(site.read("log").lines().count(), 2);
    }
}

#[test]
fn a_command_that_fails_adds_no_line_and_overwrites_no_input() {
    let site = site();
    site.write("accept", "").page_on(1, "same");
    let before = ["log", "same", "accept"].map(|name| site.read(name));
    for options in [
        "missing same --log log",
        "same same --log log --output log",
        "same same --log log --output no/such/folder",
        "same same --log same",
        "same same --output same",
        "same same --accept accept --log accept",
        "same same --accept accept --output accept",
        "same same --log .",
        "same same --log -",
        "same same --log no/such/folder",
    ] {
        site.run(&format!("diff {options}")).exits(2);
    }
    assert_eq!(["log", "same", "accept"].map(|name| site.read(name)), before);
}

#[test]
fn commands_that_run_at_once_each_add_a_whole_line() {
    let site = site();
    let runs: Vec<_> =
        (0..12).map(|_| site.command("diff same same --log log").spawn().unwrap()).collect();
    for run in runs {
        Run::from(run.wait_with_output().unwrap()).exits(0);
    }
    let log = site.read("log");
    assert_eq!(
        log.lines().filter(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()).count(),
        12
    );
}

#[test]
fn users_text_stays_text_on_the_page_and_in_the_terminal() {
    let site = site();
    let markup = "<script>\\u001b";
    site.write("legacy", ok("P<script>\u{1b}", "REWRITE z303") + "<script> heading\n");
    site.write("accept", format!("[[accept]]\npatron = 'P1'\nreason = \"{markup}\""));
    let cause = format!(r#"[{{"cause":"{markup}","patrons":1,"accepted":false}}]"#);
    let line = r#"{"date":"0001-01-01","command":"diff","patrons":1,"differing":1,"causes":[]}"#;
    site.write("log", line.replace("[]", &cause));
    let run = |options| site.run(&format!("diff legacy same --accept accept --log log {options}"));
    let page = run("--format html").exits(1).never_says("<script").never_says("\u{1b}").stdout;
    assert!(page.matches("&#60;script").count() >= 5 && page.len() < 30_000, "{page}");
    run("--brief").never_says("\u{1b}");
}

#[test]
fn the_script_for_cron_prints_only_differences() {
    let site = Sandbox::with_samples();
    site.run("import samples/dumps").exits(0);
    let night = || {
        let arguments = "feed-09-04.xml made-up-report-09-04.txt made-up-tables";
        site.shell(&format!("cp -r samples/parallel/. . && sh one-night {arguments}"))
    };
    site.run("load samples/parallel/feed-09-02.xml").exits(1);
    site.run("load samples/parallel/feed-09-01.xml").exits(0);
    site.write("accept.toml", "");
    night().exits(1).says("only in legacy: 5001 WRITE z305").says("only in Aleph: a z305 row");
    assert!(site.read("nights.html").contains("unexplained difference tonight"));
    site.run("undo").exits(0);
    let causes =
        ["only in legacy: 5001 WRITE z305", "only in Aleph: a z305 row with sub-library ALEPH"];
    site.write(
        "accept.toml",
        causes.map(|cause| format!("[[accept]]\ncause = '{cause}'\nreason = 'Unused.'\n")).concat(),
    );
    let quiet = night().exits(0);
    assert_eq!([quiet.stdout, quiet.stderr], ["", ""]);
}
