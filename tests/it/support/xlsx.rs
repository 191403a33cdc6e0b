//! The least that makes a workbook. The benchmark uses it too.

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

pub fn zipped(parts: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        let options = SimpleFileOptions::default().compression_level(Some(2));
        zip.start_file(name.as_ref(), options).unwrap();
        zip.write_all(content.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// From text with commas between its cells. A cell is a number, an error or XML if it reads as one.
pub fn workbook(text: &str) -> Vec<u8> {
    workbook_of(&[("name='One'", text)], &[])
}

/// The same with merged cells, such as `B2:B4`.
#[allow(dead_code, reason = "the benchmark does not use it")]
pub fn workbook_with_merges(text: &str, ranges: &[&str]) -> Vec<u8> {
    let merges: String = ranges.iter().map(|range| format!("<mergeCell ref='{range}'/>")).collect();
    workbook(&format!("{text}</row></sheetData><mergeCells>{merges}</mergeCells><sheetData><row>"))
}

/// The same with several sheets, each with its attributes, and further parts under `xl/`.
pub fn workbook_of(sheets: &[(&str, &str)], more: &[(&str, &str)]) -> Vec<u8> {
    let cell = |cell: &str| match cell {
        _ if cell.parse::<f64>().is_ok() => format!("<c><v>{cell}</v></c>"),
        _ if cell.starts_with('#') => format!("<c t='e'><v>{cell}</v></c>"),
        _ if cell.starts_with('<') => cell.to_owned(),
        _ => format!("<c t='inlineStr'><is><t>{cell}</t></is></c>"),
    };
    let row = |line: &str| format!("<row>{}</row>", line.split(',').map(cell).collect::<String>());
    let link = |id: usize, kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!("<Relationship Id='r{id}' Type='{kind}' Target='{target}'/>")
    };
    let (mut parts, mut tabs, mut links) = (Vec::new(), String::new(), String::new());
    for (id, (attributes, text)) in sheets.iter().enumerate() {
        let rows: String = text.lines().map(row).collect();
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        parts.push((format!("xl/worksheets/sheet{id}.xml"), sheet));
        tabs += &format!("<sheet {attributes} r:id='r{id}'/>");
        links += &link(id, "worksheet", &format!("worksheets/sheet{id}.xml"));
    }
    let relationships = |links| format!("<Relationships>{links}</Relationships>");
    parts.extend([
        ("_rels/.rels".into(), relationships(link(0, "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml".into(), format!("<workbook><sheets>{tabs}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels".into(), relationships(links)),
    ]);
    parts.extend(more.iter().map(|(name, xml)| (format!("xl/{name}.xml"), xml.to_string())));
    zipped(&parts)
}
