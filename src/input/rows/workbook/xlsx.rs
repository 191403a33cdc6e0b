//! This module reads Office Open XML workbooks (xlsx). Such a file is a zip archive of XML parts,
//! with one part for each sheet.

use std::sync::Arc;

use itertools::Itertools;

use super::format::Formats;
use super::markup::{Item, Markup, Tag};
use super::{Book, Cells, Merge, Placed, Tab};
use crate::input::Problem;
use crate::input::archive::{Archive, damaged};
use crate::input::rows::Cell;
use crate::text::Value;

/// An open xlsx workbook.
pub struct Xlsx {
    archive: Archive,
    tabs: Vec<Tab>,
    /// The name of the part that holds each sheet.
    parts: Vec<String>,
    shared: Arc<Shared>,
}

/// The strings and formats that all the sheets share.
#[derive(Default)]
struct Shared {
    /// The shared strings, one after another. `ends` has the position at which each one ends.
    text: String,
    ends: Vec<u32>,
    formats: Formats,
    /// True if the program that wrote the file cannot calculate formulas. It may have saved 0 as
    /// the result of each.
    is_uncalculated: bool,
}

/// A relationship from one part of the archive to another.
struct Link {
    id: String,
    /// The last word of the relationship's type, such as `worksheet`.
    kind: String,
    part: String,
}

fn markup(archive: &Archive, part: &str) -> Result<Markup, Problem> {
    archive.read(part).map(Markup::new).ok_or_else(|| damaged(format!("it lacks {part}")))
}

/// Reads the relationships of one part. If `part` is empty, it reads those of the whole file.
fn links(archive: &Archive, part: &str) -> Result<Vec<Link>, Problem> {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    let mut links = Vec::new();
    markup(archive, &format!("{folder}_rels/{name}.rels"))?.each_tag(|tag, _| {
        let [id, kind, target] =
            ["Id", "Type", "Target"].map(|name| tag.get(name).unwrap_or_default());
        links.push(Link {
            id: id.into(),
            kind: kind.rsplit('/').next().unwrap_or_default().to_owned(),
            part: target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), Into::into),
        });
    })?;
    Ok(links)
}

fn is_on(tag: &Tag, name: &str) -> bool {
    tag.is(name, "1") || tag.is(name, "true")
}

impl Xlsx {
    pub fn open(archive: Archive) -> Result<Self, Problem> {
        let main = links(&archive, "")?.into_iter().find(|link| link.kind == "officeDocument");
        let main = main.map_or("xl/workbook.xml".to_owned(), |link| link.part);
        let links = links(&archive, &main)?;
        let mut shared = Shared::default();
        let mut sheets = Vec::new();
        markup(&archive, &main)?.each_tag(|tag, _| match tag.name() {
            "workbookPr" => shared.formats.counts_from_1904 |= is_on(tag, "date1904"),
            "calcPr" => shared.is_uncalculated = is_on(tag, "fullCalcOnLoad"),
            "sheet" if sheets.len() <= super::MAX_SHEETS => {
                let link = links.iter().find(|link| tag.is("id", &link.id));
                let name = tag.get("name").unwrap_or_default().into();
                let is_hidden = tag.get("state").is_some_and(|state| state != "visible");
                if let Some(link) = link.filter(|link| link.kind == "worksheet") {
                    sheets.push((Tab { name, is_hidden }, link.part.clone()));
                }
            }
            _ => {}
        })?;
        let part = |kind: &str| {
            let link = links.iter().find(|link| link.kind == kind);
            archive.read(&link.map_or(format!("xl/{kind}.xml"), |link| link.part.clone()))
        };
        if let Some(styles) = part("styles") {
            read_styles(Markup::new(styles), &mut shared.formats)?;
        }
        if let Some(strings) = part("sharedStrings") {
            shared.read_strings(Markup::new(strings))?;
        }
        let (tabs, parts) = sheets.into_iter().unique_by(|(_, part)| part.to_lowercase()).unzip();
        Ok(Self { archive, tabs, parts, shared: shared.into() })
    }
}

