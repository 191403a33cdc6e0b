//! Feeds that are broken, cut or partial.

use crate::support::feed::{by_bytes, flat, plif, segment_xml};
use crate::support::strategy::seeded;
use crate::support::*;
use itertools::Itertools;
use proptest::prelude::*;
use proptest::sample::{Index, select};

const COMPLETE: &str = "--source s --expire-missing";

fn people(count: usize) -> String {
    let record = |n| {
        format!(
            "z303 A 00 P{n}; name=Name{n} | z308 A 01 B{n} | z304 A 01; address-1=Street{n} | z305 A LAW 01; expiry-date=20300630"
        )
    };
    (1..=count).map(record).join("\n")
}

fn site_of(count: usize) -> Sandbox {
    let site = Sandbox::new();
    site.load(&people(count), COMPLETE).exits(0);
    site
}

fn expired(site: &Sandbox) -> String {
    site.rows(&format!("SELECT z305_id FROM z305 WHERE z305_expiry_date = '{TODAY}'")).join(" ")
}

fn record(notation: &str) -> String {
    plif(notation).lines().nth(1).unwrap().to_owned()
}

/// The feed of `count` people, with `text` before the record of each `n`.
fn with_text(count: usize, insertions: &[(usize, &str)]) -> String {
    let mut lines = plif(&people(count)).lines().map(str::to_owned).collect_vec();
    insertions.iter().for_each(|(n, text)| lines[*n].insert_str(0, text));
    lines.join("\n")
}

#[test]
fn an_enclosed_record_is_never_loaded() {
    let (site, deletion) = (site_of(2), record("z303 D 00 P2"));
    let broken = record("z303 A 00 P1").replace("</patron-record>", "</patron-recrd>");
    for (open, close) in [("<!-- not yet:", "-->"), ("<![CDATA[", "]]>"), ("<?later ", "?>")] {
        for before in ["", &broken, "<patron-record><z303><a></b>"] {
            site.load_file(format!("<p-file-20>{before}\n{open}{deletion}{close}</p-file-20>"), "")
                .says("0 deleted");
            site.load_file(format!("<p-file-20>{before}\n{open}{deletion}</p-file-20>"), "")
                .exits(2)
                .says("line 2");
        }
    }
    assert_eq!(site.get("z303", "id"), "P1; P2");
}

#[test]
fn a_stray_opener_in_a_value_costs_one_record() {
    for opener in ["<!--", "<?", "<?x", "<![CDATA["] {
        for later in ["", "<!-- staff --><?pi x?><![CDATA[]]>"] {
            let feed = with_text(5, &[(4, later)]).replace("Name1", &format!("One {opener} x"));
            Sandbox::new().load_file(feed, "").exits(1).says("Read 5: 4 new");
        }
    }
}

#[test]
fn a_comment_that_runs_on_is_refused_and_a_sound_one_is_quiet() {
    let site = site_of(3);
    site.load_file(with_text(3, &[(2, "<!-- note ->"), (3, "<!-- staff -->")]), COMPLETE)
        .exits(2)
        .says("line 3: the <!-- here has no --> of its own");
    assert_eq!(expired(&site), "");
    let sound = [(1, "<!-- each <patron-record> -- one person -->"), (2, "<!--"), (3, "-->")];
    site.load_file(with_text(3, &sound), COMPLETE).exits(0).says("Warnings: 0");
    assert_eq!(expired(&site), "P2");
}

#[test]
fn a_broken_start_tag_rejects_its_own_record() {
    let whole = segment_xml(&people(3));
    let at = whole.match_indices("<USER-REC>").nth(1).unwrap().0;
    for tag in
        ["<USER-RC>", "USER-REC>", "<USER-REC", "", "< USER-REC>", "</USER-REC>", "<BOR-REC>"]
    {
        let site = site_of(3);
        let before = site.tables();
        let feed = [&whole[..at], tag, &whole[at + "<USER-REC>".len()..]].concat();
        site.load_file(feed, &format!("{COMPLETE} --rejects r.xml"))
            .exits(1)
            .says("2 unchanged, 0 deleted, 1 rejected");
        assert_eq!(site.tables(), before, "{tag}");
        assert!(site.read("r.xml").contains("Name2") && site.read("r.xml").contains("Street2"));
    }
}

#[test]
fn what_might_be_a_record_stops_expiry_and_a_heading_does_not() {
    let (site, third) = (site_of(3), record("z303 A 00 P3"));
    for text in [
        &third.replace('<', "&lt;"),
        &format!("<?x {third}?>"),
        "\0\0\0\0",
        "<student><id>3</id></student>",
        "<z305/>",
    ] {
        site.load_file(with_text(2, &[(2, text)]), COMPLETE)
            .says("line 3 of feed might be a record");
        site.run("inspect feed --format xml").says("<?file20-partial?>");
    }
    assert_eq!(expired(&site), "");
    let around =
        [(1, "<header><name>Night</name></header>"), (3, "<trailer><count>2</count></trailer>")];
    site.load_file(with_text(2, &around), COMPLETE).exits(0);
    assert_eq!(expired(&site), "P3");
}

