//! A database that other users and programs have open.

use crate::support::feed::plif;
use crate::support::*;
use std::os::unix::fs::MetadataExt;

/// A folder that two users share through a group, and the words that run the program as each.
fn shared(mode: &str) -> Option<(Sandbox, [String; 2])> {
    let site = Sandbox::with(&[ADA]);
    let is_root = site.path("").metadata().unwrap().uid() == 0;
    if !is_root || site.shell("command -v setpriv").code != 0 {
        return None;
    }
    site.write("bruno", plif(BRUNO))
        .shell(&format!(
            "cp \"$(command -v file20)\" f; chgrp -R 61000 .; chmod 660 patrons.db*; chmod {mode} ."
        ))
        .exits(0);
    let user = |id| format!("setpriv --reuid {id} --regid {id} --groups 61000 ./f");
    Some((site, [61001, 61002].map(user)))
}

#[test]
fn a_second_user_takes_part_or_is_told_how_to() {
    for (mode, says) in [("2770", "Stored as run 2"), ("770", "chmod 2770")] {
        let Some((site, [one, other])) = shared(mode) else { return };
        site.shell(&format!(
            "{one} serve --listen 127.0.0.1:0 2> log & \
             while ! grep -q Listening log && kill -0 $!; do sleep 0.05; done; \
             ls -i patrons.db-* > before; {other} load bruno; ls -i patrons.db-* > after; kill $!; wait"
        ))
        .says(says);
        assert_eq!(site.read("before"), site.read("after"));
        assert_eq!(site.get("z303", "id").contains("ID000002"), mode == "2770");
    }
}

#[test]
fn an_empty_log_that_another_user_left_locks_nobody_out() {
    let Some((site, [one, _])) = shared("770") else { return };
    site.write("patrons.db-wal", "").write("patrons.db-shm", "");
    site.shell(&format!("{one} load bruno")).exits(0).says("Stored as run 2");
}

#[test]
fn a_database_is_not_written_under_two_names() {
    let site = Sandbox::with(&[ADA]);
    site.shell("ln patrons.db link.db; cp patrons.db.key link.db.key").exits(0);
    let db = site.db();
    db.execute_batch("SELECT * FROM z303").unwrap();
    site.load(BRUNO, "--db link.db").exits(2).says("open under another name");
}

/// While it waits for its table, it must hold the lock that it took on opening the database.
#[cfg(target_os = "linux")]
#[test]
fn checking_an_output_drops_no_lock() {
    let site = Sandbox::with(&[ADA]);
    site.write("out.txt", "")
        .shell("file20 export --format csv --table z303 -o t; mkfifo z303.csv");
    let inode = site.path("patrons.db").metadata().unwrap().ino();
    site.shell(
        "file20 compare z303.csv -o out.txt & { grep \" $! \" /proc/locks > locks; cat t; } > z303.csv; wait $!",
    )
    .exits(0);
    assert!(site.read("locks").contains(&format!(":{inode} ")), "{}", site.read("locks"));
}
