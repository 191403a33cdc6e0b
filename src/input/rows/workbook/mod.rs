//! This module reads the sheets of xlsx, xls and ods workbooks, one row at a time.
//!
//! It does not use the calamine crate. That crate holds a sheet in memory at many times the file's
//! size, and it reports neither a number's format, which padded IDs need, nor a formula that has no
//! result.

mod format;
mod grid;
mod markup;
mod ods;
mod xls;
mod xlsx;

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::io::Read;

use grid::Grid;
use itertools::Itertools;

use super::header::{HeaderRating, MAX_TITLE_ROWS};
use super::known_lines::kind_of;
use super::{
    Cell, Dialect, Ending, Finding, Header, Next, NotData, Reader, RowKind, Score, SheetRow,
    is_blank, variable,
};
use crate::files::At;
use crate::input::archive::{self, Archive, damaged};
use crate::input::{InputError, Problem};
use crate::text::Value;

const MAX_SHEETS: usize = 256;

/// The name of one sheet of a workbook, and whether it is hidden.
struct Tab {
    name: String,
    is_hidden: bool,
}

/// An open workbook in one of the three formats.
trait Book: Send {
    fn tabs(&self) -> &[Tab];
    fn cells(&self, tab: usize) -> Result<Box<dyn Cells>, Problem>;
}

/// A cell with its row and its column, both counted from zero.
type Placed = (u32, u32, Cell);

/// A reader of the cells of one sheet.
trait Cells: Send {
    /// Returns the next cell, going row by row. Empty cells may be left out.
    fn next(&mut self) -> Result<Option<Placed>, Problem>;

    /// Returns the cells that are merged with those below them, and forgets them. Each is known at
    /// the latest when its own row is returned.
    fn take_merges(&mut self) -> Vec<Merge>;
}

/// A cell that is merged with the cells below it. Its rows and its column are counted from zero.
struct Merge {
    first_row: u32,
    last_row: u32,
    column: u32,
}

fn book(bytes: impl Read) -> Result<(Box<dyn Book>, u64), Problem> {
    let (file, size) = archive::spool(bytes)?;
    let mut start = [0; 2];
    At(&file, 0).read_exact(&mut start).map_err(Problem::Io)?;
    if start != *b"PK" {
        archive::check("the file", size, xls::MAX_BYTES)?;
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

/// Calls `visit` for each cell of each sheet of a workbook.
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

/// A sheet in which a header was found.
struct Found {
    tab: usize,
    rating: Option<HeaderRating>,
    header: Header,
    has_rows: bool,
}

fn find_header(mut grid: Grid, tab: usize, score: Score) -> Result<Option<Found>, Problem> {
    let mut best = None::<Found>;
    let mut above = None::<Header>;
    for _ in 0..MAX_TITLE_ROWS {
        let Some(row) = grid.next_row()? else { break };
        let header = Header::new(row.line, &row.cells);
        let adjacent = above.as_ref().filter(|above| above.line + 1 == row.line);
        let double = adjacent.and_then(|above| header.best_with(above, score));
        if let Some(found) = &mut best {
            found.has_rows = true;
        }
        for (rating, header) in header.clone().alone(score).into_iter().chain(double) {
            if best.as_ref().is_none_or(|best| Some(rating) > best.rating) {
                best = Some(Found { tab, rating: Some(rating), header, has_rows: false });
            }
        }
        above = Some(header);
    }
    Ok(best)
}

/// Returns the indexes of the sheets that the user may mean, with hidden sheets last.
fn candidates(tabs: &[Tab], wanted: Option<&str>) -> Result<Vec<usize>, Problem> {
    if tabs.len() > MAX_SHEETS {
        return Err(damaged(format!("it has over {MAX_SHEETS} sheets")));
    }
    let plain = |name: &str| name.trim().to_lowercase();
    let is_wanted = |tab: &Tab| wanted.is_none_or(|wanted| plain(wanted) == plain(&tab.name));
    let found = tabs.iter().positions(is_wanted).sorted_by_key(|&tab| tabs[tab].is_hidden);
    match (found.collect_vec(), wanted) {
        (found, Some(wanted)) if found.is_empty() => Err(Problem::Content(format!(
            "it has no sheet {wanted:?}. Name one of these: {}",
            tabs.iter().map(|tab| &tab.name).join(", ")
        ))),
        (found, _) => Ok(found),
    }
}

/// One of the sheets that are being read.
struct Part {
    name: Option<Value>,
    header: Header,
    grid: Grid,
    /// For each column of the chosen header, the position of that column in this sheet. It is
    /// `None` if this sheet has the same header.
    order: Option<Vec<Option<usize>>>,
    count: u64,
    last_line: u64,
}

/// A reader of the rows below the header, from one sheet or from several.
pub struct Rows {
    name: String,
    pub header: Header,
    parts: VecDeque<Part>,
    unread: Vec<String>,
}

impl Rows {
    /// Opens the sheet that `dialect` names, or else the first sheet with the best header. With
    /// `all_sheets`, it opens every visible sheet whose header is as good.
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
            if dialect.all_sheets && is_hidden(tab) {
                continue;
            }
            found.extend(match &dialect.columns {
                None => find_header(grid(tab)?, tab, score)?,
                Some(columns) => {
                    let has_rows = grid(tab)?.next_row()?.is_some();
                    Some(Found { tab, rating: None, header: Header::new(0, columns), has_rows })
                }
            });
        }
        let points = |found: &Found| found.rating.map_or(0, |rating| rating.points);
        let Some(best) = found.iter().min_by_key(|found| Reverse(points(found))) else {
            let what = "no sheet has a header row. Head each column with its name";
            return Err(Problem::Content(what.to_owned()));
        };
        let mut parts = VecDeque::new();
        let mut unread = Vec::new();
        for sheet in &found {
            let name = &book.tabs()[sheet.tab].name;
            let is_alike = points(sheet) == points(best);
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
                    grid: grid(sheet.tab)?.of_table(&sheet.header),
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
            let is_title = self.header.is_below(row.line);
            if row.cells.iter().all(is_blank) || (!is_title && row.line <= self.header.line) {
                continue;
            }
            row.sheet = self.name.clone();
            row.kind = if is_title {
                RowKind::NotData(NotData::Title)
            } else {
                kind_of(&row.cells, &self.header)
            };
            row.follows_break =
                row.line > self.last_line + 1 || (self.count == 0 && self.name.is_some());
            self.count += 1;
            self.last_line = self.last_line.max(row.line);
            if let Some(order) = &self.order {
                let cell = |place: &Option<usize>| row.cells.get((*place)?).cloned();
                row.cells = order.iter().map(|place| cell(place).unwrap_or_default()).collect();
            }
            return Ok(Some(row));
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
                None => {
                    self.parts.pop_front();
                }
            }
        }
        Ok(Next::End(Ending::Whole))
    }

    fn findings(&self) -> Vec<Finding> {
        if self.unread.is_empty() {
            Vec::new()
        } else {
            vec![Finding::UnreadSheets(self.unread.clone())]
        }
    }
}
