use crate::support::*;

const STORED: &str = "z303 A 02 U1; name=A; title=Dr; note-1=one; note-2=two; budget=b | z308 A 02 U1 | z308 A 03 C1 | z308 A 04 D1";

/// Calibrates on a night that "Aleph" loaded with `options`, and after which the desk was busy.
fn calibrated(feed: &str, options: &str, given: &str) -> (Sandbox, Run) {
    let aleph = Sandbox::with(&[STORED, BRUNO]);
    aleph.snapshot("before");
    aleph.load("z303 U 02 U2; note-1=desk", "");
    aleph.load(feed, options);
    aleph.snapshot("after");
    let run = aleph
        .run(&format!("calibrate --before before --feed feed --after after --db none.db {given}"));
    assert!(!aleph.path("none.db").exists());
    (aleph, run)
}

fn found(run: &Run) -> Vec<&str> {
    run.stdout.lines().filter(|line| !line.starts_with('#')).collect()
}

#[test]
fn each_setting_is_recovered() {
    for (feed, options, setting) in [
        ("z303 U 02 U1; title=", "--empty keep", "empty = \"keep\""),
        ("z303 U 02 U1; title=", "", "empty = \"clear\""),
        ("z303 U 02 U1 | z308 I 03 C2", "--id-replace type", "id-replace = \"type\""),
        ("z303 U 02 U1 | z308 I 03 C2", "--id-replace never", "id-replace = \"never\""),
        ("z303 U 02 U1; title=#", "--ignore-char #", "ignore-char = \"#\""),
        ("z303 U 02 U1; title=+", "--space-char +", "space-char = \"+\""),
        ("z303 U 02 U1; title=Mx | z308 A 05 -", "--skip-blank-ids", "skip-blank-ids = true"),
    ] {
        let run = calibrated(feed, options, "").1.exits(0).says("1 with these settings");
        assert_eq!(found(&run), [setting], "{run}");
    }
}

#[test]
fn a_night_that_decides_nothing_says_so_of_each() {
    let run = calibrated("z303 U 02 U1; title=Mx", "--empty keep --skip-blank-ids", "").1.exits(0);
    assert_eq!(found(&run), [""; 0]);
    for name in ["empty", "id-replace", "ignore-char", "space-char", "skip-blank-ids"] {
        assert!(run.stdout.contains(&format!("# {name}: this night does not decide it")));
    }
}

#[test]
fn all_are_found_together_and_make_a_settings_file() {
    let feed = "z303 U 02 U1; title=; note-1=%; note-2=* | z308 I 03 C2 | z308 I 05 -";
    let options = "--empty keep --ignore-char * --space-char % --id-replace type --skip-blank-ids";
    let (aleph, run) = calibrated(feed, options, "");
    assert_eq!(found(&run).len(), 5, "{run}");
    aleph.write("found.toml", run.exits(0).stdout).run("import before --db ours.db").exits(0);
    aleph.run("load feed --db ours.db --config found.toml").exits(0);
    aleph.run("compare after --db ours.db").says("1 of 2 patrons agree");
}

#[test]
fn a_given_option_is_not_varied_and_what_remains_is_shown() {
    let (_, run) = calibrated("z303 U 02 U1; title=", "--empty keep", "--empty clear");
    let (_, remains) = run.stderr.split_once("Patrons who differ").unwrap();
    insta::assert_snapshot!(format!("{}\n{remains}", run.stdout));
    run.exits(1);
}

/// A night on which the feed blanks two notes and shortens two dates. `after` is what Aleph had then.
fn night_with(after: [(&str, &str); 2]) -> Sandbox {
    let site = Sandbox::new();
    for (folder, patrons) in [("before", [("n", "20290630"); 2]), ("after", after)] {
        let [(a, until_a), (b, until_b)] = patrons;
        site.write(
            &format!("{folder}/z303.csv"),
            format!("z303_id,z303_name,z303_note_1\nP1,A,{a}\nP2,B,{b}\n"),
        );
        let rights = format!(
            "z305_id,z305_sub_library,z305_bor_status,z305_expiry_date\nP1,LAW,01,{until_a}\nP2,LAW,01,{until_b}\n"
        );
        site.write(&format!("{folder}/z305.csv"), rights);
    }
    let record = |id| format!("z303 U 00 {id}; note-1= | z305 U LAW; expiry-date=20270101\n");
    site.write("f.xml", feed::plif(&(record("P1") + &record("P2"))));
    site
}

#[test]
fn the_file_gives_the_result_that_is_reported() {
    let site = night_with([("n", "20290630"); 2]);
    let run = site.run("calibrate --before before --feed f.xml --after after --extend-only --keep title,gender").exits(0);
    site.write(
        "found.toml",
        run.says("2 at the defaults, 0 with these").says("keep = [\"title\", \"gender\"]").stdout,
    );
    site.run("import before").exits(0);
    site.run("load f.xml --config found.toml").exits(0);
    site.run("compare after").exits(0);
}

#[test]
fn nothing_is_stated_as_found_that_does_not_fit() {
    for (after, comment) in [
        ([("n", "20290630"); 2], "fits no settings"),
        ([("n", "20270101"), ("", "20270101")], "empty: no value fits"),
        ([("x", "20270101"), ("x", "20270101")], "empty: no value fits"),
    ] {
        let run = night_with(after)
            .run("calibrate --before before --feed f.xml --after after")
            .exits(1)
            .says(comment);
        assert!(run.stdout.lines().all(|line| line.starts_with('#')), "{run}");
    }
}
