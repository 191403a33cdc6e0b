//! The values that file20 stores as JSON keep their format, and one that cannot be read is an error.

use crate::support::*;

const TARGETS: [&str; 4] = ["aleph", "alma", "folio", "koha"];

/// The site that `tests/released/schema-8.sh` describes.
fn released_site() -> Sandbox {
    let site = Sandbox::released(8);
    site.write(
        "file20.toml",
        std::fs::read(project().join("tests/released/schema-8.toml")).unwrap(),
    );
    site.write(
        "students.toml",
        "[z303]\nmatch-id-type = '02'\nmatch-id = '{{ id }}'\nname = '{{ name }}'",
    );
    site
}

/// Writes the students' feed of a day in December 2026, with the time that the script gave it.
fn students_feed(site: &Sandbox, day: u64, students: u8) {
    let rows: String =
        (1..=students).map(|n| format!("U{n},\"Example{n}, Kim\",B{n},100{n}\n")).collect();
    let name = format!("in/students-{day:02}.csv");
    site.write(&name, format!("id,name,card,pin\n{rows}"));
    let seconds = 1_796_090_400 + (day - 1) * 86_400;
    let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
    std::fs::File::open(site.path(&name)).unwrap().set_modified(time).unwrap();
}

#[test]
fn the_sources_of_the_third_release_carry_on() {
    let site = released_site();
    site.run("check").exits(0);
    let status = site.run("status --format json").exits(1).json();
    let state = |source: &str| status["sources"][source]["state"].clone();
    assert_eq!(["guests", "hr", "students"].map(state), ["never", "failed", "held"]);
    assert_eq!(status["sources"]["students"]["last_attempt"]["totals"]["changed"], 3);

    students_feed(&site, 3, 6);
    site.run("night students --dry-run --now 2026-12-05").says("students: nothing new.");
    students_feed(&site, 4, 3);
    site.run("night students --approve").exits(0).says("Stored as run 5.");
    site.pipe("1001", "verify B1").exits(0);
    site.run("show U7").says("ID000001");
}

#[test]
fn the_targets_of_the_third_release_are_sent_only_the_erased_patron() {
    let site = released_site();
    for target in TARGETS {
        site.run(&format!("export --to {target}"))
            .exits(0)
            .says("Patrons sent: 1. Of these, withdrawn: 1.")
            .says(&format!("out/{target}-000003."));
    }
}

/// A restore decodes and encodes every record of a target, and a rename every record of a file.
#[test]
fn values_are_written_as_the_third_release_wrote_them() {
    let site = released_site();
    let targets = || {
        ["SELECT target, patron, sent FROM file20_sent", "SELECT * FROM file20_target"]
            .map(|sql| site.rows(sql))
    };
    let before = targets();
    site.run("backup copy.db").exits(0);
    site.run("restore copy.db --yes").exits(0);
    assert_eq!(targets(), before);

    site.run("source rename students registry").exits(0);
    let files = |source: &str| {
        site.rows(&format!("SELECT file FROM file20_file WHERE source = '{source}' ORDER BY id"))
    };
    assert_eq!(files("registry").len(), 3);
    assert_eq!(files("registry"), files("students"));
}

#[test]
fn an_unreadable_value_stops_its_command_until_a_restore() {
    for (edit, command) in [
        ("UPDATE file20_file SET file = replace(file, 'dated', 'at')", "night students"),
        ("UPDATE file20_file SET file = replace(file, 'loaded', 'run')", "night students"),
        ("UPDATE file20_attempt SET attempt = '{}'", "status"),
        ("UPDATE state SET value = 'x' WHERE name LIKE 'ending%'", "night students"),
        ("UPDATE file20_target SET state = ''", "export --to alma"),
        ("UPDATE file20_sent SET sent = replace(sent, 'standing', 's')", "export --to koha"),
        ("UPDATE file20_sent SET sent = replace(sent, 'LAW', '\\t')", "erase U2 --yes"),
        ("UPDATE journal SET new = '[' WHERE new NOTNULL", "history U1"),
        ("UPDATE journal SET fingerprints = 'AAAA' WHERE fingerprints NOTNULL", "history U2"),
    ] {
        let site = released_site();
        students_feed(&site, 3, 6);
        site.run("backup copy.db").exits(0);
        site.db().execute_batch(edit).unwrap();
        let before = site.tables();
        site.run("check").exits(1).says("Stored values that cannot be read");
        site.run(command).exits(2).says("cannot be read");
        assert_eq!(site.tables(), before, "{edit}");
        site.run("restore copy.db --yes").exits(0);
        site.run("check").exits(0);
    }
}

#[test]
fn a_night_replaces_a_night_file_that_cannot_be_read() {
    let site = released_site();
    site.write("patrons.db.night", "{\"hr\":");
    site.run("check").exits(1).says("patrons.db.night");
    site.run("night");
    site.run("check").exits(0);
}

#[test]
fn a_renamed_source_still_notices_a_cut_off_last_line() {
    let site = released_site();
    site.run("source rename students registry").exits(0);
    site.load_file("id,name\nU1,Example\nU2,Exa", "--source registry --expire-missing")
        .says("Read 1:")
        .says("0 deleted");
    assert_eq!(site.rows("SELECT DISTINCT z305_expiry_date FROM z305"), ["20300630"]);
}
