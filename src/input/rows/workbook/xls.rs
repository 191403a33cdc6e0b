//! This module reads Excel's binary workbooks (xls), from version 5 to 2003. Their formats are
//! called BIFF5 and BIFF8, and are a sequence of records that each have a type and a length.

use std::fs::File;
use std::io::{BufReader, Read};
use std::sync::Arc;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::format::Formats;
use super::{Book, Cells, Merge, Placed, Tab};
use crate::input::Problem;
use crate::input::archive::{MIB, damaged};
use crate::input::rows::Cell;
use crate::text::Value;

/// The greatest size of an xls file. The whole file is held in memory.
pub const MAX_BYTES: u64 = 32 * MIB;

// These are the types of record that this reader understands.
const FORMULA: u16 = 0x06;
const EOF: u16 = 0x0a;
const DATE_MODE: u16 = 0x22;
const PASSWORD: u16 = 0x2f;
const CONTINUE: u16 = 0x3c;
const CODE_PAGE: u16 = 0x42;
const SHEET: u16 = 0x85;
const PACKED_NUMBERS: u16 = 0xbd;
const RICH_LABEL: u16 = 0xd6;
const STYLE: u16 = 0xe0;
const MERGED_CELLS: u16 = 0xe5;
const STRINGS: u16 = 0xfc;
const SHARED_LABEL: u16 = 0xfd;
const NUMBER: u16 = 0x203;
const LABEL: u16 = 0x204;
const TRUTH_OR_ERROR: u16 = 0x205;
const FORMULA_TEXT: u16 = 0x207;
const PACKED_NUMBER: u16 = 0x27e;
const FORMAT: u16 = 0x41e;
const BOF: u16 = 0x809;

fn broken() -> Problem {
    damaged("a record is cut short")
}

/// The unread part of one record, and the rest of the stream after it.
struct Record<'a> {
    kind: u16,
    data: &'a [u8],
    after: &'a [u8],
}

impl<'a> Record<'a> {
    fn first_of(stream: &'a [u8]) -> Option<Self> {
        let ([a, b, c, d], rest) = stream.split_first_chunk()?;
        let (data, after) = rest.split_at_checked(u16::from_le_bytes([*c, *d]).into())?;
        Some(Self { kind: u16::from_le_bytes([*a, *b]), data, after })
    }

    /// Moves to the CONTINUE record that holds the rest of this record's data.
    fn go_on(&mut self) -> Option<()> {
        let next = Self::first_of(self.after).filter(|next| next.kind == CONTINUE)?;
        self.data = next.data;
        self.after = next.after;
        Some(())
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        if self.data.is_empty() {
            self.go_on()?;
        }
        let (taken, rest) = self.data.split_first_chunk()?;
        self.data = rest;
        Some(*taken)
    }

    fn short(&mut self) -> Option<u16> {
        self.take().map(u16::from_le_bytes)
    }

