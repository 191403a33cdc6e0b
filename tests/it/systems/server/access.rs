use super::*;

const SETTINGS: &str = r#"
[server]
trusted-proxies = ["127.0.0.1"]
[[server.clients]]
name = "WWW-X"
from = ["10.1.235.0/24"]
allow = ["bor-auth"]
[[server.clients]]
name = "SIGNUP"
password-file = "password"
allow = ["bor-info"]
"#;
const INFO: &str = "op=bor-info&bor_id=B1";

fn configured() -> Sandbox {
    let site = Sandbox::with(&[PATRON]);
    site.write("file20.toml", SETTINGS).write("password", "sesame\n");
    site
}

fn gets_in(server: &Serving, query: &str, header: &str) -> bool {
    let headers = if header.is_empty() { String::new() } else { format!("{header}\r\n") };
    let reply = server.client().get(query, &headers).unwrap();
    assert_eq!(reply.contains("<z303>"), !reply.contains("<login>"), "{reply}");
    reply.contains("<z303>")
}

#[test]
fn nobody_may_call_until_the_settings_say_so() {
    let site = Sandbox::with(&[PATRON]);
    assert!(!gets_in(&site.serve(""), SIGN_IN, ""));
    let server = site.serve("--allow bor-auth");
    assert!(gets_in(&server, SIGN_IN, "Sec-Fetch-Site: none") && !gets_in(&server, INFO, ""));
    for header in [
        "X-Forwarded-For: 127.0.0.1",
        "Forwarded: for=10.0.0.1",
        "Origin: https://example.org",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
    ] {
        assert!(!gets_in(&server, SIGN_IN, header), "{header}");
    }
    site.write("file20.toml", "[[server.clients]]\nallow = ['bor-auth']")
        .run("serve")
        .exits(2)
        .says("would be anyone");
    site.write("file20.toml", "[[server.clients]]\nfrom = []\nallow = ['bor-atuh']")
        .run("serve")
        .exits(2)
        .says("the nearest is bor-auth");
}

#[test]
fn only_a_trusted_proxys_word_is_taken() {
    let site = configured();
    let server = site.serve("");
    let from = |hops: &str| gets_in(&server, SIGN_IN, &format!("X-Forwarded-For: {hops}"));
    assert_eq!(
        ["10.1.235.7", "10.9.9.9, 10.1.235.7, 127.0.0.1", "10.1.235.7, 10.9.9.9", "junk"].map(from),
        [true, true, false, false]
    );
    assert!(!gets_in(&server, SIGN_IN, ""));
}

#[test]
fn a_password_or_its_session_gives_that_clients_rights_and_is_never_logged() {
    let site = configured();
    let server = site.serve("");
    let session = server.text("op=login&user_name=signup&user_password=sesame", "session-id");
    let idle = server.text("op=login&user_name=signup&user_password=wrong", "session-id");
    for (proof, is_enough) in [
        ("user_name=SIGNUP&user_password=sesame", true),
        (&format!("session={session}"), true),
        (&format!("session_id={session}"), true),
        (&format!("session={idle}"), false),
        ("user_name=SIGNUP", false),
        ("", false),
    ] {
        assert_eq!(gets_in(&server, &format!("{INFO}&{proof}"), ""), is_enough, "{proof}");
        assert!(!gets_in(&server, &format!("{SIGN_IN}&{proof}"), ""));
    }
    let log = server.stop();
    assert!(log.contains("client=SIGNUP op=bor-info patron=ID000001 result=ok"), "{log}");
    assert!(["sesame", "hush", &session].iter().all(|secret| !log.contains(secret)), "{log}");
}

#[test]
fn ten_wrong_passwords_stop_that_address() {
    let site = configured();
    let server = site.serve("");
    let with = |password: &str, from: &str| {
        gets_in(
            &server,
            &format!("{INFO}&user_name=SIGNUP&user_password={password}"),
            &format!("X-Forwarded-For: {from}"),
        )
    };
    (0..10).for_each(|_| assert!(!with("guess", "10.0.0.1")));
    assert!(!with("sesame", "10.0.0.1") && with("sesame", "10.0.0.2"));
}

#[test]
fn ten_wrong_pins_stop_that_patron_under_any_id_and_op() {
    let site = Sandbox::with(&[PATRON]);
    let server = site.serve(ALL);
    let guesses = ["op=bor-auth&bor_id=B1", "op=bor-info&bor_id=U1", "op=bor-by-key&bor_id=b1"]
        .into_iter()
        .cycle();
    for (count, error) in [(9, ""), (9, ""), (10, "Error in Verification")] {
        guesses
            .clone()
            .take(count)
            .for_each(|query| drop(server.get(&format!("{query}&verification=guess"))));
        assert_eq!(server.text(SIGN_IN, "error"), error);
    }
}
