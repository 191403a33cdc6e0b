//! Outputs, permissions, encodings and the clock.

use crate::support::feed::plif;
use crate::support::*;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

fn mode(site: &Sandbox, name: &str) -> u32 {
    site.path(name).metadata().unwrap().mode() & 0o777
}

fn chmod(site: &Sandbox, name: &str, mode: u32) {
    fs::set_permissions(site.path(name), Permissions::from_mode(mode)).unwrap();
}

/// Runs the program as someone whom permissions bind, which they do not root.
fn as_reader(site: &Sandbox, arguments: &str) -> Run {
    let home = Sandbox::new();
    chmod(&home, "", 0o755);
    home.shell("cp \"$(command -v file20)\" .").exits(0);
    let mut command = Command::new(home.path("file20"));
    if home.path("").metadata().unwrap().uid() == 0 {
        command.uid(61002).gid(61002);
    }
    command.args(arguments.split(' ')).current_dir(site.path("")).output().unwrap().into()
}

#[test]
fn a_reader_who_cannot_write_leaves_nothing_behind() {
    for site in [Sandbox::with(&[ADA]), Sandbox::first_release()] {
        let files = site.files();
        chmod(&site, "patrons.db", 0o444);
        for folder in [0o777, 0o555] {
            chmod(&site, "", folder);
            as_reader(&site, "show U1").exits(0).says("Example, Ada");
            as_reader(&site, "protect U1 A").exits(2).says("you may only read it");
            assert_eq!(site.files(), files);
        }
        chmod(&site, "", 0o700);
    }
}

#[test]
fn a_backup_is_private_whole_and_loads_again() {
    let site = Sandbox::with(&[ADA]);
    site.run("backup copy.db").exits(0);
    site.run("backup copy.db").exits(0);
    assert_eq!((mode(&site, "copy.db"), mode(&site, "patrons.db")), (0o600, 0o600));
    site.load(BRUNO, "--db copy.db --key-file patrons.db.key")
        .says("cur-id ID000002")
        .says("run 2");
    for taken in ["patrons.db", "patrons.db.key", "feed"] {
        site.run(&format!("backup {taken}")).exits(2).says("Name another file");
    }
}

#[test]
fn a_report_to_standard_output_leaves_a_log_whole() {
    let site = Sandbox::with(&[ADA]);
    site.shell("ln -s /dev/stdout link; ln -s /dev/fd/3 third").exits(0);
    for name in ["/dev/stdout", "/dev/stderr", "/dev/fd/1", "link", "log"] {
        for redirect in [">", ">>"] {
            let load = format!("file20 load feed --report {name} --report-format text");
            site.write("log", "")
                .shell(&format!("{{ echo before; {load}; echo after; }} {redirect} log 2>&1"));
            let log = site.read("log");
            assert!(
                log.starts_with("before\n5001 Succeeded") && log.ends_with(".\nafter\n"),
                "{name}: {log}"
            );
            assert_eq!(log.lines().count(), 6, "{name}: {log}");
        }
    }
    site.write("log", "before\n").shell("file20 load feed --report third 3>> log").exits(0);
    assert!(site.read("log").starts_with("before\n<?xml"));
}

#[test]
fn a_dry_run_fails_where_the_load_would() {
    for option in ["--db no/x.db", "--key-file no/key"] {
        Sandbox::new().load(ADA, &format!("--dry-run {option}")).exits(2).says("folder");
    }
}

#[test]
fn two_first_loads_take_turns() {
    for _ in 0..10 {
        let site = Sandbox::new();
        site.write("feed", plif(ADA));
        for mut child in [(); 2].map(|()| site.command("load feed").spawn().unwrap()) {
            assert!(child.wait().unwrap().success());
        }
    }
}

#[test]
fn a_time_zone_is_read_as_the_system_reads_it_or_warned_of() {
    let site = Sandbox::with(&[ADA]);
    let hour = |zone: &str| {
        site.shell(&format!("TZ='{zone}' file20 load feed")).never_says("warning");
        site.rows("SELECT unixepoch(started) FROM run ORDER BY id DESC")[0].parse::<f64>().unwrap()
            / 3600.0
    };
    let utc = hour("UTC0");
    assert!([12.0, 13.0].contains(&(hour("NZST-12NZDT") - utc).round()));
    site.shell("TZ=Nowhere/Land file20 load feed").exits(0).says("no known time zone");
}

#[test]
fn bytes_beyond_a_declared_encoding_are_not_guessed_at() {
    let site = Sandbox::new();
    let feed = |encoding: &str, padding: usize, name: &[u8]| {
        let text =
            format!("<?xml version='1.0' encoding='{encoding}'?>{}", plif("z303 A 00 P1; name=@"));
        let (head, tail) = text.split_once('@').unwrap();
        [head.as_bytes(), &vec![b' '; padding.saturating_sub(head.len())], name, tail.as_bytes()]
            .concat()
    };
    site.load_file(feed("US-ASCII", 0, b"Dvo\xf8\xe1k"), "")
        .exits(2)
        .says("line 2")
        .says("--encoding");
    for padding in (256 << 10) - 3..(256 << 10) {
        site.load_file(feed("ISO-8859-1", padding, "€".as_bytes()), "")
            .exits(2)
            .says("read as UTF-8");
    }
    site.load_file(feed("US-ASCII", 0, "Zoë".as_bytes()), "").exits(0);
    assert_eq!(site.get("z303", "name"), "Zoë");
}

#[test]
fn gzip_may_be_padded_with_zeros() {
    let site = Sandbox::new();
    site.write("feed", plif(ADA))
        .shell("{ gzip < feed; head -c 512 /dev/zero; } > a.gz; file20 load a.gz")
        .exits(0)
        .says("1 new");
}

#[test]
fn a_flag_switches_a_setting_off() {
    let site = Sandbox::with(&[ADA]);
    site.write("file20.toml", "quiet = true\nexpire-missing = true");
    site.load(ADA, "").exits(2).says("needs --source");
    site.load(ADA, "--no-expire-missing").exits(0).never_says("Read 1");
    site.load(ADA, "--no-expire-missing --no-quiet").says("Read 1");
}

#[test]
fn a_message_table_is_read_in_its_own_encoding() {
    let site = Sandbox::new();
    site.write("utf8", "5001 0000 L «ääää» $3")
        .load(ADA, "--messages utf8")
        .says("«ääää» ID000001");
    site.write("latin2", b"5001 0000 L \xf8 $3")
        .load(ADA, "--messages latin2 --messages-encoding iso-8859-2")
        .says("ř ID000001");
}
