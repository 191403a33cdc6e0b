use std::io::ErrorKind::NotFound;
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use super::*;

/// Every value of hers has `zq` in it.
const HER: &str = "z303 A 02 ZQ-1; id=ZQ-ID1; name=Zqample, Zqoe | z308 A 02 ZQ-1 | z308 A 01 ZQCARD1 \
    | z304 A 01; address-1=1 Zq Street; email-address=zq@example.org | z305 A LAW 01; expiry-date=20300101";

fn traces(site: &Sandbox) -> usize {
    let files = site.files();
    let files =
        files.split(' ').filter(|name| name.starts_with("patrons.db") && !name.ends_with("key"));
    // Any three or four letters and digits turn up in a sealed PIN, sooner or later.
    let values = ["zq-", "zqample", "zqcard", "zq street", "zq@", "zqnote"];
    let count = |name| {
        let bytes = match std::fs::read(site.path(name)) {
            // A server that opens the database afresh has no log for a moment.
            Err(error) if error.kind() == NotFound && name != "patrons.db" => Vec::new(),
            read => read.unwrap(),
        };
        let text = String::from_utf8_lossy(&bytes).to_lowercase();
        values.map(|value| text.matches(value).count())
    };
    files.flat_map(count).sum()
}

#[test]
fn no_value_of_hers_is_left_in_the_bytes() {
    let site = Sandbox::with(&[
        HER,
        &user(1, "Ada"),
        &user(2, "Bo"),
        "z303 A 00 P3; name=Proxy; proxy-for-id=ZQ-ID1",
    ]);
    let target =
        |name| format!("[targets.{name}]\nformat = '{name}'\noutput = 'out/{name}-{{number}}'\n");
    site.write("file20.toml", ["alma", "folio", "aleph"].map(target).concat());
    site.load("z303 D 02 ZQ-1", "").exits(0).says("have a proxy");
    site.run("check").exits(1).says("P3 is a proxy for ZQ-ID1");
    site.load(&HER.replace("ZQ-ID1", "ZQ-ID2"), "").exits(0);
    site.load("z303 A 02 ZQ-2; id=ZQ-ID3; name=Other, Name | z308 A 02 ZQ-2 | z305 A LAW 01", "")
        .exits(0);
    let server = site.serve("--allow update-bor");
    server.update("z303 U 02 ZQ-1; note-1=zqnote");
    for command in [
        "set ZQ-1 --barcode ZQCARD2",
        "undo",
        "protect ZQ-1 A",
        "merge ZQ-1 ZQ-2",
        "merge U2 ZQ-1",
        "undo",
        "set U1 title=Dr",
    ] {
        site.run(command).exits(0);
    }
    site.run("night").says("alma: Patrons sent");
    target::collect(&site, "out");

    insta::assert_snapshot!(site.run("erase zqcard1"));
    site.run("erase ZQ-1 --yes").exits(0).says("Patrons erased: 3.").never_says("ZQ");
    site.run("night").says("withdrawn: 1.");
    assert_eq!(traces(&site), 0);
    let sent = target::collect(&site, "out")
        .concat()
        .replace("ZQ-1", "")
        .replace(r#"SystemId":"ZQ-ID2"#, "")
        .replace(r#"username":"ZQ-ID2"#, "");
    assert!(!sent.to_lowercase().contains("zq"), "{sent}");

    site.run("history ZQ-1").exits(1);
    site.run("undo").exits(2).says("cannot be undone");
    for run in [12, 2, 1] {
        site.run(&format!("undo {run}")).exits(0);
    }
    assert_eq!((site.tables(), traces(&site)), (vec![], 0));
}

#[test]
fn a_reader_in_the_way_is_said_and_the_work_is_finished_later() {
    let site = Sandbox::with(&[HER]);
    site.load("z303 D 02 ZQ-1", "").exits(0);
    let reader = site.db();
    reader.execute_batch("BEGIN; SELECT count(*) FROM run").unwrap();
    site.run("erase ZQCARD1 --yes").exits(1).says("erase --scrub");
    reader.execute_batch("COMMIT").unwrap();
    site.run("erase --scrub").exits(0);
    assert_eq!(traces(&site), 0);
}

/// A server tidies the log whenever it is idle, and SQLite lets only one process do that.
#[test]
fn whoever_else_is_emptying_the_log_is_waited_for() {
    static IS_AT_IT: Barrier = Barrier::new(2);
    for command in ["erase ZQ-1 --yes", "prune --keep-days 0 --now 2030-01-01T00:00:00"] {
        let site = Sandbox::with(&[HER]);
        site.load("z303 D 02 ZQ-1", "").exits(0);
        let (writer, mut other) = (site.db(), site.db());
        writer.execute_batch("BEGIN IMMEDIATE").unwrap();
        let dawdle = |_| {
            IS_AT_IT.wait();
            thread::sleep(Duration::from_secs(1));
            false
        };
        other.busy_handler(Some(dawdle)).unwrap();
        let other = thread::spawn(move || other.execute_batch("PRAGMA wal_checkpoint(FULL)"));
        IS_AT_IT.wait();
        writer.execute_batch("ROLLBACK").unwrap();
        site.run(command).exits(0);
        other.join().unwrap().unwrap();
        assert_eq!(traces(&site), 0, "{command}");
    }
}

#[test]
fn the_purge_spares_whoever_may_still_be_needed() {
    let old = |id: &str, person: &str, rights: &str| {
        format!("z303 A 00 {id}; name=N{person} | z305 A LAW 01; expiry-date=20231231{rights}")
    };
    let site = Sandbox::with(&[
        &old("GOES", "", ""),
        &old("ITSPROXY", "; proxy-for-id=GOES", ""),
        &old("BLOCKED", "; delinq-1=01; proxy-for-id=SPONSOR", ""),
        &old("SPONSOR", "", ""),
        &old("OWES", "", "; sum=100"),
        &old("KEPT", "", ""),
        &old("LOANS", "", " | z308 A 02 00417"),
        &old("RECENT", "", " | z305 A MED 01; expiry-date=20240101"),
        &old("OPEN", "", " | z305 A MED 01"),
        "z303 A 00 NORIGHTS; name=N",
    ]);
    site.load(&old("LISTED", "", ""), "--source s").exits(0);
    site.run("protect KEPT 1").exits(0);
    let (purge, before) = ("erase --expired-before 2024-01-01 --spare spare --yes", site.tables());
    site.run(purge).exits(2).says("cannot read");
    for (list, fault) in
        [("", "no IDs"), ("Patron ID\n", "no IDs"), ("417\n2.9E+13\n", "lost its digits")]
    {
        site.write("spare", list).run(purge).exits(2).says(fault);
    }
    site.run("erase --expired-before 2027-01-01 --yes").exits(2).says("after today");
    assert_eq!(site.tables(), before);
    site.write("spare", utf16("\u{feff}Name;ID\r\n\"N\";417.0\r\n", u16::to_le_bytes));
    insta::assert_snapshot!(site.run(purge));
    assert_eq!(
        site.get("z303", "id"),
        "BLOCKED; KEPT; LISTED; LOANS; NORIGHTS; OPEN; OWES; RECENT; SPONSOR"
    );
    site.load("z303 D 00 OWES", "").exits(0).says("had a debt");
}

#[test]
fn a_barcode_with_separated_thousands_on_the_spare_list_spares_its_patron() {
    let expired = |number| {
        format!(
            "z303 A 02 U{number}; name=Example | z305 A LAW 01; expiry-date=20200101 | z308 A 01 2900000010{number} | z308 A 02 U{number}"
        )
    };
    let site = Sandbox::with(&[&expired(1), &expired(2)]);
    site.write("loans.csv", "barcode,loans\n\"29,000,000,101\",3\n");
    site.run("erase --expired-before 2024-01-01 --spare loans.csv --yes").exits(0);
    site.run("show U1").exits(0);
    assert_ne!(site.run("show U2").code, 0);
}