#[test]
fn the_partial_mark_counts_in_any_spelling_place_and_file() {
    let site = site_of(3);
    site.write("whole", plif(&people(1)));
    let far = format!("{}<?file20-partial?>", " ".repeat(600_000));
    for mark in ["<?file20-partial ?>", "<?file20-partial\n  why ?>", &far] {
        site.load_file(with_text(2, &[(2, mark)]), &format!("whole {COMPLETE}"))
            .says("a rejects file or an export");
        site.run("inspect feed --format xml").says("<p-file-20>\n<?file20-partial?>");
    }
    site.load_file("<p-file-20/>", &format!("whole {COMPLETE}"))
        .exits(0)
        .says("feed has no records");
    assert_eq!(expired(&site), "");
}

#[test]
fn a_flat_file_that_may_be_cut_expires_nobody() {
    let (site, padded) = (site_of(3), flat(&people(2), by_bytes));
    for end in ["", "\n"] {
        site.load_file(padded[..padded.len() - 50].to_owned() + end, COMPLETE)
            .exits(2)
            .says("ends on line 2");
    }
    let trimmed = padded.lines().map(str::trim_end).join("\n");
    site.load_file(&trimmed, COMPLETE)
        .exits(0)
        .says("Read 2")
        .says("may have been cut off in line 2");
    assert_eq!(expired(&site), "");
    for whole in [&(trimmed + "\n"), padded.strip_suffix('\n').unwrap()] {
        let site = site_of(3);
        site.load_file(whole, COMPLETE).says("Warnings: 0");
        assert_eq!(expired(&site), "P3");
    }
}

#[derive(Clone, Debug)]
enum Damage {
    Insert(&'static str),
    Remove(usize),
    Zero(usize),
    Cut,
}

fn damage() -> impl Strategy<Value = (Index, Damage)> {
    let texts = &[
        "<!--",
        "<?",
        "<![CDATA[",
        "<!-- a ->",
        "<!-- b -->",
        "<?c d?>",
        "<",
        ">",
        "</",
        "\"",
        "&",
        "\n",
        "<x>",
        "<!DOCTYPE [",
    ];
    let kind = prop_oneof![
        6 => select(&texts[..]).prop_map(Damage::Insert),
        3 => (1..12usize).prop_map(Damage::Remove),
        1 => (1..2000usize).prop_map(Damage::Zero),
        1 => Just(Damage::Cut),
    ];
    (any::<Index>(), kind)
}

/// Damage falls on markup. A changed value is a different feed, which no reader can tell.
fn harm(feed: &mut String, place: Index, damage: &Damage) {
    let is_xml = feed.starts_with('<');
    let is_markup = |at: &usize| !is_xml || feed[..=*at].rfind('<') > feed[..*at].rfind('>');
    let places = (1..feed.len())
        .filter(|at| {
            is_markup(at) && feed.as_bytes()[at - 1] != b'\n' || feed[*at..].starts_with('<')
        })
        .collect_vec();
    let Some(&at) = places.get(place.index(places.len().max(1))) else {
        return;
    };
    let until = |length: usize| at..feed.len().min(at + length);
    match damage {
        Damage::Insert(text) => feed.insert_str(at, text),
        Damage::Remove(length) => feed.replace_range(until(*length), ""),
        Damage::Zero(length) => feed.replace_range(until(*length), &"\0".repeat(*length)),
        // A flat file that is cut at the end of a line looks whole.
        Damage::Cut if feed[at..].starts_with('\n') => {}
        Damage::Cut => feed.truncate(at),
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn damage_costs_no_patron(format in 0..3usize, damages in prop::collection::vec(damage(), 1..3)) {
        let mut feed = [plif(&people(4)), segment_xml(&people(4)), flat(&people(4), by_bytes)][format].clone();
        damages.iter().for_each(|(place, damage)| harm(&mut feed, *place, damage));
        let site = site_of(4);
        let run = site.load_file(&feed, COMPLETE);
        prop_assert!((0..=2).contains(&run.code), "{run}");
        prop_assert_eq!(expired(&site), "", "{}\n{}", feed, run);
        prop_assert_eq!(site.rows("SELECT z303_id FROM z303 WHERE z303_id IN ('P1', 'P2', 'P3', 'P4')").len(), 4);
        let gained = "SELECT z304_id FROM z304 WHERE z304_id GLOB 'P?' AND z304_address_1 GLOB 'Street?' AND substr(z304_address_1, 7) <> substr(z304_id, 2)
            UNION ALL SELECT z308_id FROM z308 WHERE z308_key_data GLOB 'B?' AND substr(z308_key_data, 2) <> substr(z308_id, 2)";
        prop_assert_eq!(site.rows(gained), [""; 0], "{}\n{}", feed, run);
        prop_assert!(run.code > 0 || run.stderr.contains("warning:") || run.stderr.contains("Read 4:"), "{feed}\n{run}");
    }
}
