//! Workbooks: xlsx, xls and ods.
//!
//! They are read here, as streams. The usual crate holds a sheet or its styles in memory at many
//! times the file's size, and tells neither a number's format nor a formula that has no result.

mod format;
mod grid;
mod markup;
mod ods;
mod xls;
mod xlsx;

use super::furniture::furniture;
use super::header::{MOST_TITLE_ROWS, Merit};
use super::{Cell, Dialect, Ending, Header, Next, Reader, Score, SheetRow, is_blank, variable};
use crate::files::At;
use crate::input::archive::{self, Archive, damaged};
use crate::input::{InputError, Problem};
use crate::order::Ordered;
use crate::text::Value;
use grid::Grid;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::VecDeque;
use std::io::Read;

const MOST_SHEETS: usize = 256;

/// A sheet's entry in its workbook.
struct Tab {
    name: String,
    is_hidden: bool,
}

trait Book: Send {
    fn tabs(&self) -> &[Tab];
    fn cells(&self, tab: usize) -> Result<Box<dyn Cells>, Problem>;
}

/// A cell with its row and column, which count from zero.
type Placed = (u32, u32, Cell);

trait Cells: Send {
    /// Row by row. Empty cells may be left out.
    fn next(&mut self) -> Result<Option<Placed>, Problem>;
}

fn book(bytes: impl Read) -> Result<(Box<dyn Book>, u64), Problem> {
    let ((file, size), mut start) = (archive::spool(bytes)?, [0; 2]);
    At(&file, 0).read_exact(&mut start).map_err(Problem::Io)?;
    if start != *b"PK" {
        archive::check("the file", size, xls::MOST_BYTES)?;
        return Ok((Box::new(xls::Xls::open(file)?), size));
    }
    let archive = Archive::open(file)?;
    let has = |end: &str| archive.names().any(|name| name.to_lowercase().ends_with(end));
    let refuse = |what: &str| Err(Problem::Content(what.to_owned()));
    if archive.read(ods::CONTENT).is_some() {
        Ok((Box::new(ods::Ods::open(archive)?), size))
    } else if has("workbook.bin") {
        refuse("it is a binary workbook (xlsb). Save it as xlsx or CSV")
    } else if has(".rels") {
        Ok((Box::new(xlsx::Xlsx::open(archive)?), size))
    } else {
        refuse("it is a zip archive, and no workbook. Unpack it")
    }
}

/// Visits the cells of all of a workbook's sheets.
pub fn every_cell(bytes: impl Read, mut visit: impl FnMut(&Cell)) -> Result<(), Problem> {
    let (book, size) = book(bytes)?;
    for tab in candidates(book.tabs(), None)? {
        let mut grid = Grid::new(book.cells(tab)?, size);
        while let Some(row) = grid.next_row()? {
            row.cells.iter().for_each(&mut visit);
        }
    }
    Ok(())
}

/// A sheet that has a header.
struct Found {
    tab: usize,
    merit: Option<Merit>,
    header: Header,
    has_rows: bool,
}

fn find_header(mut grid: Grid, tab: usize, score: Score) -> Result<Option<Found>, Problem> {
    let (mut best, mut above) = (None::<Found>, None::<Header>);
    for _ in 0..MOST_TITLE_ROWS {
        let Some(row) = grid.next_row()? else { break };
        let header = Header::new(row.line, &row.cells);
        let adjacent = above.as_ref().filter(|above| above.line + 1 == row.line);
        let double = adjacent.and_then(|above| header.best_with(above, score));
        if let Some(found) = &mut best {
            found.has_rows = true;
        }
        for (merit, header) in header.clone().alone(score).into_iter().chain(double) {
            if best.as_ref().is_none_or(|best| Some(merit) > best.merit) {
                best = Some(Found { tab, merit: Some(merit), header, has_rows: false });
            }
        }
        above = Some(header);
    }
    Ok(best)
}

/// The sheets that may be meant, the hidden ones last.
fn candidates(tabs: &[Tab], wanted: Option<&str>) -> Result<Vec<usize>, Problem> {
    if tabs.len() > MOST_SHEETS {
        return Err(damaged(format!("it has over {MOST_SHEETS} sheets")));
    }
    let plain = |name: &str| name.trim().to_lowercase();
    let is_wanted = |tab: &Tab| wanted.is_none_or(|wanted| plain(wanted) == plain(&tab.name));
    let found = tabs.iter().positions(is_wanted).ordered_by_key(|&tab| tabs[tab].is_hidden);
    match (found.collect_vec(), wanted) {
        (found, Some(wanted)) if found.is_empty() => Err(Problem::Content(format!(
            "it has no sheet {wanted:?}. Name one of these: {}",
            tabs.iter().map(|tab| &tab.name).join(", ")
        ))),
        (found, _) => Ok(found),
    }
}

