//! Which rows are patrons, and whether they are all there.

use super::RIGHTS;
use crate::support::xlsx::workbook;
use crate::support::*;
use proptest::prelude::*;

const COMPLETE: &str = "--source s --expire-missing";

#[test]
fn a_shifted_or_split_row_is_rejected_until_it_is_mended() {
    for (rows, rejected) in [
        ("P2,Sample, Jr.,2 Road,\n", 1),
        ("P2,Sample,2 Road\nFlat 2,b@example.org\n", 2),
        ("P2,Sample,2 Road\nFlat 2\nTown,b@example.org\n", 3),
        ("P2,Sample,2 Road,b@exam\nple.org\n", 2),
    ] {
        let site = Sandbox::new();
        let sheet = format!("id,name,street,mail\nP1,Example,1 Road,\n{rows}P3,Mock,3 Road,\n");
        site.named(sheet, "", "--rejects r.csv").exits(1).says(&format!("{rejected} rejected"));
        site.run("load r.csv --map m.toml").exits(1);
        assert_eq!(site.get("z303", "id"), "P1; P3", "{rows}");
    }
}

#[test]
fn a_habit_of_the_whole_file_is_no_fault() {
    for sheet in ["id,name,a\nP1,Ex,x,\nP2,Sa,,\n", "id,name,a\nP1,Ex\nP2,Sa\n"] {
        Sandbox::new().named(sheet, "", "").exits(0).says("2 new");
    }
    let remarks = workbook("id,name\nP1,Ex,,ask\n,,,about it\nP2,Sa,see left");
    Sandbox::new().named(remarks, "", "").exits(0).says("Read 2: 2 new");
    let headed = workbook("id,name,,Remarks\nP1,Ex\n,,,none\nP2,Sa");
    Sandbox::new().named(headed, "", "").exits(0).says("Read 2: 2 new");
}

#[test]
fn a_footer_is_never_a_patron() {
    for (footer, code) in [
        ("Grand Total,2", 0),
        ("Gesamt,2", 0),
        ("合計,2", 0),
        (",Summe: 2", 0),
        ("Printed 23/12/2026,Page 1 of 1", 0),
        ("Gesamt,7", 1),
        ("23.12.2026,Registry", 1),
        ("2,Studierende", 1),
        ("Yhteensä,kaksi\nLoppu,raportti", 1),
    ] {
        let page = format!("id,name\n417,Example\n418,Sample\n{footer}\n");
        for text in [page.clone(), format!("{page}id,name\n419,Mock\n")] {
            for sheet in [workbook(&text), text.clone().into()] {
                let site = Sandbox::new();
                site.named(sheet, "", "").exits(code);
                assert!("417; 418; 419".starts_with(&site.get("z303", "id")), "{footer}");
                assert_eq!(site.get("z303", "id").contains("419"), text.contains("419"));
            }
        }
    }
    Sandbox::new().named("id,name\n417,Ex\nguest,Mo\n418,Sa\nA9,Pl\n", "", "").says("4 new");
}

#[test]
fn a_heading_may_take_two_rows_and_have_a_year() {
    let keys = "note-1 = '{{ home_phone }} {{ work_phone }} {{ status_2026 }}'";
    let text =
        "Title\nID,Person,Home,,Work,Status 2026\n,Name,Phone,Fax,Phone,\nP1,Example,1,2,3,ja\n";
    for sheet in [workbook(text), text.into()] {
        let site = Sandbox::new();
        site.named(sheet, keys, "").exits(0).says("Read 1:");
        assert_eq!(site.get("z303", "name note-1"), "Example|1 3 ja");
    }
}

#[test]
fn a_last_row_with_no_ending_is_judged_by_the_sources_habit() {
    let site = Sandbox::new();
    site.named("id,name\nP1,Example\nP2,Sample\n", RIGHTS, COMPLETE).exits(0);
    for _ in 0..2 {
        site.named("id,name\nP1,Exa", RIGHTS, COMPLETE).exits(0).says("row 2 of feed was left out");
    }
    assert_eq!(
        site.get("z303", "name") + &site.get("z305", "expiry-date"),
        "Example; Sample00000000; 00000000"
    );
    for sheet in ["id,name\nP2,Sample\nP1,Example", "id,name\nP1,Example"] {
        site.named(sheet, RIGHTS, COMPLETE).exits(0).never_says("warning");
    }
    assert_eq!(site.get("z305", "expiry-date"), format!("00000000; {TODAY}"));
}

const WHOLE: &str = "Students\nid,name,mail\n417,\"Example, Ada\",a@example.org\n418,Sample,\n\
                     419,\"Mock, Kofi\",k@example.org\n420,Placeholder,p@example.org\n";

/// Only harm that shows: a changed letter is another good file, and so is a cut between two rows.
fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let place = 1..WHOLE.len() - 1;
    let inside = place.clone().prop_filter("in a row", |&at| !WHOLE[..at].ends_with('\n'));
    let book = || workbook(&WHOLE.replace(", ", " ").replace('"', ""));
    let is_unquoted = |&at: &usize| WHOLE[..at].matches('"').count().is_multiple_of(2);
    let in_cell = place.prop_filter("outside quotes", is_unquoted);
    prop_oneof![
        inside.prop_map(|at| WHOLE[..at].into()),
        (in_cell, prop_oneof![Just(","), Just("\n"), Just(",,")]).prop_map(|(at, sign)| [
            &WHOLE[..at],
            sign,
            &WHOLE[at..]
        ]
        .concat()
        .into()),
        (0..book().len()).prop_map(move |at| book()[..at].to_vec()),
        (0..book().len(), 1..=255_u8).prop_map(move |(at, bits)| {
            let mut bytes = book();
            bytes[at] ^= bits;
            bytes
        }),
    ]
}

proptest! {
    #![proptest_config(strategy::seeded(150))]

    #[test]
    fn a_damaged_sheet_harms_nobody_in_silence(sheet in damaged()) {
        let (site, keys) = (Sandbox::new(), format!("note-1 = '{{{{ mail }}}}'\n{RIGHTS}"));
        let whole = if sheet.starts_with(b"S") { WHOLE.into() } else { WHOLE.replace(", ", " ") };
        site.named(whole, &keys, COMPLETE).exits(0).never_says("warning");
        let before = site.tables();
        let run = site.named(&sheet, &keys, COMPLETE);
        prop_assert!([0, 1, 2].contains(&run.code), "{run}");
        let is_heard = run.code > 0 || run.stderr.contains("warning:");
        prop_assert!(is_heard || site.tables() == before, "{}\n{run}", String::from_utf8_lossy(&sheet));
        prop_assert!(!site.get("z305", "expiry-date").contains(TODAY), "{run}");
    }
}
