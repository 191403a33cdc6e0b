use super::*;
use itertools::Itertools;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

#[test]
fn oversized_and_stalled_requests_hold_nobody_up() {
    let site = Sandbox::with(&[PATRON]);
    let server = site.serve(ALL);
    let stalled = (0..100)
        .map(|_| server.client())
        .update(|client| client.send("POST /X HTTP/1.1\r\nContent-Length: 9\r\n\r\nop").unwrap())
        .collect_vec();
    let mut greedy = server.client();
    greedy.send("POST /X HTTP/1.1\r\nContent-Length: 5000000\r\n\r\n").unwrap();
    assert!(greedy.receive().unwrap().1.contains("too large"));
    let padded =
        |kib: usize| server.text(&format!("{SIGN_IN}&x={}", "x".repeat(kib << 10)), "error");
    assert!(padded(59).is_empty() && padded(61).contains("too large"));
    assert!(
        server
            .client()
            .post(&format!("{SIGN_IN}&x={}", "x".repeat(4_000_000)))
            .unwrap()
            .contains("<z303>")
    );
    drop(stalled);
}

#[test]
fn reads_go_on_beside_a_writer_and_an_update_in_hand_outlasts_sigterm() {
    let site = Sandbox::with(&[PATRON]);
    let (server, db) = (site.serve(ALL), site.db());
    db.execute_batch("BEGIN IMMEDIATE").unwrap();
    let mut waiting = server.client();
    waiting.get(SIGN_IN, "").unwrap();
    waiting.send_form(&update_form(feed::plif(BRUNO))).unwrap();
    let mut health = server.client();
    health.send("GET /health HTTP/1.1\r\n\r\n").unwrap();
    assert_eq!(
        (health.receive().unwrap().1.as_str(), server.text(SIGN_IN, "z303-id").as_str()),
        ("ok\n", "ID000001")
    );
    server.terminate();
    db.execute_batch("COMMIT").unwrap();
    assert!(waiting.receive().unwrap().1.contains("<patron-id>ID000002<"));
    server.stop();
}

#[test]
fn no_acknowledged_update_is_lost_to_a_load_or_to_a_kill() {
    let site = Sandbox::with(&[PATRON]);
    let (mut server, is_killed) = (site.serve(ALL), AtomicBool::new(false));
    let (address, is_killed) = (&server.address.clone(), &is_killed);
    let acknowledged = thread::scope(|scope| {
        let send = |name: usize| {
            let (mut client, mut stored) = (Client::connect(address).unwrap(), Vec::new());
            for id in (0..).map(|n| format!("W{name}-{n}")) {
                match client.post(&update_form(feed::plif(&format!(
                    "z303 A 02 {id}; name=A | z308 A 02 {id}"
                )))) {
                    Ok(reply) => assert!(reply.contains("Succeeded"), "{reply}"),
                    Err(_) if is_killed.load(Ordering::SeqCst) => break,
                    Err(error) => panic!("{error}"),
                }
                stored.push(id);
            }
            stored
        };
        let clients = (0..6).map(|name| scope.spawn(move || send(name))).collect_vec();
        let feed = |night| {
            (0..300)
                .map(|n| format!("z303 A 02 N{night}-{n}; name=B | z308 A 02 N{night}-{n}"))
                .join("\n")
        };
        let codes = (0..3).map(|night| site.load(&feed(night), "").code).collect_vec();
        is_killed.store(true, Ordering::SeqCst);
        server.child.kill().unwrap();
        assert_eq!(codes, [0, 0, 0]);
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect_vec()
    });
    let stored = site.rows("SELECT z308_key_data FROM z308");
    assert!(!acknowledged.is_empty() && acknowledged.iter().all(|id| stored.contains(id)));
    site.run("check").exits(0);
}
