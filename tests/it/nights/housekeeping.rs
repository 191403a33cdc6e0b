//! Backups, old files, and a database that is not where it should be.

use crate::support::Sandbox;
use crate::support::library::{Library, students};

const HOUSEKEEPING: &str = "[housekeeping]\nbackup = 'backups/p-{date}.db'\nkeep-backups = 2\n\
    keep-history = '3 days'\nkeep-reports = '2 days'";

fn nights(library: &Library, count: u32) {
    for _ in 0..count {
        assert_eq!(
            library
                .night(&(students(0..200) + &"\n".repeat(library.today().day_of_year() as usize))),
            ""
        );
    }
}

fn kept() -> Library {
    let library = Library::empty();
    library.add_settings(HOUSEKEEPING);
    nights(&library, 1);
    library
}

#[test]
fn old_backups_reports_and_runs_are_removed() {
    let library = kept();
    nights(&library, 6);
    let site = &library.site;
    assert_eq!(site.files_in("backups"), "p-2030-01-07.db p-2030-01-08.db");
    assert!(site.files_in("out").starts_with("2030-01-06-rejects.csv "));
    assert_eq!(site.rows("SELECT min(id) FROM run"), ["5"]);
    assert_eq!(site.files_in("in").split(' ').count(), 7);
    library
        .run("restore backups/p-2030-01-07.db --yes")
        .exits(0)
        .says("will load in/students-7.csv");
    nights(&library, 2);
    assert_eq!(site.files_in("backups"), "p-2030-01-09.db p-2030-01-10.db");
}

#[test]
fn nothing_is_removed_that_a_night_did_not_write() {
    let library = kept();
    let site = &library.site;
    library.change_settings(
        "expire-missing = true",
        "expire-missing = true\naccepted = 'out/{date}.xml'",
    );
    library.add_settings("[sources.again]\nfeed = 'out/2030-01-03-rej*'\nmap = 'students.toml'\nlate-after = '1 year'");
    let foreign = [
        "backups/p-2030-01-04.db",
        "backups/p-1999-01-01.db",
        "out/1999-01-01-students.html",
        "out/2030-01-02-rejects.csv",
    ];
    for name in foreign {
        site.arrives(name, 0, "someone else's");
    }
    std::fs::remove_file(site.path("out/2030-01-02-students.html")).unwrap();
    std::os::unix::fs::symlink("../students.toml", site.path("out/2030-01-02-students.html"))
        .unwrap();
    library.run("backup backups/p-2029-12-31.db").exits(0);
    for _ in 0..6 {
        library.send(&students(0..200));
        library.run("night students");
    }
    assert_eq!(foreign.map(|name| site.read(name)), ["someone else's"; 4]);
    for name in [
        "backups/p-2029-12-31.db",
        "out/2030-01-02-students.html",
        "out/2030-01-03.xml",
        "out/2030-01-03-rejects.csv",
    ] {
        assert!(site.path(name).exists(), "{name}");
    }
    assert!(
        !site.path("out/2030-01-04-rejects.csv").exists()
            && !site.path("backups/p-2030-01-04-2.db").exists()
    );
}

/// Makes an index disagree with its table, which only a full check notices.
fn damage(site: &Sandbox) {
    let sql = "CREATE INDEX own ON run (command); PRAGMA writable_schema = ON;
        UPDATE sqlite_schema SET sql = 'CREATE INDEX own ON run (started)' WHERE name = 'own'";
    site.db().execute_batch(sql).unwrap();
}

#[test]
fn damage_never_costs_a_good_backup() {
    let library = kept();
    nights(&library, 1);
    let good = library.site.files_in("backups");
    damage(&library.site);
    for _ in 0..2 {
        assert!(library.night(&students(0..200)).contains("it is damaged"));
        assert_eq!(library.kinds(), "failed");
    }
    library.run("backup backups/p-2030-01-03.db").exits(2).says("damaged");
    library.run("check").exits(1).says("damaged");
    assert_eq!(library.site.files_in("backups"), good);
    library.run("restore backups/p-2030-01-03.db --yes").exits(0);
    assert_eq!(library.night(&students(0..201)), "");
}

#[test]
fn a_full_disk_or_a_kill_leaves_a_good_backup() {
    let library = kept();
    library.change_settings("p-{date}.db", "p.db");
    library.run("night").exits(0);
    library
        .site
        .shell("ulimit -f 200; file20 night --now 2030-01-02T04:00:00")
        .exits(2)
        .says("housekeeping: failed");
    for delay in (0..120).step_by(8) {
        let mut night = library.site.command("night --now 2030-01-02T05:00:00").spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(delay));
        night.kill().unwrap();
        night.wait().unwrap();
        let names = library.site.files_in("backups");
        let newest = names.split(' ').next_back().unwrap();
        library.run(&format!("restore backups/{newest}")).exits(0).says("patrons: 200");
    }
}

#[test]
fn a_missing_database_is_not_a_first_night() {
    for lose in ["rm patrons.db", ": > patrons.db", "rm patrons.db patrons.db.key"] {
        let library = Library::new();
        library.site.shell(lose).exits(0);
        library.send(&students(0..201));
        for night in ["night --dry-run", "night -q"] {
            library
                .run(night)
                .exits(2)
                .says("file20 restore")
                .says("patrons.db.night to another folder");
        }
        assert!(library.kinds().starts_with("failed"));
        library.site.shell("rm -f patrons.db.*").exits(0);
        assert_eq!(library.mail(), "");
    }
}

#[test]
fn cron_finds_the_database_beside_the_settings() {
    let library = Library::new();
    let site = &library.site;
    library.send(&students(0..201));
    let night = "night -q --now 2030-01-03T03:00:00";
    site.shell(&format!("mkdir home; cd home; FILE20_CONFIG=../file20.toml file20 {night}"))
        .exits(0)
        .never_says("database");
    assert_eq!(
        (site.files_in("home"), site.rows("SELECT count(*) FROM z303").concat()),
        (String::new(), "201".into())
    );
    site.shell(&format!("rm patrons.db; cd home; file20 --config ../file20.toml {night}"))
        .exits(2)
        .says("is missing");
    site.shell(&format!("rm patrons.db.*; cd home; file20 --config ../file20.toml {night}"))
        .exits(0)
        .says("home/patrons.db, which is not beside");
}

#[test]
fn a_night_as_root_leaves_its_files_to_the_folders_owner() {
    let library = Library::empty();
    library.add_settings(&format!(
        "{HOUSEKEEPING}\n[targets.t]\nformat = 'folio'\noutput = 'a/b/{{number}}'"
    ));
    library.send(&students(0..3));
    // Only root can give the folder away. For anyone else, all files are their own.
    library.site.shell("chown -R 4321 . 2>/dev/null");
    library.run("night").exits(0);
    let owners = library.site.shell("find . -exec ls -dn {} + | awk '{print $3}' | sort -u").stdout;
    assert_eq!(owners.lines().count(), 1, "{owners}");
}
