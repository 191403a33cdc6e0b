use super::{campus, roll};
use crate::support::*;

fn runs(site: &Sandbox) -> String {
    site.rows("SELECT subject FROM run").join(" ")
}

#[test]
fn a_night_loads_what_is_new_by_rank() {
    let site = campus();
    site.arrives("in/students-0.xml", 0, roll(0..5)).arrives("in/staff-0.xml", 0, roll(99..100));
    let (before, dry) = (site.files(), site.run("night --dry-run").exits(0));
    assert_eq!(site.files(), before);
    let real = site.run("night").exits(0);
    insta::assert_snapshot!(real);
    assert_eq!(dry.stdout.matches(" Dry run: ").count(), 3);
    assert_eq!(site.files_in("out/2026-12-21"), "students-3.txt");
    std::fs::remove_file(site.path("in/students-1.xml")).unwrap();
    assert_eq!(site.run("night").exits(0).stdout, "staff: nothing new.\nstudents: nothing new.\n");
    assert_eq!(
        site.run("night --quiet").exits(0).to_string(),
        "exit code: 0\n--- stdout\n--- stderr\n"
    );
}

#[test]
fn a_short_feed_is_held_until_it_is_approved() {
    let site = campus();
    site.run("night").exits(0);
    site.run("night students --approve").exits(2).says("nothing of source students is held");
    site.arrives("in/students-2.xml", 2, roll(0..47)).arrives("in/staff-2.xml", 2, roll(101..102));
    site.run("night -q")
        .exits(3)
        .says("it allows 12, and this run has 13")
        .says("file20 night students --approve");
    assert_eq!(runs(&site), "in/staff-1.xml in/students-1.xml in/staff-2.xml");
    assert!(site.read("out/2026-12-21/students-held.txt").starts_with("9010 "));
    site.run("night students --approve -n --brief").exits(0).says("no longer lists");

    site.arrives("in/students-2.xml", 2, roll(0..47).replace("2030", "2031"));
    site.run("night students --approve").exits(2).says("has changed or gone since it was held");
    site.run("night students").exits(3);
    site.run("night students --approve").exits(0).says("Stored as run 4");
    site.run("status").exits(0);
    assert_eq!(
        site.files_in("out"),
        "2026-12-21 students-rejects-2.xml students-rejects-3.xml students-rejects-4.xml students-rejects.xml"
    );
}

#[test]
fn the_usual_guard_counts_every_way_of_losing_a_patron() {
    let site = campus();
    site.run("night").exits(0);
    site.arrives("in/students-2.xml", 2, roll(0..60).replacen("2030", "2020", 13));
    site.run("night").exits(3);
    site.arrives(
        "in/students-3.xml",
        3,
        roll(0..60).replacen("<z303><record-action>A", "<z303><record-action>D", 13),
    );
    site.run("night").exits(3);
    site.arrives("in/students-4.xml", 4, roll(0..48));
    site.run("night").exits(0);
    site.run("status").exits(1).says("students (unusual)");
    site.load_file(roll(0..30), "--source students --expire-missing --max-lost 17").exits(3);
    site.load_file(roll(0..30), "--source students --expire-missing")
        .exits(0)
        .says("loses 18 of the source's 48 patrons");
}

#[test]
fn a_stale_file_is_held() {
    let site = campus();
    site.run("night").exits(0);
    site.arrives("in/students-2.xml", 5, roll(0..61)).run("night").exits(0);
    site.arrives("in/students-3.xml", 6, roll(0..61)).run("night").exits(0);
    site.arrives("in/students-4.xml", 7, roll(0..60))
        .run("night")
        .exits(3)
        .says("it has the bytes of students-1.xml, which run 2 loaded");
    site.run("load in/students-4.xml --source students -n").exits(0).says("is stale");
    site.arrives("in/staff-0.xml", 0, roll(101..102)).arrives("in/staff-2.xml", 9, roll(102..103));
    site.run("night staff").exits(3).says("it is older than staff-1.xml").never_says("staff-2");
    site.run("night staff --approve").exits(0);
    site.run("night staff").exits(0).says("staff-2.xml");
}

#[test]
fn a_file_from_the_future_or_a_correction_holds_up_no_later_feed() {
    let site = campus();
    site.arrives("in/students-1.xml", 30_000, roll(0..60)).run("night").exits(0);
    site.write("in/students-2.xml", roll(0..61));
    site.load_file(roll(70..71), "--source students").exits(0).says("0 changed");
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(60);
    std::fs::File::open(site.path("in/students-2.xml")).unwrap().set_modified(later).unwrap();
    site.run("night").exits(0).says("students-2.xml: Read 61");
}