fn read_styles(markup: Markup, formats: &mut Formats) -> Result<(), Problem> {
    let mut list = String::new();
    markup.each_tag(|tag, depth| match (depth, list.as_str(), tag.name()) {
        (1, _, name) => list = name.to_owned(),
        (2, "numFmts", "numFmt") => {
            if let (Some(number), Some(code)) = (tag.number("numFmtId"), tag.get("formatCode")) {
                formats.define(number, &code);
            }
        }
        (2, "cellXfs", "xf") => formats.styles.push(tag.number("numFmtId").unwrap_or(0)),
        _ => {}
    })
}

/// Adds the text of the `si` or `is` element that has just started to `text`. A phonetic guide is
/// left out.
fn rich_text(markup: &mut Markup, text: &mut String) -> Result<(), Problem> {
    let depth = markup.depth();
    while markup.depth() >= depth {
        match markup.next()? {
            Item::Start(tag) if tag.name() == "t" => markup.text_into(text)?,
            Item::Start(tag) if tag.name() == "rPh" => markup.skip()?,
            Item::Eof => break,
            _ => {}
        }
    }
    Ok(())
}

/// Decodes escapes such as `_x000D_`, which stand for characters that XML cannot hold.
fn unescaped(mut text: &str) -> Value {
    let mut plain = Value::default();
    while let Some((before, after)) = text.split_once("_x") {
        let code =
            after.get(..5).and_then(|code| u32::from_str_radix(code.strip_suffix('_')?, 16).ok());
        plain.push_str(before);
        text = match code.and_then(char::from_u32) {
            Some(sign) => {
                plain.push(sign);
                &after[5..]
            }
            None => {
                plain.push_str("_x");
                after
            }
        };
    }
    plain + text
}

