//! The database or its key changes under a running server.

use super::*;
use std::sync::atomic::{AtomicBool, Ordering};

impl Serving {
    fn health(&self) -> String {
        let mut client = self.client();
        client.send("GET /health HTTP/1.1\r\n\r\n").unwrap();
        client.receive().unwrap().1
    }

    fn register(&self, id: &str) -> bool {
        self.update(&format!("z303 A 00 {id}; name=Invented, {id}")).contains("Succeeded")
    }
}

fn assert_sound(site: &Sandbox) {
    assert_eq!(site.rows("PRAGMA integrity_check"), ["ok"]);
}

#[test]
fn clients_go_on_through_a_restore_and_a_rotation() {
    let site = Sandbox::with(&[PATRON]);
    site.run("backup copy.db").exits(0);
    site.load(BRUNO, "").exits(0);
    let (server, is_done) = (site.serve(ALL), AtomicBool::new(false));
    let going = || (0..5000).take_while(|_| !is_done.load(Ordering::Relaxed));
    let (acknowledged, commands) = std::thread::scope(|scope| {
        scope.spawn(|| {
            going().for_each(|_| assert_eq!(server.text(SIGN_IN, "z303-id"), "ID000001"))
        });
        let writer = scope.spawn(|| {
            going().map(|n| format!("W{n}")).filter(|id| server.register(id)).collect::<Vec<_>>()
        });
        let commands = ["key rotate", "restore copy.db --yes"].map(|command| site.run(command));
        is_done.store(true, Ordering::Relaxed);
        (writer.join().unwrap(), commands)
    });
    commands.into_iter().for_each(|run| drop(run.exits(0)));
    assert_eq!(server.text("op=bor-by-key&bor_id=U2", "internal-id"), "");
    assert!(server.register("LAST"));
    server.stop();
    assert_sound(&site);
    let kept = site.run("export --format jsonl --db patrons.db.before-restore-20261221-030000");
    let both = kept.stdout + &site.run("export --format jsonl").stdout;
    assert!(acknowledged.iter().all(|id| both.contains(&format!("\"{id}\""))));
}

#[test]
fn it_follows_a_file_that_is_put_in_the_databases_place() {
    for replace in [
        "mv copy.db patrons.db",
        "cp copy.db patrons.db",
        "rm patrons.db patrons.db-wal patrons.db-shm; mv copy.db patrons.db",
        "mv patrons.db moved.db; file20 restore copy.db --yes",
    ] {
        let site = Sandbox::with(&[PATRON]);
        site.run("backup copy.db").exits(0);
        let server = site.serve(ALL);
        assert!(server.register("OLD"));
        site.shell(replace).exits(0);
        site.load(BRUNO, "").exits(0);
        // A restore without the old database skips many IDs, so Bruno's is not always the second.
        let bruno = site.rows("SELECT z308_id FROM z308 WHERE z308_key_data = 'U2'").remove(0);
        assert_eq!(server.text("op=bor-by-key&bor_id=U2", "internal-id"), bruno, "{replace}");
        assert!(server.register("NEW"), "{replace}");
        assert_eq!(server.health(), "ok\n");
        server.stop();
        assert_sound(&site);
        assert_eq!(site.get("z303", "id"), format!("ID000001; {bruno}; NEW"), "{replace}");
        if site.path("moved.db").exists() {
            site.run("show OLD --db moved.db").exits(0);
        }
    }
}

#[test]
fn it_refuses_while_the_database_or_the_key_is_away() {
    let site = Sandbox::with(&[PATRON]);
    let server = site.serve(ALL);
    site.shell("mv patrons.db away.db").exits(0);
    assert_eq!(server.health(), "the database cannot be read\n");
    assert!(!server.register("LOST"));
    let other = Sandbox::with(&[PATRON]);
    other.run(&format!("backup {}", site.path("patrons.db.new").display())).exits(0);
    site.shell("mv patrons.db.new patrons.db").exits(0);
    assert!(server.health().starts_with("the key"));
    for _ in 0..12 {
        assert!(server.text(SIGN_IN, "error").starts_with("The database cannot be read"));
    }
    site.write("patrons.db.key", other.read("patrons.db.key"));
    assert_eq!(
        (server.text(SIGN_IN, "z303-id"), server.health()),
        ("ID000001".into(), "ok\n".into())
    );
}

#[test]
fn it_exits_when_a_newer_program_has_migrated_the_database() {
    let site = Sandbox::with(&[PATRON]);
    let mut server = site.serve(ALL);
    site.db().execute_batch("PRAGMA user_version = 999").unwrap();
    assert_eq!(server.child.wait().unwrap().code(), Some(2));
    let log = std::io::read_to_string(&mut server.log).unwrap();
    assert!(log.contains("999"), "{log}");
}
