use crate::support::*;
use file20::internal::tables::z30;
use itertools::Itertools;

#[test]
fn twelve_fields_queue_the_record_and_no_other_does() {
    let site = Sandbox::with_item();
    let mut queueing = Vec::new();
    for field in z30::TABLE.fields.iter().skip(2).filter(|field| !field.is_stamp()) {
        let value = match (field.name, field.width, field.kind.is_numeric()) {
            ("temp-location", ..) => "Y",
            ("gap-indicator", ..) => "g",
            ("doc-number-2", ..) => "1",
            (_, 8, true) => "20200101",
            _ => "3",
        };
        site.db().execute("DELETE FROM z07", []).unwrap();
        site.set(field.name, value);
        queueing.extend((site.queue() == "2026 BIB 1").then_some(field.name));
    }
    let twelve = "sub-library material item-status collection call-no-type call-no call-no-key call-no-2-type call-no-2 call-no-2-key description inventory-number";
    assert_eq!(queueing.join(" "), twelve);
}

#[test]
fn creating_or_deleting_an_item_queues_the_record_that_its_holdings_link_to() {
    let site = Sandbox::with_item();
    assert_eq!(site.queue(), "2026 BIB 1");
    site.docs("7 LKR   L $$aHOL$$b5", "--holdings");
    site.run("index run");
    site.items("doc-number,barcode,sub-library,item-status,hol-doc-number\n2,B2,A,01,7", "");
    site.items("action,barcode\nD,B1", "");
    assert_eq!(site.queue(), "2026 BIB 5; 2026 BIB 1");
    site.run("index run");
    assert_eq!(site.rows("SELECT doc_number FROM index_entry WHERE position > 0"), ["000000005"]);
}

#[test]
fn the_queue_runs_by_priority_and_a_record_keeps_its_more_urgent_place() {
    let site = Sandbox::new();
    let title = |number: u32, title: &str| format!("{number} 24500 L $$a{title}");
    site.docs(&(1..=5).map(|number| title(number, "Old")).join("\n"), "");
    site.run("index run");
    for (number, text, origin) in [
        (1, "A", "batch"),
        (2, "A", "batch"),
        (3, "A", "rlin"),
        (4, "A", "oclc"),
        (2, "B", "online"),
        (4, "B", "batch"),
        (6, "A", "batch"),
        (5, "Old", "online"),
    ] {
        site.docs(&title(number, text), &format!("--origin {origin}"));
    }
    assert_eq!(site.queue(), "1990 BIB 6; 1998 BIB 4; 1998 BIB 2; 1999 BIB 3; 2026 BIB 1");
    let sequences = site.rows("SELECT z07_sequence FROM z07 ORDER BY 1");
    site.run("index run --limit 2").says("2 from Z07, 0 from Z07A");
    assert_eq!(site.get("z07a", "sequence"), sequences[..2].join("; "));
    insta::assert_snapshot!(site.run("index status"));
}

#[test]
fn a_cycle_of_links_ends() {
    for (length, indexed) in [(3, 3), (200, 101)] {
        let site = Sandbox::new();
        site.docs(
            &(1..=length)
                .map(|number| format!("{number} LKR   L $$b{}", number % length + 1))
                .join("\n"),
            "",
        );
        site.run("index run").exits(0);
        site.docs("1 LKR   L $$b2\n1 24500 L $$aChanged", "");
        site.run("index run --limit 1");
        assert_eq!(site.get("z07", "history"), "BIB  000000001; BIB  000000001");
        site.run("index run").says(&format!("{} from Z07,", indexed - 1));
        assert_eq!(site.queue(), "");
    }
}

#[test]
fn accumulative_words_wait_for_the_second_stage() {
    for (settings, hits) in [("accumulative-word = true", 1), ("", 0)] {
        let site = Sandbox::new();
        site.write("file20.toml", settings).docs("1 24500 L $$aTitle", "");
        site.run("index run --limit 1");
        site.run("index search title").exits(hits);
        site.write("file20.toml", "").run("index run").says("0 from Z07, 1 from Z07A");
        site.run("index search title").exits(0);
    }
}

#[test]
fn a_search_finds_a_record_by_its_items_and_within_a_base() {
    let site = Sandbox::with_samples();
    site.run("docs load samples/records.seq");
    site.run("items load samples/items.csv");
    site.run("index search QA76.73.R87").exits(1);
    site.run("index run");
    let found = |query: &str| {
        site.run(&format!("index search {query}")).stdout.lines().map(|line| &line[8..9]).join(" ")
    };
    assert_eq!(
        site.run("index search QA76.73.R87 E93").stdout,
        "000000001  Rust for invented libraries\n"
    );
    assert_eq!(
        [found("MAIN"), found("CATALOG*"), found("rust law"), found("\"rust OR"), found("(")],
        ["1 3", "3", "", "", ""]
    );
    site.run("index search book --base law").exits(2).says("[bases.LAW]");
    site.write("file20.toml", "[bases.law]\nsub-library = 'law'\n[bases.Short]\ncollection = ['SHORT', 'PER']\nmaterial = 'BOOK'").run("index run");
    assert_eq!([found("book --base LAW"), found("main --base short")], ["2", "1"]);
    site.items("barcode,sub-library,call-no\n39000000000021,MAIN,X1", "");
    site.run("index run");
    assert_eq!([found("book --base LAW"), found("K230"), found("x1")], ["", "", "2"]);
}