    fn long(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn skip(&mut self, mut bytes: usize) -> Option<()> {
        while bytes > self.data.len() {
            bytes -= self.data.len();
            self.go_on()?;
        }
        self.data = &self.data[bytes..];
        Some(())
    }

    /// Reads a text of `length` characters. BIFF5 has a `code_page`, and BIFF8 uses Unicode.
    fn text(&mut self, length: usize, code_page: Option<&'static Encoding>) -> Option<Value> {
        if let Some(encoding) = code_page {
            return Some(encoding.decode_without_bom_handling(self.data.get(..length)?).0.into());
        }
        if length == 0 && self.data.is_empty() {
            return Some(Value::default());
        }
        let [mut flags] = self.take()?;
        let runs = if flags & 8 != 0 { self.short()? } else { 0 };
        let phonetic = if flags & 4 != 0 { self.long()? } else { 0 };
        let mut units = Vec::with_capacity(length);
        while units.len() < length {
            // Each CONTINUE record states again whether its characters take one byte or two.
            if self.data.is_empty() {
                [flags] = self.take()?;
            }
            units.push(if flags & 1 != 0 { self.short()? } else { self.take::<1>()?[0].into() });
        }
        self.skip(4 * usize::from(runs) + phonetic as usize)?;
        Some(Value::from_utf16_lossy(&units))
    }

    fn long_text(&mut self, code_page: Option<&'static Encoding>) -> Option<Value> {
        let length = self.short()?;
        self.text(length.into(), code_page)
    }

    fn short_text(&mut self, code_page: Option<&'static Encoding>) -> Option<Value> {
        let [length] = self.take()?;
        self.text(length.into(), code_page)
    }
}

/// An open xls workbook.
#[derive(Default)]
pub struct Xls {
    stream: Vec<u8>,
    tabs: Vec<Tab>,
    /// The position in the stream at which each sheet starts.
    starts: Vec<usize>,
    strings: Arc<Vec<Value>>,
    formats: Formats,
    code_page: Option<&'static Encoding>,
}

impl Xls {
    pub fn open(file: File) -> Result<Self, Problem> {
        let mut file = cfb::CompoundFile::open(BufReader::new(file)).map_err(damaged)?;
        let name = if file.is_stream("Workbook") { "Workbook" } else { "Book" };
        let mut book = Self::default();
        let mut stream = Vec::new();
        let found = file.open_stream(name).map_err(|_| damaged("it has no sheets in the clear"))?;
        found.take(MAX_BYTES).read_to_end(&mut stream).map_err(damaged)?;
        let mut record = Record::first_of(&stream).ok_or_else(broken)?;
        while record.kind != EOF {
            if record.kind == PASSWORD {
                return Err(damaged("it is encrypted"));
            }
            book.learn(&mut record).ok_or_else(broken)?;
            record = Record::first_of(record.after).ok_or_else(broken)?;
        }
        Ok(Self { stream, ..book })
    }

    /// Reads a record that is about the whole workbook, such as a format or the name of a sheet.
    fn learn(&mut self, record: &mut Record) -> Option<()> {
        match record.kind {
            BOF => self.code_page = (record.short()? < 0x600).then_some(WINDOWS_1252),
            CODE_PAGE if self.code_page.is_some() => {
                self.code_page = codepage::to_encoding(record.short()?).or(self.code_page);
            }
            DATE_MODE => self.formats.counts_from_1904 = record.short()? == 1,
            STYLE => self.formats.styles.push(record.skip(2).and_then(|()| record.short())?),
            FORMAT => {
                let number = record.short()?;
                let code = match self.code_page {
                    Some(_) => record.short_text(self.code_page),
                    None => record.long_text(None),
                };
                self.formats.define(number, &code.unwrap_or_default());
            }
            SHEET if self.tabs.len() <= super::MAX_SHEETS => {
                let start = record.long()? as usize;
                let [state, kind] = record.take()?;
                let name = record.short_text(self.code_page)?.into();
                if kind == 0 && !self.starts.contains(&start) {
                    self.tabs.push(Tab { name, is_hidden: state & 3 != 0 });
                    self.starts.push(start);
                }
            }
            STRINGS => {
                record.skip(8)?;
                self.strings = Arc::new(std::iter::from_fn(|| record.long_text(None)).collect());
            }
            _ => {}
        }
        Some(())
    }

