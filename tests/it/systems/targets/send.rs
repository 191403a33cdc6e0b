//! The `send` setting, and the scripts that come with file20.

use std::os::unix::fs::PermissionsExt;

use super::{cards, site, user};
use crate::support::{Sandbox, project};

const SEND: &str = "send = ['./take', '{file}']\n";

fn program(site: &Sandbox, name: &str, script: &str) {
    site.write(name, format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(site.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

#[test]
fn a_file_that_is_not_taken_waits_with_all_later_ones() {
    let site = site(
        "folio",
        &format!(
            "{SEND}send-timeout = '1 hour'\n[targets.u]\nformat = 'folio'\noutput = 'u/{{number}}'"
        ),
    );
    let settings = site.read("file20.toml");
    site.run("night -q").exits(2).says("could not be started");
    for (number, (script, cause)) in (3..).zip([
        ("echo The server is down >&2; exit 7", "exit code 7"),
        ("sleep 60 & sleep 60", "its time limit"),
        ("kill -9 $$", "was killed"),
        ("yes | head -c 3000000; head -c 9000000 /dev/zero; echo; echo Last; exit 1", "Last"),
    ]) {
        let limit = if script.starts_with("sleep") { "1 second" } else { "1 hour" };
        site.write("file20.toml", settings.replace("1 hour", limit));
        program(&site, "take", script);
        site.load(&user(number, &format!("C{number}")), "");
        let night = site.run("night -q").exits(2).says(cause).says("out/000001");
        assert!(night.stdout.len() < 2000);
        site.run("status").exits(1).says("t (failed)");
    }
    assert_eq!(site.files_in("out"), site.files_in("u"));
    program(&site, "take", "cat \"$1\" >> taken");
    site.run("night --dry-run").exits(0);
    assert!(!site.path("taken").exists());
    site.run("night").exits(0).says("Files that the target has taken: 5.");
    assert_eq!(cards(&site.read("taken")), "U1 C1, U2 C2, U3 C3, U4 C4, U5 C5, U6 C6");
    assert_eq!(site.files_in("out"), "");
    site.run("status").exits(0);
}

#[test]
fn the_program_runs_beside_the_settings_without_a_shell_or_the_write_lock() {
    let site = site("folio", SEND);
    site.write(
        "file20.toml",
        format!(
            "db = 'patrons.db'\n{}",
            site.read("file20.toml").replace("out/", "a b;$(touch x)/")
        ),
    );
    program(&site, "take", "file20 -q set U1 z303-note-1=Free && cat \"$1\" > taken");
    site.shell(&format!(
        "cd / && file20 --config {} export --to t",
        site.path("file20.toml").display()
    ))
    .exits(0);
    assert_eq!(cards(&site.read("taken")), "U1 C1, U2 C2");
    assert!(!site.path("x").exists());
}

#[test]
fn a_refused_patron_is_an_alert_and_is_sent_again() {
    for (format, key, count) in
        [("folio", "u1", 1), ("alma", "C1", 1), ("aleph", "U1", 1), ("koha", "'*'", 2)]
    {
        let site = site(format, SEND);
        program(&site, "take", &format!("cat \"$1\" > taken; echo refused {key} No such group"));
        for _ in 0..2 {
            site.run("night -q")
                .exits(1)
                .says(&format!("refused {count} of the patrons"))
                .says("No such group");
            assert!(site.read("taken").contains("U1"));
        }
        assert_eq!(site.read("taken").contains("U2"), count == 2);
        site.run("status --acknowledge").exits(0);
        assert_eq!(site.run("night -q").stdout, "");
        program(&site, "take", "true");
        site.run("night").exits(0).says("taken: 1.");
        site.run("night").exits(0).says("Nothing to send");
    }
}

#[test]
fn a_refused_change_or_withdrawal_is_repeated_and_no_pin_is_shown() {
    let site = site("koha", &format!("{SEND}only-changes = true\nwith-pins = true"));
    program(&site, "take", "true");
    site.run("night").exits(0);
    site.load("z303 U 02 U1; note-1=New | z308 U 01 C1; verification=hush-4821\nz303 D 02 U2", "");
    program(
        &site,
        "take",
        "cat \"$1\"; case $(cat \"$1\") in *hush*) exit 1; esac; echo refused U2 No",
    );
    site.run("night").exits(2).says("********").never_says("hush");
    program(&site, "take", "echo refused '*' $(tail -1 \"$1\")");
    site.run("night").exits(1).never_says("hush");
    program(&site, "take", "cat \"$1\" >> taken");
    site.run("night").exits(0);
    let taken = site.read("taken");
    assert!(
        taken.contains("New,hush-4821") && taken.contains(",U2,") && !taken.contains("Kim"),
        "{taken}"
    );
}

fn script(site: &Sandbox, name: &str, arguments: &str) -> crate::support::Run {
    site.shell(&format!(
        "PATH=$PWD:$PATH {} {arguments}",
        project().join("samples/send").join(name).display()
    ))
}

#[test]
fn the_koha_script_turns_the_importers_errors_into_refusals() {
    let site = Sandbox::new();
    site.write("f.csv", "cardnumber,userid,surname\nC1,U1,\"A, {B}\"\nC2,U2,B\nC3,U3,C\n");
    let dump = r"$VAR1 = [
          {
            'missing_criticals' => [
                                     {
                                       'key' => 'categorycode',
                                       'lineraw' => 'C1,U1,O\'{B},\'line\' => 4,hush
',
                                       'line' => 2,
                                       'value' => 'XX'
                                     }
                                   ]
          },
          {
            'cardnumber' => 'C2',
            'borrowernumber' => undef,
            'invalid_cardnumber' => 1
          }
        ];";
    program(&site, "import_patrons.pl", "echo \"$*\" > switches; cat said");
    for (invalid, keys) in [(2, "C2 U1"), (3, "C2 U1 *")] {
        site.write("said", format!("Import complete:\nInvalid:     {invalid}\nErrors:\n{dump}\n"));
        let run =
            script(&site, "koha", "f.csv").exits(0).says("the categorycode XX").never_says("hush");
        assert_eq!(
            run.stdout
                .lines()
                .map(|line| line.split(' ').nth(1).unwrap())
                .collect::<Vec<_>>()
                .join(" "),
            keys
        );
    }
    assert!(
        site.read("switches")
            .contains("--matchpoint userid --overwrite --preserve-extended-attributes")
    );
    assert_ne!(script(site.write("said", "Cannot connect"), "koha", "f.csv").code, 0);
}

#[test]
fn the_folio_and_alma_scripts_pass_on_what_their_programs_say() {
    let site = Sandbox::new();
    site.write("users-1.zip", "{\"username\": \"U1\"}\n");
    let switches = site.path("switches");
    program(
        &site,
        "folio-user-import",
        &format!("echo \"$*\" > {}; cp users.jsonl failed_user_import_1.txt", switches.display()),
    );
    script(&site, "folio", "users-1.zip").exits(0).says("refused U1 ");
    assert!(site.read("switches").contains("--limit-async-requests 1 --fields-to-protect type,"));
    program(&site, "folio-user-import", "echo No login; exit 1");
    script(&site, "folio", "users-1.zip").exits(1).says("No login");
    program(&site, "sftp", "echo \"$*\"; cat");
    script(&site, "alma-sftp", "users-1.zip alma@sftp.example.org:sis")
        .exits(0)
        .says("rename .users-1.zip.part users-1.zip");
    script(&site, "alma-sftp", "'a\n!b' alma@sftp.example.org:sis").exits(2);
}
