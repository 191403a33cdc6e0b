//! Who is kept out, and who is not.

use super::*;

#[test]
fn only_tries_at_a_pin_pause_a_patron_and_a_new_pin_lifts_it() {
    let site = Sandbox::with(&[PATRON]);
    let server = site.serve(ALL);
    let guess = |id: &str| {
        (0..10).for_each(|n| drop(server.get(&format!("op=bor-auth&bor_id={id}&verification={n}"))))
    };
    guess("ID000001");
    assert_eq!(server.text(SIGN_IN, "error"), "");
    guess("U1");
    assert_eq!(server.text(SIGN_IN, "error"), "Error in Verification");
    site.pipe("new", "set U1 --pin").exits(0);
    assert_eq!(server.text("op=bor-auth&bor_id=B1&verification=new", "error"), "");
    assert_eq!(server.stop().matches("patron=ID000001 result=paused").count(), 1);
}

#[test]
fn a_stale_password_pauses_no_neighbour() {
    let client = |name| {
        format!("[[server.clients]]\nname = '{name}'\npassword-file = 'pw'\nallow = ['bor-auth']\n")
    };
    let site = Sandbox::with(&[PATRON]);
    let server =
        site.write("pw", "right").write("file20.toml", client("a") + &client("b")).serve("");
    let call = |name, password| {
        server.text(&format!("{SIGN_IN}&user_name={name}&user_password={password}"), "error")
    };
    (0..10).for_each(|_| drop(call("A", "stale")));
    assert_eq!([call("a", "right").is_empty(), call("b", "right").is_empty()], [false, true]);
    assert!(server.stop().contains("client=a op=bor-auth patron=- result=paused"));
}

#[cfg(target_os = "linux")]
#[test]
fn callers_who_stall_hold_little_and_keep_nobody_out() {
    let site = Sandbox::with(&[PATRON]);
    let server = site.serve(ALL);
    let long = "a".repeat(55_000);
    let request = format!(
        "POST /X?a={long} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999\r\n\r\n{}",
        &long[..31_000]
    );
    let stall = |_| {
        let mut stream = std::net::TcpStream::connect(&server.address).unwrap();
        stream.set_nonblocking(true).unwrap();
        let _ = std::io::Write::write(&mut stream, request.as_bytes());
        stream
    };
    let stalled: Vec<_> = (0..600).map(stall).collect();
    assert_eq!(server.text(SIGN_IN, "error"), "");
    assert_eq!(server.text(&format!("{SIGN_IN}&a={long}"), "error"), "");
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    assert!(peak.trim().trim_end_matches(" kB").parse::<u32>().unwrap() < 80 << 10, "{peak}");
    drop(stalled);
}