/// A sheet that is to be read.
struct Part {
    name: Option<Value>,
    header: Header,
    grid: Grid,
    /// For each of the first sheet's columns, where this one has it; `None` in the first.
    order: Option<Vec<Option<usize>>>,
    count: u64,
    last_line: u64,
}

/// The rows under the header of one sheet, or of several.
pub struct Rows {
    name: String,
    pub header: Header,
    parts: VecDeque<Part>,
    unread: Vec<String>,
}

impl Rows {
    /// Takes the sheet that is named, or else the first that has the best header, or all that do.
    pub fn open(
        name: String,
        bytes: impl Read,
        dialect: &Dialect,
        score: Score,
    ) -> Result<Self, Problem> {
        let (book, size) = book(bytes)?;
        let grid = |tab| Ok::<_, Problem>(Grid::new(book.cells(tab)?, size));
        let is_hidden = |tab: usize| book.tabs()[tab].is_hidden;
        let mut found = Vec::new();
        for tab in candidates(book.tabs(), dialect.sheet.as_deref())? {
            found.extend(match &dialect.columns {
                _ if dialect.all_sheets && is_hidden(tab) => None,
                None => find_header(grid(tab)?, tab, score)?,
                Some(columns) => {
                    let has_rows = grid(tab)?.next_row()?.is_some();
                    Some(Found { tab, merit: None, header: Header::new(0, columns), has_rows })
                }
            });
        }
        let points = |found: &Found| found.merit.map_or(0, |merit| merit.points);
        let Some(best) = found.iter().min_by_key(|found| Reverse(points(found))) else {
            let what = "no sheet has a header row. Head each column with its name";
            return Err(Problem::Content(what.to_owned()));
        };
        let (mut parts, mut unread) = (VecDeque::new(), Vec::new());
        for sheet in &found {
            let (name, is_alike) = (&book.tabs()[sheet.tab].name, points(sheet) == points(best));
            if sheet.tab == best.tab || (dialect.all_sheets && is_alike) {
                let place = |heading: &Value| {
                    let own = || sheet.header.cells.iter();
                    own()
                        .position(|own| own == heading)
                        .or_else(|| own().position(|own| variable(own) == variable(heading)))
                };
                parts.push_back(Part {
                    name: dialect.all_sheets.then(|| name.into()),
                    header: sheet.header.clone(),
                    grid: grid(sheet.tab)?.of_width(sheet.header.cells.len()),
                    order: (sheet.header.cells != best.header.cells)
                        .then(|| best.header.cells.iter().map(place).collect()),
                    count: 0,
                    last_line: sheet.header.line,
                });
            } else if sheet.has_rows
                && !is_hidden(sheet.tab)
                && (is_alike || (dialect.all_sheets && 2 * points(sheet) > points(best)))
            {
                unread.push(name.clone());
            }
        }
        Ok(Self { name, header: best.header.clone(), parts, unread })
    }
}

impl Part {
    fn next_row(&mut self) -> Result<Option<SheetRow>, Problem> {
        while let Some(mut row) = self.grid.next_row()? {
            if row.line > self.header.line
                && !row.cells.iter().all(is_blank)
                && !self.header.is_repeated_by(&row.cells)
                && furniture(&row.cells, self.count).is_none()
            {
                row.follows_break =
                    row.line > self.last_line + 1 || (self.count == 0 && self.name.is_some());
                (self.count, self.last_line, row.sheet) =
                    (self.count + 1, row.line, self.name.clone());
                if let Some(order) = &self.order {
                    let cell = |place: &Option<usize>| row.cells.get((*place)?).cloned();
                    row.cells = order.iter().map(|place| cell(place).unwrap_or_default()).collect();
                }
                return Ok(Some(row));
            }
        }
        Ok(None)
    }
}

impl Reader for Rows {
    fn next(&mut self) -> Result<Next, InputError> {
        while let Some(part) = self.parts.front_mut() {
            match part
                .next_row()
                .map_err(|problem| InputError { name: self.name.clone(), problem })?
            {
                Some(row) => return Ok(Next::Row(row)),
                None => drop(self.parts.pop_front()),
            }
        }
        let unread = self.unread.clone();
        Ok(Next::End(if unread.is_empty() { Ending::Whole } else { Ending::Unread(unread) }))
    }
}
