//! The vendor names one outcome as a real fault: an ID that is in the feed, and not in z308 after it.

use crate::support::*;
use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

const STORED: &str =
    "z303 A 02 U1; name=Example, Ada | z308 A 02 U1 | z308 A 03 LOCKER | z308 A 04 OLD";
const ALL: &str = "00 ID000001; 01 ID000001; 02 U1; 03 LOCKER; 04 OLD";
const USER: &str = "<ACTION>A</ACTION><MATCH-ID-TYPE>02</MATCH-ID-TYPE><MATCH-ID>U1</MATCH-ID>";
const KEY: &str = "<USER-KEY-REC><ACTION>I</ACTION><TYPE>02</TYPE><LOGIN>U1</LOGIN></USER-KEY-REC>";
const LOCKER: &str = "<ACTION>I</ACTION><TYPE>03</TYPE><LOGIN>LOCKER</LOGIN>";

/// The feeds in which `extra` stands at each place where an ID section could.
fn feeds_with(extra: &str) -> [String; 6] {
    let user = format!("<USER-REC>{USER}</USER-REC>");
    [
        format!("{user}{KEY}{extra}"),
        format!("{user}{extra}{KEY}"),
        format!("{extra}{user}{KEY}"),
        format!("<USER-REC>{USER}{KEY}{extra}</USER-REC>"),
        format!("<patron-record>{extra}{user}{KEY}</patron-record>"),
        format!("<patron-record>{user}{KEY}</patron-record>{extra}"),
    ]
    .map(|record| format!("<p-file-20>{record}</p-file-20>"))
}

fn misspelt() -> String {
    format!("<USER-KEY-RECORD>{LOCKER}</USER-KEY-RECORD>")
}

#[test]
fn a_record_with_a_skipped_id_section_removes_no_id() {
    let site = Sandbox::with(&[STORED]);
    for extra in [
        &misspelt(),
        "<z3O8><z308-key-type>03</z308-key-type><z308-key-data>LOCKER</z308-key-data></z3O8>",
        "<CARD><ACTION>I</ACTION><VALUE>LOCKER</VALUE></CARD>",
        "<USER-KEY-RECS TYPE='03' LOGIN='LOCKER'/>",
        "<LOGIN>LOCKER</LOGIN>",
        "&lt;z308&gt;LOCKER&lt;/z308&gt;",
    ] {
        for feed in feeds_with(extra) {
            site.load_file(&feed, "").exits(0).says("not a full list of IDs").says("04 OLD.");
            assert_eq!(site.ids(), ALL, "{feed}");
        }
    }
}

#[test]
fn other_skipped_elements_leave_the_list_full() {
    let site = Sandbox::with(&[STORED]);
    for extra in [
        "<ID-RECEIVED>Y</ID-RECEIVED>",
        "<TRAILER><STATUS>OK</STATUS><COUNT>1</COUNT></TRAILER>",
        "<DEPARTMENT><TYPE>ACAD</TYPE><CODE>7</CODE></DEPARTMENT>",
        "<ADDR-RECORD><ACTION>A</ACTION><ZIP>1</ZIP></ADDR-RECORD>",
    ] {
        for feed in feeds_with(extra) {
            site.load_file(&feed, "--dry-run")
                .says("IDs removed (type and data): 03 LOCKER, 04 OLD.");
        }
    }
}

#[test]
fn a_blank_deletion_does_not_stand_for_a_value_that_was_skipped() {
    let deletion = "<USER-KEY-REC><ACTION>D</ACTION><TYPE>01</TYPE><LOGN>B9</LOGN></USER-KEY-REC>";
    let site = Sandbox::with(&[STORED]);
    site.load_file(&feeds_with(deletion)[0], "").exits(1);
    assert_eq!(site.ids(), ALL);
}

#[test]
fn the_files_that_are_made_from_such_a_record_remove_no_id_either() {
    let site = Sandbox::with(&[STORED]);
    for feed in feeds_with(&misspelt()) {
        site.load_file(&feed, "--accepted accepted.xml").exits(0);
        let converted = site.run("inspect feed --format xml").stdout;
        site.load_file(feed.replacen(">A<", ">?<", 1), "--rejects rejects.xml").exits(1);
        let mended = site.read("rejects.xml").replacen(">?<", ">A<", 1);
        for copy in [site.read("accepted.xml"), converted, mended] {
            site.load_file(&copy, "").exits(0).says("1 unchanged");
            assert_eq!(site.ids(), ALL, "{copy}");
        }
    }
}

