//! What each client may do.

use super::*;
use proptest::prelude::*;

fn client(keys: &str) -> String {
    format!(
        "[[server.clients]]\nfrom = ['127.0.0.1']\nallow = ['bor-auth', 'bor-info', 'update-bor']\n{keys}\n"
    )
}

fn serving(settings: &str) -> (Sandbox, Serving) {
    let site = Sandbox::with(&[PATRON, BRUNO]);
    let server = site.write("file20.toml", settings).serve("");
    (site, server)
}

fn errors(reply: &str) -> String {
    texts(reply, "error").join(" ")
}

#[test]
fn no_page_can_borrow_an_address() {
    let (site, server) = serving(
        &(client("")
            + "[[server.clients]]\nname = 'P'\npassword-file = 'feed'\nallow = ['bor-auth']"),
    );
    let delete = update_form(feed::plif("z303 D 02 U1"));
    for browser in [
        "User-Agent: Mozilla/5.0 (X11; Linux x86_64) Chrome/156.0\r\n",
        "User-Agent: made up\r\nAccept-Language: *\r\n",
        "Sec-Fetch-Site: same-origin\r\n",
    ] {
        for query in [&delete, SIGN_IN, "op=login", &format!("{SIGN_IN}&user_name=WWW-X")] {
            assert!(
                errors(&server.client().get(query, browser).unwrap()).starts_with("A browser"),
                "{browser}"
            );
        }
        let with_password =
            format!("{SIGN_IN}&user_name=P&user_password={}", encoded(site.read("feed").trim()));
        assert_eq!(errors(&server.client().get(&with_password, browser).unwrap()), "");
    }
    assert!(
        errors(&server.client().get(&delete, "Sec-Fetch-Site: none\r\n").unwrap())
            .starts_with("A browser")
    );
    site.run("show U1").exits(0);
    for program in [
        "User-Agent: node\r\nAccept-Language: *\r\nSec-Fetch-Mode: cors\r\n",
        "User-Agent: Mozilla/5.0 (Windows NT; en-US) WindowsPowerShell/5.1\r\n",
        "User-Agent: Java/17\r\nAccept: text/html, image/gif\r\n",
    ] {
        assert_eq!(errors(&server.client().get(SIGN_IN, program).unwrap()), "", "{program}");
    }
}

#[test]
fn a_narrowed_client_is_refused_whole_and_told_of_nobody() {
    let (site, server) = serving(&client(
        "changes = ['z304', 'z308-key-data']\nmay-create = false\nmay-delete = false",
    ));
    let before = site.tables();
    for (record, error) in [
        (
            "z303 U 02 U1; title=Dr | z304 A 01; zip=1 | z305 A MED 01",
            "may not change z303-title, z305.",
        ),
        ("z303 X 02 U1 | z308 U 01 B1; verification=hush1", "may not change z308-verification."),
        ("z303 A 02 U9; name=New", "may not create"),
        ("z303 D 02 U1", "may not delete"),
        ("z303 X 02 U1 | z308 A 01 B2", "does not agree"),
        ("z303 U 02 B2", "does not agree"),
        ("z303 I 02 U2; name=New", "does not agree"),
    ] {
        let reply = server.update(record);
        assert!(errors(&reply).contains(error) && !reply.contains("ID00000"), "{reply}");
    }
    assert_eq!(site.tables(), before);
    server.update("z303 U 02 U1; home-library=MAIN | z304 A 02; zip=1 | z308 A 01 B9");
    site.run("show B9").exits(0).says("zip");
}

#[test]
fn who_does_not_sign_in() {
    let (site, server) = serving(&client("refuse-expired = true"));
    site.load("z303 X 02 U1 | z308 U 02 U1; verification=U1; verification-type=02", "").exits(0);
    assert_eq!(
        server.text("op=bor-auth&bor_id=U1&verification=U1", "error"),
        "Error in Verification"
    );
    site.pipe("U1", "verify U1").exits(1);

    site.load("z303 X 02 U1 | z308 U 01 B1; status=NA | z304 D 01", "").exits(0);
    site.load("z303 X 02 U1 | z308 A 01 B3", "--keep z308-status").exits(0);
    let sign_in = SIGN_IN.replace("B1", "B3");
    assert!(server.get(&sign_in).contains("</z303>\n<z304></z304>\n<z305>"));
    site.run("set U1 expiry-date=2026-12-21").exits(0);
    assert!(server.text(&sign_in, "error").contains("expired"));
    assert_eq!(server.text("op=bor-info&bor_id=B3", "error"), "");
}

