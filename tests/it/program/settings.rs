//! Which of a flag, a source's table and the top level decides a setting, and what errors say.

use crate::support::*;

/// A site whose source `s` has one new feed with two patrons.
fn site(top_level: &str, of_source: &str) -> Sandbox {
    let site = Sandbox::new();
    site.write("file20.toml", format!("{top_level}\n[sources.s]\nfeed = 'in/*.xml'\n{of_source}"));
    site.arrives("in/1.xml", 1, feed::plif(&[ADA, BRUNO].join("\n")));
    site
}

#[test]
fn a_flag_beats_the_source_and_the_source_beats_the_top_level() {
    for (top_level, of_source, command, code) in [
        ("max-new = 1", "", "night", 3),
        ("max-new = 1", "max-new = 2", "night", 0),
        ("max-new = 2", "max-new = 1", "night", 3),
        ("max-new = 1", "max-new = []", "night", 0),
        ("max-new = 2", "max-new = 1", "load in/1.xml --source s", 3),
        ("max-new = 2", "max-new = 1", "load in/1.xml", 0),
        ("max-new = 2", "max-new = 1", "load in/1.xml --source other", 0),
        ("max-new = 1", "max-new = 1", "load in/1.xml --source s --max-new 2", 0),
        ("source = 's'", "max-new = 1", "load in/1.xml", 3),
    ] {
        let run = site(top_level, of_source).run(command);
        assert_eq!(run.code, code, "{top_level}; {of_source}; {command}\n{run}");
    }
}

#[test]
fn an_option_for_every_command_beats_the_source_in_a_night() {
    for (command, library) in [("night", "BBB50"), ("--library CCC50 night", "CCC50")] {
        let site = site("library = 'AAA50'", "library = 'bbb50'");
        site.run(command).exits(0);
        assert_eq!(site.rows("SELECT DISTINCT z303_user_library FROM z303"), [library]);
    }
}

#[test]
fn a_list_replaces_the_list_below_it() {
    let changed = "z303 U 02 U1; name=Example, Ida; title=Dr";
    for (of_source, flags, stored) in [
        ("", "", "Example, Ada|"),
        ("keep = ['title']", "", "Example, Ida|"),
        ("keep = []", "", "Example, Ida|Dr"),
        ("keep = ['title']", "--keep z303-name", "Example, Ada|Dr"),
    ] {
        let site = site("keep = 'z303-name,title'", of_source);
        site.load(ADA, "").exits(0);
        site.load(changed, &format!("--source s {flags}")).exits(0);
        assert_eq!(site.get("z303", "name title"), stored);
    }
}

#[test]
fn the_last_of_a_switch_and_its_negation_wins() {
    for (settings, command, is_quiet) in [
        ("quiet = true", "load in/1.xml", true),
        ("quiet = 'true'", "load in/1.xml", true),
        ("quiet = true", "load in/1.xml --no-quiet", false),
        ("quiet = true", "--no-quiet load in/1.xml", false),
        ("", "load in/1.xml --quiet --no-quiet", false),
        ("", "load in/1.xml --no-quiet --quiet", true),
        ("quiet = false", "-q load in/1.xml", true),
    ] {
        let run = site(settings, "").run(command).exits(0);
        assert_eq!(run.stderr.is_empty(), is_quiet, "{settings}; {command}");
    }
}

#[test]
fn a_load_by_hand_writes_the_reports_of_the_top_level() {
    let site = site("report = 'top.txt'", "report = 'feed.txt'\nrejects = 'rejects.xml'");
    site.run("load in/1.xml --source s").exits(0);
    assert_eq!(site.files(), "file20.toml in patrons.db patrons.db.key top.txt");
}

#[test]
fn a_load_by_hand_expires_nobody_if_its_source_turns_expiry_off() {
    let borrower =
        |id: &str| format!("z303 A 00 {id}; name=Example | z305 A LAW 01; expiry-date=20301231");
    for (top_level, of_source, flags, is_expired) in [
        ("expire-missing = true", "expire-missing = false", "", false),
        ("expire-missing = true", "expire-missing = false", "--expire-missing", true),
        ("expire-missing = true", "", "", true),
        ("expire-missing = true", "", "--no-expire-missing", false),
        ("", "expire-missing = true", "", false),
    ] {
        let site = site(top_level, of_source);
        site.load(&[borrower("P1"), borrower("P2")].join("\n"), "--source s").exits(0);
        site.load(&borrower("P1"), &format!("--source s {flags}")).exits(0);
        let expected = if is_expired { TODAY } else { "20301231" };
        assert_eq!(site.get("z305", "expiry-date"), format!("20301231; {expected}"));
    }
}

#[test]
fn a_suggested_command_repeats_the_flags_that_affect_the_load() {
    let site = site("", "max-new = 1");
    site.write("my tab/tab100", "USER-SHARING=N");
    let flags =
        "--config file20.toml --db a.db --key-file a.key --library XXX50 --tab-dir 'my tab'";
    let approve = format!("file20 {flags} night s --approve");
    site.shell(&format!("file20 night {flags}")).exits(3).says(&approve);
    site.shell(&format!("file20 {flags} status")).exits(1).says(&approve);
    site.shell(&approve).exits(0).says("2 new");
}

#[test]
fn the_errors_of_a_settings_file() {
    let mut errors = String::new();
    for (top_level, of_source) in [
        ("empty = 'wipe'", ""),
        ("empty = 'kep'", ""),
        ("empty = 'KEEP'", ""),
        ("max-lost = 'many'", ""),
        ("max-lost = { a = 1 }", ""),
        ("db = ['a', 'b']", ""),
        ("db = ''", ""),
        ("quiet = 1", ""),
        ("keep = ['title', 'telefone']", ""),
        ("also-match = 'a,b,,'", ""),
        ("library = 'TOOLONG'", ""),
        ("now = 'noon'", ""),
        ("encoding = 'klingon'", ""),
        ("ignore-char = 'ab'", ""),
        ("var = 'x'", ""),
        ("keep-days = -1", ""),
        ("release = 19", ""),
        ("correct-852-subfields = '$'", ""),
        ("[server]\ndate-format = 'x'", ""),
        ("dry-run = true", ""),
        ("config = 'other.toml'", ""),
        ("source = 5\ntarget = 1", ""),
        ("report = '{dat}.xml'", ""),
        ("", "keep-days = 3"),
        ("", "key-file = 'key'"),
        ("", "source = 'other'"),
        ("", "accepted = '{x'"),
        ("", "late-after = 'soon'"),
        ("", "ignore-char = '+'\nspace-char = '+'"),
    ] {
        let run = site(top_level, of_source).run("night").exits(2);
        errors += &format!("## {top_level}{of_source}\n{}\n", run.stderr);
    }
    insta::assert_snapshot!(errors);
}
