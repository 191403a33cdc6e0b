//! Sheets, drawings and limits.

use super::RIGHTS;
use crate::support::xlsx::{workbook, workbook_of, zipped};
use crate::support::*;
use std::io::{Cursor, Write};

fn table(attributes: &str, rows: &str) -> String {
    let cell = |cell: &str| match cell.split_once('+') {
        _ if cell.starts_with('<') => cell.to_owned(),
        parts => {
            let (text, more) = parts.unwrap_or((cell, ""));
            format!("<table:table-cell><text:p>{text}</text:p>{more}</table:table-cell>")
        }
    };
    let row = |row: &str| {
        format!(
            "<table:table-row>{}</table:table-row>",
            row.split(',').map(cell).collect::<String>()
        )
    };
    format!("<table:table {attributes}>{}</table:table>", rows.lines().map(row).collect::<String>())
}

fn ods(content: &str) -> Vec<u8> {
    zipped(&[(
        "content.xml",
        format!("<office:document-content>{content}</office:document-content>"),
    )])
}

#[test]
fn an_ods_sheet_is_only_its_cells() {
    let hiding =
        "<style:style style:name='h'><style:table-properties table:display='false'/></style:style>";
    let frame = format!("<draw:frame><text:p>Ask</text:p>{}</draw:frame>", table("", "inner"));
    let padded = "<table:table-cell office:value-type='float' office:value='7'><text:p>007</text:p></table:table-cell>";
    let failed =
        "<table:table-cell calcext:value-type='error'><text:p>oops</text:p></table:table-cell>";
    let rows = format!(
        "id,name\nP1,Example+{frame}\n{padded},Sample\nP3,{failed}\nP4,<table:table-cell table:formula='=A1'/>"
    );
    let shown = table("table:name='New'", &rows).replacen(
        "<table:table-row>",
        &format!("<table:shapes>{frame}</table:shapes><table:table-row>"),
        1,
    );
    let old = table("table:name='Old' table:style-name='h'", "id,name\nP9,Leaver");
    let site = Sandbox::new();
    site.named(ods(&[hiding, &old, &shown].concat()), "[input]\nnumbers = 'as-shown'", "")
        .rejects("is the error oops")
        .says("result was not stored")
        .never_says("warning");
    assert_eq!(site.get("z303", "id name"), "007|Sample; P1|Example");
}

#[test]
fn a_second_sheet_of_patrons_stops_expiry() {
    let (site, options) = (Sandbox::new(), "--source s --expire-missing");
    site.named("id,name\nP1,Example\nP2,Sample\n", RIGHTS, options).exits(0);
    let book = |second| {
        workbook_of(&[("name='A'", "id,name\nP1,Example"), (second, "name,id\nSample,P2")], &[])
    };
    site.named(book("name='Year 2'"), RIGHTS, options)
        .exits(0)
        .says("not read: Year 2")
        .says("was skipped");
    assert!(!site.get("z305", "expiry-date").contains(TODAY));
    site.named(book("name='B'"), &format!("{RIGHTS}[input]\nsheet = 'A'"), "")
        .never_says("warning");
    site.named(book("name='B' state='hidden'"), RIGHTS, options).exits(0).says("expires today");
}

/// An xls of so many sheets, each with one patron and a blank in its very last cell.
fn xls(sheets: u32) -> Vec<u8> {
    let record = |kind: u16, data: &[u8]| {
        [&kind.to_le_bytes(), &(data.len() as u16).to_le_bytes(), data].concat()
    };
    let label = |row: u16, column: u8, text: &str| {
        record(
            0x204,
            &[&row.to_le_bytes()[..], &[column, 0, 0, 0, text.len() as u8, 0, 0], text.as_bytes()]
                .concat(),
        )
    };
    let (start, end) = (record(0x809, &[0, 6]), record(0x0a, &[]));
    let cells = [label(1, 0, "P1"), label(0, 0, "id"), label(u16::MAX, 255, " ")].concat();
    let sheet = [&start[..], &cells, &end].concat();
    let entry = |index: u32| {
        let at = 10 + 13 * sheets + index * sheet.len() as u32;
        record(0x85, &[&at.to_le_bytes()[..], &[u8::from(index > 0), 0, 1, 0, b'A']].concat())
    };
    let stream = [
        start.clone(),
        (0..sheets).flat_map(entry).collect(),
        end.clone(),
        sheet.repeat(sheets as usize),
    ];
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&stream.concat()).unwrap();
    file.into_inner().into_inner()
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_workbook_cannot_take_all_the_memory() {
    let long = "x".repeat(60_000);
    let styles = format!(
        "<styleSheet><fonts><font><name val='{long}'/></font></fonts><cellXfs>{}</cellXfs></styleSheet>",
        "<xf fontId='0'/>".repeat(30_000)
    );
    let strings = format!("<sst><si><t>{long}</t></si></sst>");
    let shared = |cells: usize, rows: usize| {
        let rows = format!("P1{}\n", ",<c t='s'><v>0</v></c>".repeat(cells)).repeat(rows);
        workbook_of(&[("name='A'", &format!("id\n{rows}"))], &[("sharedStrings", &strings)])
    };
    let wide = format!(
        "id\nP1,<table:table-cell table:number-columns-repeated='1000'><text:p>{long}</text:p></table:table-cell>"
    );
    for (book, says) in [
        (xls(40), "1 new"),
        (workbook_of(&[("name='A'", "id\nP1")], &[("styles", &styles)]), "1 new"),
        (shared(1000, 3), "4 MiB in a row"),
        (shared(50, 300), "the text of its cells"),
        (ods(&table("", &wide)), "4 MiB in a row"),
    ] {
        let site = Sandbox::new();
        site.write("m.toml", super::PERSON).write("book", book);
        site.shell("ulimit -v 2000000; file20 load book --map m.toml").says(says);
    }
}

#[test]
fn a_file_is_named_for_what_it_is() {
    for (file, what) in [
        ("<html><table><tr><td>id</td></tr></table></html>".into(), "web page"),
        ("<?xml version='1.0'?>\n<Workbook><Table/></Workbook>".into(), "spreadsheet saved as XML"),
        (zipped(&[("a.csv", "id\nP1\n"), ("b.csv", "")]), "zip archive of 2 files"),
        (workbook("id\nP1")[..200].to_vec(), "cut off"),
    ] {
        let site = Sandbox::new();
        site.mapped(file, "", "").exits(2).says(what);
        assert_eq!(site.run("map feed").exits(2).says(what).stdout, "");
    }
}
