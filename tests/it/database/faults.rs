//! Real processes that are killed, starved of disk, or in each other's way.

use crate::support::feed::plif;
use crate::support::*;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command};
use std::time::Duration;

fn crowd(count: usize) -> String {
    plif(
        &(0..count)
            .map(|n| format!("z303 A 00 P{n}; name=A; note-1={:200} | z304 A\n", "n".repeat(190)))
            .collect::<String>(),
    )
}

/// Starts a load that holds the lock and is part-way through a feed that never ends. The pipe is
/// far smaller than the feed, so the load has read most of it by the time that this returns.
fn stalled(site: &Sandbox, options: &str) -> Child {
    let mut child = site.command(&format!("load - {options}")).spawn().unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(crowd(6000).replace("</p-file-20>", "").as_bytes())
        .unwrap();
    child
}

#[test]
fn a_killed_load_leaves_nothing_and_needs_no_repair() {
    let site = Sandbox::with(&[ADA]);
    let before = site.tables();
    site.write("report.xml", "last night's");
    let mut child = stalled(&site, "--report report.xml --rejects rejects.xml");
    child.kill().unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"");
    assert_eq!((site.tables(), site.read("report.xml")), (before, "last night's".to_owned()));
    site.load(BRUNO, "").says("cur-id ID000002.").says("Stored as run 2");
    assert_eq!(site.files(), "feed patrons.db patrons.db.key report.xml");
}

#[test]
fn killed_at_any_moment_it_is_all_or_nothing() {
    for delay in (0..).map(|step| Duration::from_millis(2 + step * step * 3)) {
        let site = Sandbox::new();
        let mut child = site
            .write("crowd", crowd(500))
            .command("load crowd --report report.xml")
            .spawn()
            .unwrap();
        std::thread::sleep(delay);
        child.kill().unwrap();
        let has_finished = child.wait().unwrap().success();
        site.load("z303 A 00 Q; name=B", "").exits(0);
        match site.rows(
            "SELECT count(*), (SELECT count(*) FROM z304), (SELECT count(*) FROM run) FROM z303",
        )[0]
        .as_str()
        {
            "1|0|1" => assert!(!site.path("report.xml").exists()),
            stored => assert_eq!(stored, "501|500|2"),
        }
        if has_finished {
            return;
        }
    }
}

#[test]
fn a_second_load_is_told_to_wait_while_queries_go_on() {
    let site = Sandbox::with(&[ADA]);
    let mut child = stalled(&site, "--report report.xml");
    assert_eq!(site.get("z303", "id"), "ID000001");
    site.run("show U1").exits(0);
    site.load(BRUNO, "").exits(2).says("another load is running");
    child.stdin.as_mut().unwrap().write_all(b"</p-file-20>").unwrap();
    Run::from(child.wait_with_output().unwrap()).exits(0).says("6000 new");
}

#[test]
fn a_full_disk_stores_nothing() {
    // The limit is in blocks of 512 or 1,024 bytes. The first run's report passes it; in the second
    // the report is small and the database's log does.
    for (report, cause) in
        [("report.jsonl", "cannot write report.jsonl"), ("report.html", "The disk may be full")]
    {
        let site = Sandbox::with(&[ADA]);
        let before = site.tables();
        let script = format!("ulimit -f 400; exec \"$0\" load crowd --report {report}");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_file20")])
            .current_dir(site.write("crowd", crowd(2000)).path(""));
        Run::from(shell.output().unwrap()).exits(2).says(cause);
        assert_eq!((site.tables(), site.path(report).exists()), (before, false));
        site.run("load crowd").says("2000 new");
    }
}

#[test]
fn a_report_that_cannot_be_written_stores_nothing() {
    let site = Sandbox::with(&[ADA]);
    site.write("folder/file", "");
    for option in
        ["--report missing/report.xml", "--report folder", "--rejects folder/file/rejects.xml"]
    {
        site.load(BRUNO, option).exits(2).says("cannot write");
    }
    assert_eq!(site.get("z303", "id"), "ID000001");
}

#[test]
fn a_closed_pipe_neither_panics_nor_undoes_the_load() {
    let site = Sandbox::new();
    site.write("crowd", crowd(500));
    for command in [
        "load crowd",
        "export",
        "find a",
        "inspect crowd",
        "messages",
        "completions bash",
        "man",
        "runs",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = site
            .command(command)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0), "{command}");
    }
    assert_eq!(site.rows("SELECT count(*) FROM z303"), ["500"]);
}

#[test]
fn files_are_for_their_owner_alone() {
    let site = Sandbox::new();
    site.write("old.xml", "").load(ADA, "--report old.xml --rejects rejects.xml");
    site.run("export --output export.xml");
    for name in ["patrons.db", "patrons.db.key", "old.xml", "rejects.xml", "export.xml"] {
        assert_eq!(
            site.path(name).metadata().unwrap().permissions().mode() & 0o777,
            0o600,
            "{name}"
        );
    }
}

#[test]
fn a_killed_index_run_loses_no_record() {
    let site = Sandbox::new();
    site.write(
        "docs",
        (1..=11_000).map(|n| format!("{n:09} 24500 L $$aCommon\n")).collect::<String>(),
    )
    .run("docs load docs --report r.xml")
    .exits(0);
    let mut child = site.command("index run").spawn().unwrap();
    while site.rows("SELECT count(*) FROM z07") == ["11000"] && child.try_wait().unwrap().is_none()
    {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(
        site.rows("SELECT count(*) + (SELECT count(*) FROM index_entry) FROM z07"),
        ["11000"]
    );
    site.run("index run").exits(0);
    site.run("index search common").says("Records found: 11000");
}