#[test]
fn check_finds_an_id_that_was_skipped_or_has_action_x() {
    let skipped = format!("<USER-KEY-REC>{}</USER-KEY-REC>", LOCKER.replacen(">I<", ">X<", 1));
    let (whole, lacking) = (Sandbox::with(&[STORED]), Sandbox::with(&[ADA]));
    for feed in feeds_with(&misspelt()).into_iter().chain(feeds_with(&skipped)) {
        whole.write("feed", &feed).run("check --against feed").exits(0);
        let found = lacking.write("feed", &feed).run("check --against feed").exits(1);
        found.says("patron ID000001 lacks the type 03 ID \"LOCKER\".").says("Findings: 1.");
    }
    whole.write("feed", &feeds_with("<CARD><ACTION>I</ACTION><VALUE>7</VALUE></CARD>")[0]);
    whole.run("check --against feed").exits(1).says("its ID cannot be read");
    whole.write("feed", feed::plif("z303 A 02 U1 | z308 I - NEW"));
    whole.run("check --against feed").exits(1).says("z308-key-type is blank");
}

const PATRONS: usize = 40;
const IDS: [(&str, &str); 5] = [("01", "B"), ("02", "U"), ("03", "C"), ("03", "D"), ("04", "E")];

#[derive(Clone, Copy, Debug)]
enum Form {
    Plif,
    Segments,
    NestedSegments,
}

/// One patron's record: an action for each of their stored IDs, and the damage to one of its tags.
#[derive(Clone, Debug)]
struct Case {
    /// `-` leaves the ID out.
    actions: Vec<char>,
    tag: Index,
    /// What the tag becomes. `#` stands for its name, with the slash of an end tag, and `%` for just
    /// that slash.
    damage: &'static str,
    /// If this is true, the element's other tag is damaged alike, as a program's mistake would be.
    is_paired: bool,
}

fn case() -> impl Strategy<Value = Case> {
    let damage = "<#S> <#ORD> <#> <#-X> #> <# <#/> </#> <x:#> <!#> <z305> </patron-record> <USER-REC> <%USER-KEY> <%USER-RECS> ";
    let actions = vec(select(b"IIIIIIIIIXX--AD".map(char::from).to_vec()), IDS.len());
    (actions, any::<Index>(), select(damage.split(' ').collect_vec()), any::<bool>())
        .prop_map(|(actions, tag, damage, is_paired)| Case { actions, tag, damage, is_paired })
}

fn record(patron: usize, actions: impl IntoIterator<Item = char>) -> String {
    let named = actions.into_iter().zip(IDS).filter(|(action, _)| *action != '-');
    let ids =
        named.map(|(action, (kind, letter))| format!(" | z308 {action} {kind} {letter}{patron}"));
    format!("z303 A 02 U{patron}; name=Example{patron}{}", ids.format(""))
}

impl Case {
    fn xml(&self, patron: usize, form: Form) -> String {
        let record = record(patron, self.actions.iter().copied());
        let xml = match form {
            Form::Plif => feed::plif(&record),
            Form::Segments => feed::segment_xml(&record),
            Form::NestedSegments => feed::segment_xml(&record)
                .replace("</USER-REC>", "")
                .replace("</UPDATE-BOR>", "</USER-REC></UPDATE-BOR>"),
        };
        // Each piece is a tag's name and the text after it. The root element is left out.
        let pieces = xml.split('<').filter_map(|piece| piece.split_once('>')).collect_vec();
        let pieces = &pieces[1..pieces.len() - 1];
        let first = self.tag.index(pieces.len());
        let end_tag = format!("/{}", pieces[first].0);
        let second = (first..pieces.len()).find(|&at| self.is_paired && pieces[at].0 == end_tag);
        let written = pieces.iter().enumerate().map(|(at, (name, text))| {
            let tag = if at == first || Some(at) == second { self.damage } else { "<#>" };
            let slash = if name.starts_with('/') { "/" } else { "" };
            tag.replace('#', name).replace('%', slash) + text
        });
        written.collect()
    }
}

proptest! {
    #![proptest_config(strategy::seeded(45))]

    #[test]
    fn no_damage_to_a_tag_removes_an_id_that_the_record_names(
        cases in vec(case(), PATRONS),
        form in select(&[Form::Plif, Form::Segments, Form::NestedSegments]),
    ) {
        let stored = (0..PATRONS).map(|patron| record(patron, "AAAAA".chars())).join("\n");
        let site = Sandbox::with(&[&stored]);
        let feed = cases.iter().enumerate().map(|(patron, case)| case.xml(patron, form)).join("\n");
        let run = site.load_file(format!("<p-file-20>{feed}</p-file-20>"), "");
        prop_assert!(run.stderr.contains("Stored as run 2"), "{run}");
        let left = site.rows("SELECT z308_key_data FROM z308");
        for (patron, case) in cases.iter().enumerate() {
            for (action, (_, letter)) in case.actions.iter().zip(IDS) {
                let id = format!("{letter}{patron}");
                let must_stay = !['-', 'D'].contains(action);
                prop_assert!(!must_stay || left.contains(&id), "{id}: {}", case.xml(patron, form));
            }
        }
    }
}
