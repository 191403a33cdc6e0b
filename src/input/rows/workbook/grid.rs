//! This module gathers the cells of a sheet into rows, and enforces the limits on their size.

use rustc_hash::FxHashMap;

use super::{Cells, Placed};
use crate::input::archive::{MIB, RATIO, UNPACKED, check};
use crate::input::rows::{Cell, Header, SheetRow};
use crate::input::{Problem, limit};

const ROWS: u64 = 1 << 20;
pub const COLUMNS: usize = 1024;

/// A reader of the rows of one sheet.
pub struct Grid {
    cells: Box<dyn Cells>,
    /// The first cell of the next row, which has been read already.
    ahead: Option<Placed>,
    /// The number of columns in the table. Cells further right are notes beside it, and are
    /// dropped.
    width: usize,
    /// The size of the text so far. Shared and repeated cells can make it far larger than the
    /// unpacked file.
    bytes: u64,
    most_bytes: u64,
    /// The last line of the table's header. Only cells below it are copied down where merged.
    header_line: Option<u64>,
    /// The last line of each merged cell that is still to come, by its first line and its column.
    merges: FxHashMap<(u64, usize), u64>,
    /// The merged cells that reach further down, each with its column and its last line.
    merged: Vec<(usize, u64, Cell)>,
}

impl Grid {
    pub fn new(cells: Box<dyn Cells>, file_size: u64) -> Self {
        let most_bytes = (32 * MIB + RATIO * file_size).min(UNPACKED);
        Self {
            cells,
            ahead: None,
            width: COLUMNS,
            bytes: 0,
            most_bytes,
            header_line: None,
            merges: FxHashMap::default(),
            merged: Vec::new(),
        }
    }

    pub fn of_table(self, header: &Header) -> Self {
        Self { width: header.cells.len(), header_line: Some(header.line), ..self }
    }

    /// Gives every row of a merged cell its value, because a workbook stores it only in the first.
    fn fill_merged(&mut self, row: &mut SheetRow) -> Result<(), Problem> {
        for merge in self.cells.take_merges() {
            let start = (u64::from(merge.first_row) + 1, merge.column as usize);
            self.merges.insert(start, u64::from(merge.last_row) + 1);
        }
        if self.header_line.is_none_or(|header_line| row.line <= header_line) {
            return Ok(());
        }
        self.merged.retain(|(_, last_line, _)| *last_line >= row.line);
        for (column, _, cell) in &self.merged {
            row.cells.resize(row.cells.len().max(column + 1), Cell::default());
            if row.cell(*column).is_empty() {
                self.bytes += cell.text().len() as u64;
                row.cells[*column] = cell.clone();
            }
        }
        if !self.merges.is_empty() {
            for (column, cell) in row.cells.iter().enumerate() {
                if let Some(last_line) = self.merges.remove(&(row.line, column)) {
                    self.merged.retain(|(own, ..)| *own != column);
                    self.merged.push((column, last_line, cell.clone()));
                }
            }
        }
        check("the text of its cells", self.bytes, self.most_bytes)
    }

    fn next_cell(&mut self) -> Result<Option<Placed>, Problem> {
        match self.ahead.take() {
            Some(placed) => Ok(Some(placed)),
            None => self.cells.next(),
        }
    }

    pub fn next_row(&mut self) -> Result<Option<SheetRow>, Problem> {
        let mut row = SheetRow::default();
        let mut bytes = 0;
        while let Some(placed) = self.next_cell()? {
            let line = u64::from(placed.0) + 1;
            if line != row.line && !row.cells.is_empty() {
                self.ahead = Some(placed);
                break;
            }
            let column = placed.1 as usize;
            let cell = placed.2;
            let length = cell.text().len();
            if line != row.line {
                row.line = line;
                bytes = 0;
            }
            bytes += length;
            if line > ROWS || length > limit::VALUE_BYTES || bytes > limit::RECORD_BYTES {
                let what = "the sheet is past the limit of 1,048,576 rows, 4 MiB in a row or 64 KiB \
                            in a cell. Remove the stray cells, or save it as CSV";
                return Err(Problem::Line { line, what: what.to_owned() });
            }
            self.bytes += length as u64;
            check("the text of its cells", self.bytes, self.most_bytes)?;
            if length > 0 && column < self.width {
                if row.cells.len() <= column {
                    self.bytes += (column + 1 - row.cells.len()) as u64;
                    row.cells.resize(column + 1, Cell::default());
                }
                row.cells[column] = cell;
            }
        }
        if row.cells.is_empty() {
            return Ok(None);
        }
        self.fill_merged(&mut row)?;
        Ok(Some(row))
    }
}
