//! JSON, LDIF, fixed columns, several sheets and zips.

use base64::Engine;
use itertools::Itertools;
use proptest::prelude::*;

use super::*;
use crate::support::xlsx::zipped;

const NESTED: &str = "note-1 = '{{ name.last }}/{{ phones[1].number }}/{{ size }}'\nbirth-date = '{{ born }}'\n\
    [[z304]]\neach = 'phones'\ntelephone = '{{ item.number }}'\n";

#[test]
fn json_is_read_at_every_depth_and_its_rejects_load_again() {
    let records = [
        r#"{"ID": "P1", "Name": {"Last": "É\"x"}, "size": 12345678901234567890.10, "phones": [{"number": 1}, {"number": "2"}], "born": "soon"}"#,
        r#"{"ID": "P2", "name": null, "phones": {"number": 3}}"#,
        r#"{"ID": "P3"}"#,
    ];
    let list = format!("[\n{}]", records.join(",\n"));
    for (file, input) in [
        (records.join("\n"), ""),
        (list.clone(), ""),
        (
            format!(
                r#"{{"count": 3, "errors": [], "tags": [1], "data": {{"Report_Entry": {list}}}}}"#
            ),
            "",
        ),
        (
            format!(r#"{{"links": [{{"id": [{{}}]}}], "data": {{"Report_Entry": {list}}}}}"#),
            "[input]\nrecords = 'data.report_entry'",
        ),
    ] {
        let (site, keys) = (Sandbox::new(), format!("{NESTED}{input}"));
        site.mapped(file, &keys, "--rejects r").exits(1).says("\"soon\"").says("Record 1, line ");
        site.mapped(site.read("r").replacen("soon", "20010203", 1), &keys, "").exits(0);
        assert_eq!(site.get("z303", "note-1"), "É\"x/2/12345678901234567890.10; //; //");
        assert_eq!(site.get("z304", "id telephone"), "P1|1; P1|2; P2|3");
    }
    let site = Sandbox::new();
    site.mapped(records[0].replace("soon", ""), NESTED, "").exits(0).says("Read 1:");
}

#[test]
fn json_that_is_not_whole_or_not_as_mapped_stores_nothing() {
    let record = r#"{"id": "P1", "name": {"last": "A"}}"#;
    let keys = "note-1 = '{{ name.last }}'";
    for (file, fault) in [
        (format!("[{record},"), "cut off"),
        (format!("{record}\n{}", &record[..20]), "cut off"),
        (format!(r#"{{"a": [{record}]"#), "cut off"),
        (format!("[{record},\n{{\"id\" 2}}]"), "line 2: it is no JSON"),
        (format!(r#"{{"a": [{record}], "b": [{record}]}}"#), "several lists"),
        (record.replace("name", "nmae"), "the nearest is nmae"),
        (record.replace("last", "lsat"), "the nearest is lsat"),
        (format!(r#"[{{"id": {}}}]"#, "[".repeat(100_000)), "32 levels"),
        (format!(r#"[{{"id": "{}"}}]"#, "x".repeat(5 << 20)), "4 MiB"),
    ] {
        let site = Sandbox::with(&[ADA]);
        site.mapped(&file, keys, "").exits(2).says(fault);
        site.pipe(&file, "load - --map m.toml").exits(2).says(fault);
        assert_eq!(site.get("z303", "id"), "ID000001");
    }
    Sandbox::new().load_file(record, "").exits(2).says("it is JSON").says("file20 map");
}

#[test]
fn ldif_is_whole_only_if_its_search_succeeded() {
    let entry = "dn: uid=p1\nid: P1\nmail: a@example.org\nMail: b@exam\n ple.org\n# a comment\n that goes on\nnote:: w4l4\n\n";
    let keys = "note-1 = \"{{ note }} {{ mail }} {{ all.mail | join('+') }}\"";
    let page = |cookie| {
        format!("search: 2\nresult: 0 Success\npagedresults: cookie={cookie}\n\n# extended LDIF\n")
    };
    let site = Sandbox::new();
    for file in [
        entry.to_owned(),
        format!("version: 1\n{entry}"),
        format!("# extended LDIF\n{entry}{}{entry}{}", page("AA=="), page("")),
    ] {
        site.mapped(file, keys, "").exits(0);
        assert_eq!(site.get("z303", "note-1"), "Éx a@example.org a@example.org+b@example.org");
    }
    for (file, fault) in [
        (format!("{entry}search: 2\nresult: 4 Size limit exceeded\n"), "Size limit exceeded"),
        (format!("{entry}Size limit exceeded (4)\n"), "search has failed"),
        (format!("# extended LDIF\n{entry}"), "cut off"),
        (format!("{entry}{}", page("AA==")), "cut off"),
        (entry.trim().to_owned() + "\n" + entry, "within another"),
        (entry.replace("id: P1", "changetype: delete"), "a change"),
    ] {
        site.mapped(file, keys, "").exits(2).says(fault);
    }
    site.write("secret", "hush")
        .mapped(entry.replace(":: w4l4", ":< file:secret"), keys, "")
        .exits(1)
        .never_says("hush");
}

#[test]
fn every_visible_sheet_that_has_the_columns() {
    let sheets = [
        ("name='A'", "id,name,born\nP1,One,"),
        ("name='Notes'", "remark\nnone"),
        ("name='B'", "Born,Name,ID\nsoon,Two,P2\n,Three,P3"),
        ("name='C'", "id,name\nP4,Four"),
    ];
    let (site, keys) = (Sandbox::new(), "birth-date = '{{ born }}'\n[input]\nsheets = 'all'");
    site.named(xlsx::workbook_of(&sheets, &[]), keys, "")
        .exits(1)
        .says("row 2 of B")
        .says("other sheets");
    assert_eq!(site.get("z303", "id name"), "P1|One; P3|Three");
}

#[test]
fn a_zipped_feed_of_plif_loads_unless_it_is_cut_off() {
    let zip = zipped(&[("feed.xml", feed::plif(ADA).as_str()), ("__MACOSX/._feed.xml", "x")]);
    Sandbox::new().load_file(&zip, "").exits(0).says("1 new");
    Sandbox::new().load_file(&zip[..zip.len() - 30], "").exits(2).says("cut off");
}

#[test]
fn a_starter_for_each_loads_once_it_is_filled_in() {
    for (file, guess) in [
        ("workers.json", "{{ name.last }}"),
        ("people.ldif", "{{ sn }}"),
        ("roster.zip", "member = \"users.csv\""),
    ] {
        let site = Sandbox::new();
        let starter = site
            .write("feed", sample(&format!("recipes/{file}")))
            .run("map feed")
            .exits(0)
            .says(guess)
            .stdout;
        site.write("m.toml", starter.replace("{{ TODO }}", "{{ worker_id }}"));
        site.run("load feed --map m.toml --var library=LAW --var status=01").exits(0);
    }
}

proptest! {
    #![proptest_config(strategy::seeded(8))]

    #[test]
    fn the_same_people_give_the_same_tables_in_any_form_and_order(
        rows in prop::collection::vec((1..6, "[A-Za-zÉř][a-zé\",:' ]{0,10}[a-z]"), 1..12),
        seed in any::<usize>(),
    ) {
        let keys = "note-1 = \"{{ rows | map(attribute='name') | join('/') }}\"\n[input]\nperson = 'id'\nrank = 'rank'\n";
        let mut rows = rows.into_iter().enumerate().map(|(rank, (id, name))| (format!("P{id}"), name, rank)).collect_vec();
        let mut tables = Vec::new();
        for form in 0..6 {
            rows.sort_by_key(|(.., rank)| seed.wrapping_mul(rank + form + 1) % 101);
            let lines = |line: &dyn Fn(&str, &str, usize) -> String| rows.iter().map(|(id, name, rank)| line(id, name, *rank) + "\n").join("");
            let csv = "id,name,rank\n".to_owned() + &lines(&|id, name, rank| format!("{id},\"{}\",{rank}", name.replace('"', "\"\"")));
            let json = lines(&|id, name, rank| serde_json::json!({"id": id, "name": name, "rank": rank}).to_string());
            let encoded = |name: &str| base64::prelude::BASE64_STANDARD.encode(name);
            let (file, more) = match form {
                0 => (csv.into_bytes(), ""),
                1 => (zipped(&[("people.csv", &csv)]), ""),
                2 => (format!("[{}]", json.lines().join(",")).into_bytes(), ""),
                3 => (json.into_bytes(), ""),
                4 => (lines(&|id, name, rank| format!("dn: x\nid: {id}\nname:: {}\nrank: {rank}\n", encoded(name))).into_bytes(), ""),
                _ => (lines(&|id, name, rank| format!("{id:4}{name:12}{rank:>3}")).into_bytes(), "fixed = { id = [1, 4], name = [5, 16], rank = [17, 19] }"),
            };
            let site = Sandbox::new();
            site.named(file, &format!("{keys}{more}"), "").exits(0);
            tables.push(site.tables());
        }
        prop_assert!(tables.iter().all_equal(), "{tables:?}");
    }
}

#[test]
fn a_title_above_fixed_columns_is_no_patron() {
    let (site, keys) = (Sandbox::new(), "[input]\nfixed = { id = [1, 6], name = [7, 12] }");
    site.named("ID    NAME  \n8001  Zoë   \n8002  Bo    \n", keys, "").exits(0);
    site.named("Staff list  \n8001  Zoë   \n8002  Bo    \n", keys, "").exits(1).says("unlike");
    assert_eq!(site.get("z303", "id name"), "8001|Zoë; 8002|Bo");
    site.named("8001  Zoë   \n8002  Bo    \n8003  C", keys, "").exits(2).says("cut off");
}
