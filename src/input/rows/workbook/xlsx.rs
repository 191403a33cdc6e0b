//! Office Open XML workbooks.

use super::format::Formats;
use super::markup::{Item, Markup, Tag};
use super::{Book, Cells, Placed, Tab};
use crate::input::Problem;
use crate::input::archive::{Archive, damaged};
use crate::input::rows::Cell;
use crate::text::Value;
use itertools::Itertools;
use std::sync::Arc;

pub struct Xlsx {
    archive: Archive,
    tabs: Vec<Tab>,
    /// The part of each tab.
    parts: Vec<String>,
    shared: Arc<Shared>,
}

/// What every sheet refers to.
#[derive(Default)]
struct Shared {
    /// The shared strings, one after another, and where each ends.
    text: String,
    ends: Vec<u32>,
    formats: Formats,
    /// Its writer could not calculate, and may have put a 0 for each result.
    is_uncalculated: bool,
}

struct Link {
    id: String,
    /// The last word of its type.
    kind: String,
    part: String,
}

fn markup(archive: &Archive, part: &str) -> Result<Markup, Problem> {
    archive.read(part).map(Markup::new).ok_or_else(|| damaged(format!("it lacks {part}")))
}

/// The links of a part, or with an empty name those of the whole file.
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
        let (links, mut shared, mut sheets) =
            (links(&archive, &main)?, Shared::default(), Vec::new());
        markup(&archive, &main)?.each_tag(|tag, _| match tag.name() {
            "workbookPr" => shared.formats.counts_from_1904 |= is_on(tag, "date1904"),
            "calcPr" => shared.is_uncalculated = is_on(tag, "fullCalcOnLoad"),
            "sheet" if sheets.len() <= super::MOST_SHEETS => {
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

/// Adds the text of the `si` or `is` that has just started, without its phonetic guide.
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

/// `_x000D_` stands for a character that XML cannot hold.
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
        let (markup, shared) = (markup(&self.archive, &self.parts[tab])?, self.shared.clone());
        Ok(Box::new(SheetCells { markup, shared, rows: 0, columns: 0, text: String::new() }))
    }
}

struct SheetCells {
    markup: Markup,
    shared: Arc<Shared>,
    /// The number of the row in hand, and of its last cell.
    rows: u32,
    columns: u32,
    text: String,
}

/// The column and row of `C7`, counted from one.
fn place(reference: &str) -> Option<(u32, u32)> {
    let (letters, row) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    let column = letters.chars().filter(|&c| c != '$').try_fold(0_u32, |column, letter| {
        column.checked_mul(26)?.checked_add(letter.to_digit(36)?.checked_sub(9)?)
    });
    Some((column?, row.parse().ok()?))
}

impl Cells for SheetCells {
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
                        let (row, column) =
                            (self.rows.saturating_sub(1), self.columns.saturating_sub(1));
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
    /// The `c` that has just started.
    fn cell(&mut self, kind: &str, style: usize) -> Result<Cell, Problem> {
        let (depth, mut has_formula, mut has_value) = (self.markup.depth(), false, false);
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
        let (text, is_text) = (self.text.trim(), ["str", "inlineStr"].contains(&kind));
        let is_stand_in = text.is_empty() || (text == "0" && self.shared.is_uncalculated);
        Ok(match kind {
            _ if has_formula && if is_text { !has_value } else { is_stand_in } => {
                Cell::Uncalculated
            }
            "e" => Cell::Error(if text.is_empty() { "#ERROR!" } else { text }.into()),
            _ if is_text => unescaped(&self.text).into(),
            _ if text.is_empty() => Cell::default(),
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