impl Shared {
    fn read_strings(&mut self, mut markup: Markup) -> Result<(), Problem> {
        let mut one = String::new();
        loop {
            match markup.next()? {
                Item::Start(tag) if tag.name() == "si" => {
                    one.clear();
                    rich_text(&mut markup, &mut one)?;
                    self.text.push_str(&unescaped(&one));
                    self.ends.push(self.text.len() as u32);
                }
                Item::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn string(&self, index: usize) -> Option<&str> {
        let start = index.checked_sub(1).map_or(Some(&0), |before| self.ends.get(before))?;
        self.text.get(*start as usize..*self.ends.get(index)? as usize)
    }
}

impl Book for Xlsx {
    fn tabs(&self) -> &[Tab] {
        &self.tabs
    }

    fn cells(&self, tab: usize) -> Result<Box<dyn Cells>, Problem> {
        let markup = markup(&self.archive, &self.parts[tab])?;
        let shared = self.shared.clone();
        let merges = self.merges(tab)?;
        Ok(Box::new(SheetCells {
            markup,
            shared,
            rows: 0,
            columns: 0,
            text: String::new(),
            merges,
        }))
    }
}

impl Xlsx {
    /// Lists the merged cells of a sheet. They are named after all its rows, so this reads ahead.
    fn merges(&self, tab: usize) -> Result<Vec<Merge>, Problem> {
        let mut merges = Vec::new();
        if !self.archive.has_merged_cells(&self.parts[tab]) {
            return Ok(merges);
        }
        markup(&self.archive, &self.parts[tab])?.each_tag(|tag, _| {
            if tag.name() == "mergeCell"
                && merges.len() < 1 << 20
                && let Some(range) = tag.get("ref")
                && let Some((first, last)) = range.split_once(':')
                && let Some(((column @ 1.., first @ 1..), (_, last))) =
                    place(first).zip(place(last))
                && last > first
            {
                merges.push(Merge { first_row: first - 1, last_row: last - 1, column: column - 1 });
            }
        })?;
        Ok(merges)
    }
}

/// A reader of the cells of one sheet.
struct SheetCells {
    markup: Markup,
    shared: Arc<Shared>,
    /// The number of the current row. `columns` is the number of the last cell that was read in it.
    rows: u32,
    columns: u32,
    text: String,
    merges: Vec<Merge>,
}

/// Returns the column and row of a reference such as `C7`, both counted from one.
fn place(reference: &str) -> Option<(u32, u32)> {
    let (letters, row) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    let column = letters.chars().filter(|&c| c != '$').try_fold(0_u32, |column, letter| {
        column.checked_mul(26)?.checked_add(letter.to_digit(36)?.checked_sub(9)?)
    });
    Some((column?, row.parse().ok()?))
}

impl Cells for SheetCells {
    fn take_merges(&mut self) -> Vec<Merge> {
        std::mem::take(&mut self.merges)
    }
    fn next(&mut self) -> Result<Option<Placed>, Problem> {
        loop {
            match self.markup.next()? {
                Item::Start(tag) if tag.name() == "row" => {
                    self.rows = tag.number("r").unwrap_or(self.rows.saturating_add(1));
                    self.columns = 0;
                }
                Item::Start(tag) if tag.name() == "c" => {
                    let named = tag.get("r").and_then(|reference| place(&reference));
                    (self.columns, self.rows) =
                        named.unwrap_or((self.columns.saturating_add(1), self.rows));
                    let kind = Value::from(tag.get("t").unwrap_or_default());
                    let style = tag.number("s").unwrap_or(0);
                    let cell = self.cell(&kind, style)?;
                    if !cell.text().is_empty() {
                        let row = self.rows.saturating_sub(1);
                        let column = self.columns.saturating_sub(1);
                        return Ok(Some((row, column, cell)));
                    }
                }
                Item::Eof => return Ok(None),
                _ => {}
            }
        }
    }
}

impl SheetCells {
    /// Reads the `c` element that has just started.
    fn cell(&mut self, kind: &str, style: usize) -> Result<Cell, Problem> {
        let depth = self.markup.depth();
        let mut has_formula = false;
        let mut has_value = false;
        self.text.clear();
        while self.markup.depth() >= depth {
            match self.markup.next()? {
                Item::Start(tag) if tag.name() == "v" => {
                    has_value = true;
                    self.markup.text_into(&mut self.text)?;
                }
                Item::Start(tag) if tag.name() == "is" => {
                    has_value = true;
                    self.text.clear();
                    rich_text(&mut self.markup, &mut self.text)?;
                }
                Item::Start(tag) => has_formula |= tag.name() == "f",
                Item::Eof => break,
                _ => {}
            }
        }
        let text = self.text.trim();
        let is_text = ["str", "inlineStr"].contains(&kind);
        let is_stand_in = text.is_empty() || (text == "0" && self.shared.is_uncalculated);
        let lacks_result = if is_text { !has_value } else { is_stand_in };
        if has_formula && lacks_result {
            return Ok(Cell::Uncalculated);
        }
        if kind == "e" {
            return Ok(Cell::Error(if text.is_empty() { "#ERROR!" } else { text }.into()));
        }
        if is_text {
            return Ok(unescaped(&self.text).into());
        }
        if text.is_empty() {
            return Ok(Cell::default());
        }
        Ok(match kind {
            "s" => {
                let shared = text.parse().ok().and_then(|index| self.shared.string(index));
                Value::from(shared.ok_or_else(|| damaged("a cell's text is missing"))?).into()
            }
            "b" => Cell::Truth(text == "1" || text.eq_ignore_ascii_case("true")),
            "d" => Cell::date(text),
            _ => match text.parse() {
                Ok(number) => self.shared.formats.cell(number, style),
                Err(_) => Value::from(text).into(),
            },
        })
    }
}
