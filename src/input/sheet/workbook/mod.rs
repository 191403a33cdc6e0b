//! Workbooks: xlsx, xls and ods.

mod cell;
mod limits;
mod ods;

use super::furniture::furniture;
use super::{Dialect, MOST_TITLE_ROWS, Score, SheetRow, is_blank, trimmed};
use crate::input::Problem;
use calamine::{Data, Reader, SheetVisible, Xls, Xlsx};
use cell::RowBuilder;
use itertools::Itertools;
use std::cmp::Reverse;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{self, JoinHandle};
use zip::ZipArchive;

type Bytes = BufReader<File>;
/// Takes a row that holds anything, and says whether it wants more.
type Take<'a> = &'a mut dyn FnMut(SheetRow) -> bool;

pub enum Workbook {
    Xlsx(Box<Xlsx<Bytes>>),
    Xls(Box<Xls<Bytes>>),
    Ods(ZipArchive<Bytes>),
}

fn damaged(why: impl std::fmt::Display) -> Problem {
    Problem::Content(format!(
        "it is no workbook that can be read ({why}). It may be cut off or have a password. Fetch \
         it again, or save it as xlsx or CSV"
    ))
}

impl Workbook {
    pub fn open(bytes: impl Read) -> Result<Self, Problem> {
        // A workbook is not read in order, and may come from a pipe.
        let mut file = tempfile::tempfile().map_err(Problem::Io)?;
        let size = io::copy(&mut bytes.take(limits::FILE + 1), &mut file).map_err(Problem::Io)?;
        let mut start = [0; 2];
        file.rewind()
            .and_then(|()| file.read_exact(&mut start))
            .and_then(|()| file.rewind())
            .map_err(Problem::Io)?;
        if start != *b"PK" {
            limits::check("the file", size, limits::XLS_FILE)?;
            return Ok(Self::Xls(Xls::new(BufReader::new(file)).map_err(damaged)?.into()));
        }
        limits::check("the file", size, limits::FILE)?;
        let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        limits::check_archive(&mut archive)?;
        if archive.index_for_name(ods::CONTENT).is_some() {
            return Ok(Self::Ods(archive));
        }
        Ok(Self::Xlsx(Xlsx::new(archive.into_inner()).map_err(damaged)?.into()))
    }

    /// The hidden ones come last.
    fn sheet_names(&mut self) -> Result<Vec<String>, Problem> {
        let sheets = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
            Self::Ods(archive) => return ods::sheet_names(archive),
        };
        let tables = sheets.iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let shown_first = tables.sorted_by_key(|sheet| sheet.visible != SheetVisible::Visible);
        Ok(shown_first.map(|sheet| sheet.name.clone()).collect())
    }

    fn each_row(&mut self, sheet: &str, take: Take) -> Result<(), Problem> {
        let mut rows = RowBuilder::new(take);
        match self {
            Self::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)?
                    && rows.add(cell.get_position(), &Data::from(cell.get_value().clone()))?
                {
                }
            }
            Self::Xls(book) => {
                let range = book.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    if !rows.add((top + row as u32, left + column as u32), value)? {
                        break;
                    }
                }
            }
            Self::Ods(archive) => ods::read(archive, sheet, &mut rows)?,
        }
        rows.finish();
        Ok(())
    }

    /// Finds the header, in the sheet that is named or else in the first that has the best.
    pub fn start(mut self, dialect: &Dialect, score: Score) -> Result<(SheetRow, Rows), Problem> {
        let all = self.sheet_names()?;
        let is_wanted = |name: &&String| {
            dialect
                .sheet
                .as_ref()
                .is_none_or(|wanted| wanted.trim().to_lowercase() == name.trim().to_lowercase())
        };
        let names = all.iter().filter(is_wanted).collect_vec();
        let Some(&first) = names.first() else {
            let (wanted, all) = (dialect.sheet.as_deref().unwrap_or_default(), all.join(", "));
            return Err(Problem::Content(format!(
                "it has no sheet {wanted:?}. Name one of these: {all}"
            )));
        };
        let mut candidates = Vec::new();
        if let Some(columns) = &dialect.columns {
            candidates.push((1, first, SheetRow { cells: columns.clone(), ..SheetRow::default() }));
        }
        for &name in names.iter().filter(|_| dialect.columns.is_none()) {
            let mut looked_at = 0;
            self.each_row(name, &mut |row| {
                let header = SheetRow { cells: trimmed(&row.cells), ..row };
                let points = score(&header.cells);
                if candidates.iter().all(|(best, ..)| points > *best) && points > 0 {
                    candidates.push((points, name, header));
                }
                looked_at += 1;
                looked_at < MOST_TITLE_ROWS
            })?;
        }
        let Some((_, name, header)) =
            candidates.into_iter().min_by_key(|(points, ..)| Reverse(*points))
        else {
            return Err(Problem::Content(
                "no sheet has a header row. Head each column with its name".to_owned(),
            ));
        };
        Ok((header.clone(), self.rows_under(name.clone(), header)))
    }

    /// calamine lends its rows, so a thread of their own hands them over.
    fn rows_under(mut self, sheet: String, header: SheetRow) -> Rows {
        let (sender, receiver) = sync_channel(256);
        let mut count = 0;
        let mut send = move |row: SheetRow| {
            let is_header = row
                .cells
                .iter()
                .map(|cell| cell.trim())
                .eq(header.cells.iter().map(|cell| cell.as_str()));
            if row.line <= header.line
                || is_header
                || row.cells.iter().all(is_blank)
                || furniture(&row.cells, count).is_some()
            {
                return true;
            }
            count += 1;
            sender.send(row).is_ok()
        };
        Rows { receiver, reader: Some(thread::spawn(move || self.each_row(&sheet, &mut send))) }
    }
}

pub struct Rows {
    receiver: Receiver<SheetRow>,
    reader: Option<JoinHandle<Result<(), Problem>>>,
}

impl Rows {
    pub fn next_row(&mut self) -> Result<Option<SheetRow>, Problem> {
        if let Ok(row) = self.receiver.recv() {
            return Ok(Some(row));
        }
        let ended = self.reader.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|_| Err(damaged("a sheet is malformed"))).map(|()| None)
    }
}
