use super::*;

#[test]
fn numbers_rise_and_no_file_is_replaced() {
    let site = site("folio", "");
    site.run("export --to t --dry-run").exits(0).says("Patrons sent: 2.").says("Dry run");
    site.run("night --dry-run").exits(0).says("t: Patrons sent: 2.");
    assert!(!site.path("out").exists());
    site.run("status").exits(1).says("t (never)").says("export --to t --mark");
    site.run("export --to t --mark").exits(0);
    site.write("out/000002", "another's");
    for _ in 0..2 {
        site.run("export --to t --all").exits(0);
    }
    assert_eq!(
        (site.files_in("out"), site.read("out/000002")),
        ("000001 000002 000003".into(), "another's".into())
    );
    assert_eq!(
        site.run("status --format json").exits(0).json()["targets"]["t"]["last_delivery"]["number"],
        3
    );

    site.write("file20.toml", site.read("file20.toml").replace("out/{number}", "day/{date}.jsonl"));
    for _ in 0..2 {
        site.run("export --to t --all --now 2026-12-22T03:00:00").exits(0);
    }
    assert_eq!(site.files_in("day"), "2026-12-22.jsonl 2026-12-22.jsonl_000005.jsonl");
}

#[test]
fn a_faulty_table_stops_everything() {
    for (keys, fault) in [
        ("main_ide = '02'", "the nearest is main-id"),
        ("omit = ['phone']", "only for format = \"koha\""),
        ("purge-after = 'soon'", "no length of time"),
        ("city-line = 7", "lines 0 to 4"),
        ("[targets.u]\nformat = 'koah'", "the nearest is koha"),
        ("[targets.u]\nformat = 'koha'\noutput = 'a{numbre}'", "the nearest is {number}"),
        ("[targets.u]\nformat = 'koha'\noutput = 'a.csv'", "a new file each time"),
        (
            "[targets.u]\nformat = 'koha'\noutput = '{date}'\nomit = ['emial']",
            "the nearest is email",
        ),
    ] {
        let site = site("alma", keys);
        site.run("night").exits(2).says("targets.").says(fault);
        assert!(!site.path("out").exists());
    }
    site("alma", "").run("export --to tt").exits(2).says("the nearest is t");
}

#[test]
fn a_delivery_that_cannot_be_written_is_owed() {
    let site = site("folio", "");
    site.write("out", "a file in the folder's way")
        .run("night -q")
        .exits(2)
        .says("t: failed. cannot write");
    site.run("status").exits(1).says("t (failed)");
    std::fs::remove_file(site.path("out")).unwrap();
    site.shell("ulimit -f 0; file20 export --to t").exits(2);
    assert_eq!(target::collect(&site, "out").len(), 0);
    assert_eq!(cards(&site.delivery("")), "U1 C1, U2 C2");
    site.run("status").exits(0);
}

#[test]
fn a_kill_before_the_file_is_in_place_skips_nothing() {
    let site = site("folio", "");
    let first = site.delivery("");
    // As a kill leaves them after the memory is stored, and before.
    site.write("patrons.db.delivery.t.1", &first).write("patrons.db.delivery.t.2", "never made");
    assert_eq!(site.delivery(""), first);
    assert!(!site.files().contains("delivery"));
}

#[test]
fn a_target_does_not_go_back_with_a_restore() {
    let site = site("folio", "");
    site.delivery("");
    site.run("backup b.db").exits(0);
    site.load(&user(3, "C3"), "");
    site.delivery("");
    site.run("restore b.db --yes").exits(0);
    site.run("export --to t").says("withdrawn: 1.").says("out/000003");

    site.write("patrons.db", "damaged").run("restore b.db --yes").exits(0);
    target::collect(&site, "out");
    assert_eq!(cards(&site.delivery("")), "U1 C1, U2 C2");
}

#[test]
fn no_name_is_used_twice_and_a_vanished_outbox_is_not_made_anew() {
    let site = site("folio", "");
    site.write("file20.toml", site.read("file20.toml").replace("{number}", "{date}.jsonl"));
    let mut names = Vec::new();
    for day in ["21", "21", "20", "22"] {
        site.run(&format!("export --to t --all --now 2026-12-{day}T03:00:00")).exits(0);
        names.push(site.files_in("out"));
        target::collect(&site, "out");
    }
    let without_signs = |name: &String| name.replace(|c: char| !c.is_alphanumeric(), "");
    assert!(names.is_sorted_by(|a, b| a < b && without_signs(a) < without_signs(b)), "{names:?}");
    std::fs::remove_dir(site.path("out")).unwrap();
    site.run("night -q").exits(2).says("has vanished");
    assert!(!site.path("out").exists());
}

#[test]
fn an_outbox_that_nobody_empties_is_late() {
    let site = site("folio", "late-after = '2 days'");
    site.run("night").exits(0);
    site.run("status --now 2026-12-22T09:00:00").exits(0);
    site.run("night -q --now 2026-12-24T03:00:00")
        .says("Deliveries are waiting in the outbox (count: 1)");
    site.run("status --now 2026-12-24T09:00:00").exits(1).says("t (late)");
    target::collect(&site, "out");
    site.run("status --now 2026-12-24T09:00:00").exits(0);
}