#[test]
fn an_added_id_removes_none_of_another_type_unless_the_settings_say_so() {
    for (settings, code) in [("", 0), ("id-replace = 'set'\n", 1)] {
        let (site, server) = serving(&format!("{settings}{}", client("")));
        server.update("z303 U 01 B1 | z308 I 03 LOCKER9");
        site.run("show U1").exits(code);
    }
}

#[test]
fn what_is_withheld_is_owned_up_to_and_logged() {
    let update = "z303 U 02 U1; title=Dr | z305 U LAW; expiry-date=20270101 | z308 U 01 B1; verification=hush";
    let feeds = "keep = ['z308-verification']\nextend-only = true\n";
    let (site, server) = serving(&format!("{feeds}{}", client("")));
    site.run("protect U1 z303-title").exits(0);
    assert_eq!(errors(&server.update(update)).matches("with modification restrictions").count(), 3);
    server.update("z303 A 02 U7; name=Example &amp;&lt;Co>; birth-date=20010203");
    let log = server.stop();
    assert!(log.contains("withheld: z303-title, z305-expiry-date, z308-verification"), "{log}");
    assert!(log.contains("result=new, lookalike: ") && !log.contains("hush"), "{log}");

    let (site, server) = serving(&format!("{feeds}{}", client("keep = []\nextend-only = false")));
    assert!(!server.update(update).contains("restrictions"));
    site.pipe("hush", "verify B1").exits(0);
}

#[test]
fn sighup_rereads_the_settings_and_keeps_the_old_if_they_are_faulty() {
    let settings = "[[server.clients]]\nname = 'A'\npassword-file = 'pw'\nallow = ['bor-auth']";
    let site = Sandbox::with(&[PATRON]);
    let mut server = site.write("pw", "one").write("file20.toml", settings).serve("");
    let session = server.text("op=login&user_name=A&user_password=one", "session-id");
    let mut after = |name, text: &str, said: &str| {
        site.write(name, text).shell(&format!("kill -HUP {}", server.child.id()));
        let line =
            (&mut server.log).lines().map_while(Result::ok).find(|line| line.contains("settings"));
        assert!(line.unwrap().contains(said));
        let callers = [
            "user_name=A&user_password=one",
            "user_name=A&user_password=two",
            &format!("session={session}"),
        ];
        callers.map(|caller| server.text(&format!("{SIGN_IN}&{caller}"), "error").is_empty())
    };
    assert_eq!(after("file20.toml", "[server", "the old ones stay"), [true, false, true]);
    assert_eq!(
        after("file20.toml", &format!("db = 'other.db'\n{settings}"), "restart"),
        [true, false, true]
    );
    assert_eq!(after("file20.toml", settings, "read again"), [true, false, true]);
    assert_eq!(after("pw", "", "it is empty"), [true, false, true]);
    assert_eq!(after("pw", "two", "read again"), [false, true, false]);
}

proptest! {
    #![proptest_config(strategy::seeded(10))]

    #[test]
    fn no_update_changes_more_than_its_client_may(
        stored in strategy::feed(),
        updates in prop::collection::vec(strategy::record(), 40),
        changes in prop::sample::subsequence(vec!["z303", "z303-name", "z303-birth-date", "z304", "z305", "z305-expiry-date", "z308"], 2..7),
        (may_create, may_delete) in any::<(bool, bool)>(),
    ) {
        let site = Sandbox::new();
        site.load(&stored, "");
        let keys = format!("changes = {changes:?}\nmay-create = {may_create}\nmay-delete = {may_delete}");
        let server = site.write("file20.toml", client(&keys)).serve("");
        let cells = || -> std::collections::BTreeSet<String> {
            let cells = ["z303-name", "z303-birth-date", "z304-address-1", "z305-bor-status", "z305-expiry-date", "z308-key-data", "z308-verification"];
            let barred = cells.into_iter().filter(|cell| !changes.contains(cell) && !changes.contains(&&cell[..4]));
            let select = |cell: &str| format!("SELECT '{cell}', {0}_id, {1} FROM {0}", &cell[..4], cell.replace('-', "_"));
            barred.flat_map(|cell| site.rows(&select(cell))).filter(|cell| !cell.ends_with("|00000000")).collect()
        };
        for update in updates {
            let (patrons, before) = (site.rows("SELECT z303_id FROM z303").len(), cells());
            server.update(&update);
            prop_assert_eq!(cells(), before, "{}", update);
            let now = site.rows("SELECT z303_id FROM z303").len();
            prop_assert!((now <= patrons || may_create) && (now >= patrons || may_delete));
        }
    }
}
