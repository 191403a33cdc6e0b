//! This module reads OpenDocument spreadsheets (ods). All their sheets are in one XML part of a zip
//! archive.

use std::io::{self, Read};

use rustc_hash::FxHashSet;

use super::grid::COLUMNS;
use super::markup::{Item, Markup, Tag};
use super::{Book, Cells, Merge, Placed, Tab};
use crate::input::archive::{Archive, damaged};
use crate::input::rows::Cell;
use crate::input::{Problem, limit};
use crate::text::Value;

pub const CONTENT: &str = "content.xml";
/// The greatest number of cells that a sheet may gain by repeating its rows.
const MAX_REPEATED: u64 = 200_000;

/// An open ods workbook.
pub struct Ods {
    archive: Archive,
    tabs: Vec<Tab>,
    /// The position in the XML at which each sheet starts.
    starts: Vec<u64>,
}

fn content(archive: &Archive, start: u64) -> Result<Markup, Problem> {
    let mut bytes = archive.read(CONTENT).ok_or_else(|| damaged("it has no content"))?;
    io::copy(&mut (&mut bytes).take(start), &mut io::sink()).map_err(damaged)?;
    Ok(Markup::new(bytes))
}

/// Returns true for an element whose text is not part of the sheet, such as a comment, a drawing or
/// a text box.
fn is_aside(tag: &Tag) -> bool {
    let name = tag.full_name();
    name.starts_with("draw:")
        || name.starts_with("dr3d:")
        || ["office:annotation", "office:forms", "table:shapes", "table:table", "table:dde-links"]
            .contains(&name)
}

impl Ods {
    pub fn open(archive: Archive) -> Result<Self, Problem> {
        let mut markup = content(&archive, 0)?;
        let mut tabs = Vec::new();
        let mut starts = Vec::new();
        let mut style = String::new();
        let mut hiding = FxHashSet::default();
        while tabs.len() <= super::MAX_SHEETS {
            let start = markup.position();
            let tag = match markup.next()? {
                Item::Start(tag) => tag,
                Item::Eof => break,
                Item::End | Item::Text(_) => continue,
            };
            match tag.full_name() {
                "style:style" => style = tag.get("name").unwrap_or_default().into(),
                "style:table-properties" if tag.is("display", "false") => {
                    hiding.insert(style.clone());
                }
                "table:table" => {
                    let is_hidden = tag.is("display", "false")
                        || tag.get("style-name").is_some_and(|style| hiding.contains(&*style));
                    tabs.push(Tab { name: tag.get("name").unwrap_or_default().into(), is_hidden });
                    starts.push(start);
                    markup.skip()?;
                }
                _ if is_aside(&tag) => markup.skip()?,
                _ => {}
            }
        }
        Ok(Self { archive, tabs, starts })
    }
}

impl Book for Ods {
    fn tabs(&self) -> &[Tab] {
        &self.tabs
    }

    fn cells(&self, tab: usize) -> Result<Box<dyn Cells>, Problem> {
        let mut markup = content(&self.archive, self.starts[tab])?;
        while !matches!(markup.next()?, Item::Start(_) | Item::Eof) {}
        Ok(Box::new(SheetCells {
            markup,
            cells: Vec::new(),
            rows: 0..0,
            given: 0,
            repeated: 0,
            merges: Vec::new(),
        }))
    }
}

/// A reader of the cells of one sheet.
struct SheetCells {
    markup: Markup,
    /// The cells of the current row, each with its column.
    cells: Vec<(u32, Cell)>,
    /// The row numbers that the current row has yet to be returned for. One element can stand for
    /// many identical rows.
    rows: std::ops::Range<u32>,
    /// The number of cells that have been returned for the first of those rows.
    given: usize,
    repeated: u64,
    merges: Vec<Merge>,
}

fn count(tag: &Tag, name: &str) -> u32 {
    tag.get(name).map_or(1, |text| text.parse().unwrap_or(u32::MAX))
}

impl Cells for SheetCells {
    fn take_merges(&mut self) -> Vec<Merge> {
        std::mem::take(&mut self.merges)
    }
    fn next(&mut self) -> Result<Option<Placed>, Problem> {
        while self.markup.depth() > 0 {
            if !self.rows.is_empty() && !self.cells.is_empty() {
                let row = self.rows.start;
                let (column, cell) = self.cells[self.given].clone();
                self.given = (self.given + 1) % self.cells.len();
                self.rows.start += u32::from(self.given == 0);
                return Ok(Some((row, column, cell)));
            }
            match self.markup.next()? {
                Item::Start(tag) if tag.full_name() == "table:table-row" => {
                    let repeats = count(&tag, "number-rows-repeated");
                    self.read_row(repeats)?;
                }
                Item::Start(tag) if is_aside(&tag) => self.markup.skip()?,
                _ => {}
            }
        }
        Ok(None)
    }
}