#[test]
fn a_feed_that_fails_does_so_alone_and_is_tried_again() {
    let site = campus();
    site.arrives("in/staff-1.xml", 1, &roll(100..102)[..500]);
    site.run("night")
        .exits(2)
        .says("staff: failed. in/staff-1.xml: the file is cut off")
        .says("Read 60");
    site.run("status").exits(1).says("staff (failed)").says("cut off");
    site.arrives("in/staff-1.xml", 2, roll(100..102));
    let writer = std::fs::File::open(site.path("in/staff-1.xml")).unwrap();
    writer.lock().unwrap();
    site.run("night").exits(2).says("is locked");
    writer.unlock().unwrap();
    site.run("night").exits(0).says("Read 2:");
    std::fs::remove_dir_all(site.path("in")).unwrap();
    site.run("night").exits(2).says("in: cannot read it");
}

#[test]
fn a_locked_database_is_remembered_and_two_nights_never_run() {
    let site = campus();
    site.run("night").exits(0);
    let other = std::fs::File::open(site.path("patrons.db.night")).unwrap();
    other.lock().unwrap();
    site.run("night").exits(2).says("another night is running");
    other.unlock().unwrap();
    let db = site.arrives("in/staff-2.xml", 2, roll(101..102)).db();
    db.execute_batch("BEGIN IMMEDIATE").unwrap();
    site.run("night").exits(2);
    drop(db);
    site.run("status").exits(1).says("it is locked");
    site.run("night").exits(0);
    site.run("status").exits(0);
}

#[test]
fn faulty_settings_stop_the_night_before_anything_loads() {
    for (line, error) in [
        (
            "expire-mising = true",
            "sources.staff: unknown setting \"expire-mising\"; the nearest is expire-missing",
        ),
        ("feeds = 'x'", "the nearest is feed"),
        (
            "rejects = '{dat}.xml'",
            "rejects: unknown placeholder in \"{dat}.xml\"; the nearest is {date}",
        ),
        ("db = 'x'", "db cannot be set for one source"),
        ("max-lost = 'many'", "max-lost: invalid value"),
    ] {
        let site = campus();
        site.write("file20.toml", site.read("file20.toml") + "\n" + line);
        site.run("night").exits(2).says(error);
        assert_eq!(site.files(), "file20.toml in");
    }
    let site = campus();
    site.write("file20.toml", site.read("file20.toml") + "\nmap = 'file2.toml'");
    site.run("night").exits(2).says(
        "sources.staff: map: file2.toml: cannot read it, as there is no such file; the nearest is file20.toml",
    );
    campus().run("night studnets").exits(2).says("the nearest is students");
}

#[test]
fn a_load_by_hand_has_the_rules_of_its_source_and_is_not_its_feed() {
    let site = campus();
    site.write(
        "file20.toml",
        site.read("file20.toml").replace("expire-missing", "keep = ['z303-name']\nexpire-missing"),
    );
    site.run("night").exits(0);
    site.load("z303 U 00 P1; name=Example B", "--source students --now 2026-12-30T03:00:00")
        .says("withheld by --keep")
        .says("0 changed");
    site.load("z303 U 00 P1; name=Example B", "").says("1 changed");
    site.run("night -q --now 2026-12-30T03:00:00")
        .exits(1)
        .says("students: late.")
        .says("staff: late.");
    site.run("night -q --now 2026-12-26T03:00:00").exits(1).never_says("staff");
}

#[test]
fn a_brief_dry_run_shows_its_preview_beside_the_settings_reports() {
    let site = Sandbox::new();
    site.write("file20.toml", "report = 'report.xml'");
    site.load(ADA, "--dry-run --brief").says("z303-name");
    assert_eq!(site.load(ADA, "--brief").stdout, "");
}

#[test]
fn a_killed_night_repeats_no_run_and_skips_no_file() {
    let site = campus();
    for n in 2..12 {
        site.arrives(&format!("in/staff-{n}.xml"), n.into(), roll(100 * n..100 * n + 20));
    }
    for wait in (10..200).step_by(15) {
        let mut night = site.command("night").spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(wait));
        night.kill().and_then(|()| night.wait()).unwrap();
    }
    site.run("night").exits(0);
    assert_eq!(site.rows("SELECT count(*), count(DISTINCT subject) FROM run"), ["12|12"]);
}
