//! A sheet's cells, gathered into rows within the limits.

use super::{Cells, Placed};
use crate::input::archive::{MIB, RATIO, UNPACKED, check};
use crate::input::rows::{Cell, SheetRow};
use crate::input::{Problem, limit};

const ROWS: u64 = 1 << 20;
pub const COLUMNS: usize = 1024;

pub struct Grid {
    cells: Box<dyn Cells>,
    /// The first cell of the next row.
    ahead: Option<Placed>,
    /// Cells beyond it are remarks beside the table.
    width: usize,
    /// Shared and repeated cells can come to far more than the file unpacks to.
    bytes: u64,
    most_bytes: u64,
}

impl Grid {
    pub fn new(cells: Box<dyn Cells>, file_size: u64) -> Self {
        let most_bytes = (32 * MIB + RATIO * file_size).min(UNPACKED);
        Self { cells, ahead: None, width: COLUMNS, bytes: 0, most_bytes }
    }

    pub fn of_width(self, width: usize) -> Self {
        Self { width, ..self }
    }

    pub fn next_row(&mut self) -> Result<Option<SheetRow>, Problem> {
        let (mut row, mut bytes) = (SheetRow::default(), 0);
        while let Some(placed) =
            self.ahead.take().map_or_else(|| self.cells.next(), |it| Ok(Some(it)))?
        {
            let line = u64::from(placed.0) + 1;
            if line != row.line && !row.cells.is_empty() {
                self.ahead = Some(placed);
                break;
            }
            let (column, cell) = (placed.1 as usize, placed.2);
            let length = cell.text().len();
            if line != row.line {
                (row.line, bytes) = (line, 0);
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
        Ok((!row.cells.is_empty()).then_some(row))
    }
}
