//! OpenDocument sheets, as a stream. calamine would spell out every repeated cell in memory, and
//! one line of XML can repeat a cell a hundred million times.

use super::cell::RowBuilder;
use super::{Bytes, damaged, limits};
use crate::input::{Problem, limit};
use calamine::Data;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use std::io::BufReader;
use zip::ZipArchive;

pub const CONTENT: &str = "content.xml";
/// How many cells a sheet may gain by repeating rows.
const MOST_REPEATED: u64 = 1 << 20;

/// Visits the content's events until `visit` gives false.
fn each_event(
    archive: &mut ZipArchive<Bytes>,
    mut visit: impl FnMut(Event) -> Result<bool, Problem>,
) -> Result<(), Problem> {
    let mut reader =
        Reader::from_reader(BufReader::new(archive.by_name(CONTENT).map_err(damaged)?));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut depth) = (Vec::new(), 0_usize);
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer).map_err(damaged)?;
        match event {
            Event::Start(_) if depth < 10 * limit::DEPTH => depth += 1,
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof if depth == 0 => return Ok(()),
            Event::Start(_) | Event::Eof => return Err(damaged("its XML is broken")),
            _ => {}
        }
        if !visit(event)? {
            return Ok(());
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.try_get_attribute(name).ok()??;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}

fn count(tag: &BytesStart, name: &str) -> u32 {
    attribute(tag, name).map_or(1, |text| text.parse().unwrap_or(u32::MAX))
}

fn sheet_name(event: &Event) -> Option<String> {
    match event {
        Event::Start(tag) if tag.name().0 == "table:table" => attribute(tag, "table:name"),
        _ => None,
    }
}

pub fn sheet_names(archive: &mut ZipArchive<Bytes>) -> Result<Vec<String>, Problem> {
    let mut names = Vec::new();
    each_event(archive, |event| {
        names.extend(sheet_name(&event));
        Ok(names.len() < 100)
    })?;
    Ok(names)
}

/// How far a sheet has been read.
#[derive(Default)]
struct Place {
    row: u32,
    column: u32,
    row_repeats: u32,
    column_repeats: u32,
    repeated: u64,
    /// The cells of this row, with their columns.
    cells: Vec<(u32, Data)>,
    /// What the cell's attributes give, which beats its text.
    value: Option<Data>,
    text: String,
    is_in_paragraph: bool,
    is_in_comment: bool,
}

fn value(cell: &BytesStart) -> Option<Data> {
    if attribute(cell, "calcext:value-type").as_deref() == Some("error") {
        return None;
    }
    match attribute(cell, "office:value-type")?.as_str() {
        "float" | "percentage" | "currency" => {
            attribute(cell, "office:value")?.parse().ok().map(Data::Float)
        }
        "date" => attribute(cell, "office:date-value").map(Data::DateTimeIso),
        "boolean" => {
            attribute(cell, "office:boolean-value").map(|truth| Data::Bool(truth == "true"))
        }
        _ => {
            attribute(cell, "office:string-value").filter(|text| !text.is_empty()).map(Data::String)
        }
    }
}

impl Place {
    fn open(&mut self, tag: &BytesStart) {
        match tag.name().0 {
            "office:annotation" => self.is_in_comment = true,
            "table:table-row" => {
                (self.column, self.row_repeats) = (0, count(tag, "table:number-rows-repeated"))
            }
            "table:table-cell" | "table:covered-table-cell" => {
                (self.value, self.column_repeats) =
                    (value(tag), count(tag, "table:number-columns-repeated"));
            }
            "text:p" => {
                self.is_in_paragraph = true;
                self.write(if self.text.is_empty() { "" } else { "\n" });
            }
            "text:s" => self.write(&" ".repeat(count(tag, "text:c").min(1000) as usize)),
            "text:tab" | "text:line-break" => self.write(" "),
            _ => {}
        }
    }

    fn write(&mut self, text: &str) {
        if self.is_in_paragraph && !self.is_in_comment && self.text.len() <= limit::VALUE_BYTES {
            self.text.push_str(text);
        }
    }

    /// False once no more is wanted.
    fn close(&mut self, name: &str, rows: &mut RowBuilder) -> Result<bool, Problem> {
        match name {
            "office:annotation" => self.is_in_comment = false,
            "text:p" => self.is_in_paragraph = false,
            "table:table-cell" | "table:covered-table-cell" => {
                let text = Some(std::mem::take(&mut self.text)).filter(|text| !text.is_empty());
                let (start, end) = (self.column, self.column.saturating_add(self.column_repeats));
                if let Some(value) = self.value.take().or(text.map(Data::String)) {
                    let room = (limits::COLUMNS + 1).saturating_sub(self.cells.len());
                    self.cells
                        .extend((start..end).take(room).map(|column| (column, value.clone())));
                }
                self.column = end;
            }
            "table:table-row" => return self.end_row(rows),
            "table:table" => return Ok(false),
            _ => {}
        }
        Ok(true)
    }

    fn end_row(&mut self, rows: &mut RowBuilder) -> Result<bool, Problem> {
        let (cells, start) = (std::mem::take(&mut self.cells), self.row);
        self.row = start.saturating_add(self.row_repeats);
        self.repeated += u64::from(self.row_repeats.saturating_sub(1)) * cells.len() as u64;
        if self.repeated > MOST_REPEATED {
            return Err(damaged("it repeats rows to over a million cells"));
        }
        for row in (start..self.row).take_while(|_| !cells.is_empty()) {
            for (column, value) in &cells {
                if !rows.add((row, *column), value)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

pub fn read(
    archive: &mut ZipArchive<Bytes>,
    sheet: &str,
    rows: &mut RowBuilder,
) -> Result<(), Problem> {
    let mut place = None;
    each_event(archive, |event| {
        let Some(place) = &mut place else {
            place = (sheet_name(&event).as_deref() == Some(sheet)).then(Place::default);
            return Ok(true);
        };
        match event {
            Event::Start(tag) => place.open(&tag),
            Event::End(tag) => return place.close(tag.name().0, rows),
            Event::Text(text) => place.write(&text),
            Event::GeneralRef(name) => place
                .write(&quick_xml::escape::unescape(&format!("&{};", &*name)).map_err(damaged)?),
            _ => {}
        }
        Ok(true)
    })
}