impl SheetCells {
    fn read_row(&mut self, repeats: u32) -> Result<(), Problem> {
        let depth = self.markup.depth();
        let mut column = 0_u32;
        let mut bytes = 0;
        self.cells.clear();
        while self.markup.depth() >= depth {
            let Item::Start(tag) = self.markup.next()? else { continue };
            if !["table:table-cell", "table:covered-table-cell"].contains(&tag.full_name()) {
                self.markup.skip()?;
                continue;
            }
            let stated = Stated::by(&tag);
            let start = column;
            column = column.saturating_add(count(&tag, "number-columns-repeated"));
            let spanned = count(&tag, "number-rows-spanned");
            let cell = stated.with(shown(&mut self.markup)?);
            if spanned > 1 && !cell.text().is_empty() && start < COLUMNS as u32 {
                let first_row = self.rows.end;
                self.merges.push(Merge {
                    first_row,
                    last_row: first_row.saturating_add(spanned - 1),
                    column: start,
                });
            }
            // Copying stops one cell past the limit on a row's size, which is enough for the row to
            // be refused later.
            for column in start..column.min(COLUMNS as u32) {
                if cell.text().is_empty() || bytes > limit::RECORD_BYTES {
                    break;
                }
                bytes += cell.text().len();
                self.cells.push((column, cell.clone()));
            }
        }
        self.rows = self.rows.end..self.rows.end.saturating_add(repeats);
        self.repeated += u64::from(repeats.saturating_sub(1)) * self.cells.len() as u64;
        if self.repeated > MAX_REPEATED {
            return Err(damaged("it repeats rows to over 200,000 cells"));
        }
        Ok(())
    }
}

/// Reads the text that is shown in the cell that has just started. Returns `None` if it has no
/// text.
fn shown(markup: &mut Markup) -> Result<Option<String>, Problem> {
    let depth = markup.depth();
    let mut shown = None::<String>;
    while markup.depth() >= depth {
        let is_inside = markup.depth() > depth;
        let more = match markup.next()? {
            Item::Start(tag) if is_aside(&tag) => {
                markup.skip()?;
                continue;
            }
            Item::Start(tag) => match tag.full_name() {
                "text:p" | "text:h" if shown.as_ref().is_some_and(|text| !text.is_empty()) => {
                    "\n".into()
                }
                "text:p" | "text:h" => "".into(),
                "text:s" => " ".repeat(count(&tag, "c").min(1000) as usize).into(),
                "text:tab" | "text:line-break" => " ".into(),
                _ => continue,
            },
            Item::Text(text) if is_inside => text,
            _ => continue,
        };
        let text = shown.get_or_insert_default();
        if text.len() <= limit::VALUE_BYTES {
            text.push_str(&more);
        }
    }
    Ok(shown)
}

/// The value that a cell's attributes state. It is preferred to the text that the cell shows.
enum Stated {
    Nothing,
    Formula,
    Error,
    Number(f64),
    Other(Cell),
}

impl Stated {
    fn by(cell: &Tag) -> Self {
        let get = |name| cell.get(name).filter(|text| !text.is_empty());
        if cell.is("calcext:value-type", "error") {
            return Self::Error;
        }
        let stated = match cell.get("office:value-type").as_deref() {
            Some("float" | "percentage" | "currency") => {
                cell.number("office:value").map(Self::Number)
            }
            Some("date") => get("date-value").map(|date| Self::Other(Cell::date(&date))),
            Some("boolean") => {
                get("boolean-value").map(|text| Self::Other(Cell::Truth(text == "true")))
            }
            Some(_) => Some(
                get("string-value")
                    .map_or(Self::Nothing, |text| Self::Other(Value::from(text).into())),
            ),
            None => None,
        };
        stated.unwrap_or(if get("formula").is_some() { Self::Formula } else { Self::Nothing })
    }

    fn with(self, shown: Option<String>) -> Cell {
        match (self, shown) {
            (Self::Formula, None) => Cell::Uncalculated,
            (Self::Error, shown) => Cell::Error(
                shown.filter(|text| !text.is_empty()).map_or("#ERROR!".into(), Value::from),
            ),
            // Older versions of LibreOffice give a failed formula the value 0.
            (Self::Number(_), Some(shown))
                if crate::input::rows::number::is_error(&shown) && !shown.starts_with("##") =>
            {
                Cell::Error(shown.into())
            }
            (Self::Number(number), shown) => Cell::number(number, |digits| {
                let shown = shown?;
                let own: String = shown.chars().filter(char::is_ascii_digit).collect();
                let is_code = shown.chars().all(|sign| sign.is_ascii_alphanumeric() || sign == '-');
                (is_code
                    && own.trim_start_matches('0') == digits.trim_start_matches('0')
                    && !own.is_empty())
                .then(|| shown.into())
            }),
            (Self::Other(cell), _) => cell,
            (Self::Nothing | Self::Formula, shown) => Value::from(shown.unwrap_or_default()).into(),
        }
    }
}