    /// Reads one record of a sheet, and adds its cells to `cells`.
    fn read(&self, record: &mut Record, cells: &mut Vec<(u16, u16, Stored)>) -> Option<()> {
        if record.kind == FORMULA_TEXT {
            cells.last_mut()?.2 = Stored::Own(record.long_text(self.code_page)?.into());
            return Some(());
        }
        let known = [
            FORMULA,
            PACKED_NUMBERS,
            RICH_LABEL,
            SHARED_LABEL,
            NUMBER,
            LABEL,
            TRUTH_OR_ERROR,
            PACKED_NUMBER,
        ];
        if !known.contains(&record.kind) {
            return Some(());
        }
        let row = record.short()?;
        let mut column = record.short()?;
        loop {
            let style = record.short()?.into();
            let number = |number| self.formats.cell(number, style);
            let stored = match record.kind {
                SHARED_LABEL => {
                    let index = record.long()? as usize;
                    if index >= self.strings.len() {
                        return None;
                    }
                    Stored::Shared(index)
                }
                LABEL | RICH_LABEL => Stored::Own(record.long_text(self.code_page)?.into()),
                NUMBER => Stored::Own(number(f64::from_le_bytes(record.take()?))),
                TRUTH_OR_ERROR => Stored::Own(match record.take()? {
                    [truth, 0] => Cell::Truth(truth != 0),
                    [code, _] => error(code),
                }),
                FORMULA => Stored::Own(match record.take::<8>()? {
                    // The result is a text. If it was saved, the next record holds it and replaces
                    // this cell.
                    [0, .., 0xff, 0xff] => Cell::Uncalculated,
                    [1, _, truth, .., 0xff, 0xff] => Cell::Truth(truth != 0),
                    [2, _, code, .., 0xff, 0xff] => error(code),
                    [.., 0xff, 0xff] => Cell::default(),
                    bytes => number(f64::from_le_bytes(bytes)),
                }),
                _ => Stored::Own(number(unpacked(record.long()?))),
            };
            cells.push((row, column, stored));
            if record.kind != PACKED_NUMBERS || record.data.len() < 6 {
                return Some(());
            }
            column = column.checked_add(1)?;
        }
    }
}

/// Decodes an RK number. Thirty of its bits hold an integer or the top of a float. One flag says
/// which, and another says whether to divide by 100.
fn unpacked(bits: u32) -> f64 {
    let number = match bits & 2 {
        0 => f64::from_bits(u64::from(bits & !3) << 32),
        _ => f64::from(bits.cast_signed() >> 2),
    };
    if bits & 1 != 0 { number / 100.0 } else { number }
}

fn error(code: u8) -> Cell {
    Cell::Error(Value::const_new(match code {
        0x00 => "#NULL!",
        0x07 => "#DIV/0!",
        0x0f => "#VALUE!",
        0x17 => "#REF!",
        0x1d => "#NAME?",
        0x24 => "#NUM!",
        0x2a => "#N/A",
        _ => "#ERROR!",
    }))
}

/// A cell's value, or the index of its shared string.
enum Stored {
    Own(Cell),
    Shared(usize),
}

impl Book for Xls {
    fn tabs(&self) -> &[Tab] {
        &self.tabs
    }

    /// Reads all the cells of a sheet and sorts them by row, because some programs write cells in
    /// the order in which they were set.
    fn cells(&self, tab: usize) -> Result<Box<dyn Cells>, Problem> {
        let start = self.starts[tab];
        let end = self.starts.iter().copied().filter(|&other| other > start).min();
        let mut rest =
            self.stream.get(start..end.unwrap_or(self.stream.len())).ok_or_else(broken)?;
        let mut cells = Vec::new();
        let mut merges = Vec::new();
        let mut depth = 0;
        loop {
            let mut record = Record::first_of(rest).ok_or_else(broken)?;
            // A chart is stored as a sheet inside the sheet, and its records are skipped.
            match record.kind {
                BOF => depth += 1,
                EOF if depth <= 1 => break,
                EOF => depth -= 1,
                MERGED_CELLS if depth == 1 => merges.extend(merged_cells(record.data)),
                _ if depth == 1 => self.read(&mut record, &mut cells).ok_or_else(broken)?,
                _ => {}
            }
            rest = record.after;
        }
        cells.sort_by_key(|(row, ..)| *row);
        Ok(Box::new(SheetCells { cells: cells.into_iter(), strings: self.strings.clone(), merges }))
    }
}

/// Reads a list of merged ranges. After their number, each has two rows and two columns.
fn merged_cells(data: &[u8]) -> impl Iterator<Item = Merge> {
    let ranges = data.get(2..).unwrap_or_default().chunks_exact(8).map(|range| {
        let number = |at: usize| u32::from(u16::from_le_bytes([range[at], range[at + 1]]));
        Merge { first_row: number(0), last_row: number(2), column: number(4) }
    });
    ranges.filter(|merge| merge.last_row > merge.first_row)
}

/// The cells of one sheet, sorted by row.
struct SheetCells {
    cells: std::vec::IntoIter<(u16, u16, Stored)>,
    strings: Arc<Vec<Value>>,
    merges: Vec<Merge>,
}

impl Cells for SheetCells {
    fn take_merges(&mut self) -> Vec<Merge> {
        std::mem::take(&mut self.merges)
    }
    fn next(&mut self) -> Result<Option<Placed>, Problem> {
        Ok(self.cells.next().map(|(row, column, stored)| {
            let cell = match stored {
                Stored::Own(cell) => cell,
                Stored::Shared(index) => self.strings[index].clone().into(),
            };
            (row.into(), column.into(), cell)
        }))
    }
}
