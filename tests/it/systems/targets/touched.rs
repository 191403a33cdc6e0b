//! A delivery that compares only the touched patrons is the same as one that compares everyone.

use proptest::prelude::*;

use super::{site, user};
use crate::support::strategy::seeded;
use crate::support::*;

const FORMATS: [&str; 4] = ["alma", "folio", "koha", "aleph"];

/// Something that happens between two deliveries.
#[derive(Clone, Debug)]
enum Event {
    Load(String),
    Command(String),
    Sql(String),
}

fn event() -> impl Strategy<Value = Event> {
    (0..16, 1..6u8, 1..6u8, 21..29u8).prop_map(|(kind, one, other, day)| {
        let (patron, date) = (format!("z303 X 02 U{one}"), format!("202612{day}"));
        let id = format!("ID00000{one}");
        match kind {
            0 | 1 => Event::Load(user(one, &format!("C{other}"))),
            2 => Event::Load(format!("z303 D 02 U{one}")),
            3 => Event::Load(format!("{patron} | z305 A LAW 01; expiry-date={date}")),
            4 => Event::Load(format!("{patron} | z305 A LAW; delinq-1=50; end-block-date={date}")),
            5 => Event::Load(format!(
                "{patron} | z304 A 01; zip=1; email-address=a@example.org | z304 A 02; zip=2; date-to={date}"
            )),
            6 => Event::Load(format!("{patron} | z308 A 01 C{other}{day}; verification=11{day}")),
            7 => Event::Load(format!("{patron} | z305 D LAW")),
            8 => Event::Command("undo".into()),
            9 => Event::Command(format!("merge U{one} U{other}")),
            10 => Event::Command(format!("erase U{one} --yes")),
            11 => Event::Command("restore start.db --yes".into()),
            12 => Event::Sql(format!("UPDATE z303 SET z303_note_1 = '{day}' WHERE z303_id = '{id}'")),
            // These edits give two patrons the same ID, which no load would do.
            13 => Event::Sql(format!(
                "UPDATE z308 SET z308_key_data = 'C{other}' WHERE z308_id = '{id}' AND z308_key_type = '01'"
            )),
            14 => Event::Sql(format!(
                "REPLACE INTO z308 (z308_id, z308_key_type, z308_key_data) VALUES ('{id}', '03', 'U{other}')"
            )),
            _ => Event::Sql(format!("DELETE FROM z308 WHERE z308_id = '{id}' AND z308_key_type = '03'")),
        }
    })
}

fn happen(site: &Sandbox, event: &Event) {
    match event {
        Event::Load(records) => drop(site.load(records, "")),
        Event::Command(command) => drop(site.run(command)),
        Event::Sql(sql) => site.db().execute_batch(sql).unwrap(),
    }
}

/// Makes a delivery, and returns its messages and its lines. The lines are sorted, because erased
/// patrons are withdrawn in a random order.
fn deliver(site: &Sandbox, day: usize) -> (String, Vec<String>) {
    let run = site.run(&format!("export --to t --now 2026-12-{day}T03:00:00"));
    assert!(run.code < 2, "{run}");
    let mut lines: Vec<_> =
        target::collect(site, "out").concat().lines().map(String::from).collect();
    lines.sort();
    (site.portable(&run.stderr), lines)
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn random_nights_give_the_same_deliveries(
        format in prop::sample::select(&FORMATS[..]),
        nights in prop::collection::vec(prop::collection::vec(event(), 0..4), 8),
    ) {
        let [quick, full] = [(); 2].map(|()| site(format, "with-pins = true"));
        for site in [&quick, &full] {
            site.load(&[3, 4].map(|n| user(n, &format!("C{n}"))).join("\n"), "").exits(0);
            deliver(site, 20);
            site.run("backup start.db").exits(0);
        }
        for (night, events) in nights.iter().enumerate() {
            for event in events {
                happen(&quick, event);
                happen(&full, event);
            }
            full.db().execute_batch("DELETE FROM file20_tracked").unwrap();
            prop_assert_eq!(deliver(&quick, 21 + night), deliver(&full, 21 + night), "night {}", night);
        }
    }
}

#[test]
fn only_the_changed_patron_is_listed() {
    for format in FORMATS {
        let site = site(format, "");
        site.delivery("");
        site.load(&[user(1, "C1"), user(2, "C9")].join("\n"), "").exits(0);
        assert_eq!(site.rows("SELECT patron FROM file20_touched"), ["ID000002"], "{format}");
    }
}

#[test]
fn everyone_is_compared_if_a_trigger_was_dropped() {
    let site = site("folio", "");
    site.delivery("");
    site.db()
        .execute_batch(
            "DROP TRIGGER file20_touch_z305_update; UPDATE z305 SET z305_bor_status = '07'",
        )
        .unwrap();
    assert_eq!(site.delivery("").matches("\"07\"").count(), 2);
}

#[test]
fn the_triggers_go_with_the_last_target() {
    let site = site("folio", "");
    let triggers = || site.rows("SELECT name FROM sqlite_schema WHERE type = 'trigger'").len();
    assert_eq!(triggers(), 0);
    site.delivery("");
    assert!(triggers() > 0);
    site.write("file20.toml", "").run("export --to t --retire").exits(0);
    assert_eq!(triggers(), 0);
}
