//! Damaged copies of each format's sample: no panic, and nothing half stored.

use crate::support::feed::segment_xml;
use crate::support::strategy::seeded;
use crate::support::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};

/// At a place, so many bytes give way to some others; and the file may then be cut.
type Damage = (Vec<(Index, usize, &'static [u8])>, Option<Index>);

fn damage() -> impl Strategy<Value = Damage> {
    let pieces: &[&[u8]] = &[
        b"",
        b"<",
        b">",
        b"</",
        b"&",
        b"\"",
        b"\n",
        b"\0",
        b"\xff",
        b"\xc3\xa9",
        b"9",
        b" ",
        b"<!--",
        b"$$",
        b",",
    ];
    (
        prop::collection::vec((any::<Index>(), 0..4usize, select(pieces.to_vec())), 0..4),
        prop::option::weighted(0.3, any::<Index>()),
    )
}

fn damaged(mut bytes: Vec<u8>, (edits, cut): &Damage) -> Vec<u8> {
    for (place, length, piece) in edits {
        let start = place.index(bytes.len());
        bytes.splice(start..(start + length).min(bytes.len()), piece.iter().copied());
    }
    bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
    bytes
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn feeds(damage in damage()) {
        let segments = segment_xml(&format!("{ADA} | z304 A 01\n{BRUNO} | z305 A LAW 01")).into_bytes();
        for file in [sample("patrons.xml"), sample("patrons.plif"), segments] {
            let site = Sandbox::with(&[""]);
            let run = site.load_file(damaged(file, &damage), "--rejects rejects.xml");
            prop_assert!((0..=2).contains(&run.code), "{}", run);
            // Every row that is stored was reported as written, and nothing else was.
            prop_assert_eq!(site.tables().len(), run.stdout.matches("Succeeded to WRITE").count(), "{}", run);
            site.run("check").exits(0);
        }
    }

    #[test]
    fn other_inputs(damage in damage()) {
        let site = Sandbox::with(&[ADA]);
        site.write("items.csv", sample("items.csv")).run("items load items.csv").exits(0);
        for (file, command) in [
            (sample("dumps/z303.seqaa"), "import tab/tab31"),
            (sample("dumps/z308.seqaa"), "import tab/tab31"),
            (sample("tab/tab31"), "load feed --tab-dir tab"),
            (sample("legacy-report.xml"), "diff tab/tab31 tab/tab31"),
            (sample("items.csv"), "items load tab/tab31"),
            (site.run("items export").stdout.into(), "items load tab/tab31"),
            (sample("records.seq"), "docs load tab/tab31"),
            (crate::catalog::MARCXML.into(), "docs load tab/tab31"),
        ] {
            let before = site.tables();
            let run = site.write("tab/tab31", damaged(file, &damage)).run(command);
            prop_assert!((0..=2).contains(&run.code), "{}\n{}", command, run);
            prop_assert!(run.code < 2 || site.tables() == before);
        }
    }
}
