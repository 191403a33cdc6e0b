//! This module opens a table in any format, and answers the same questions for all of them: which
//! rows are data, whether the file is complete, and whether its encoding is right.

use encoding_rs::Encoding;

use super::delimited::{self, Delimited};
use super::entries::Keyed;
use super::guess::Guesser;
use super::{
    Cell, Dialect, Ending, Finding, Form, Header, KeyColumns, Next, NotData, Partial, Reader,
    RowFault, RowKind, Score, SheetRow, fixed, json, ldif, workbook,
};
use crate::input::{
    Content, InputError, InputFile, Problem, Text, encoding, is_json, is_ldif, limit, other_form,
};
use crate::text::Value;

/// An open table, whose header has been found and whose rows are still to be read.
pub struct Sheet {
    pub header: Header,
    pub form: Form,
    name: String,
    reader: Box<dyn Reader>,
    guesser: Guesser,
    findings: Vec<Finding>,
    /// The encoding of a text, if it is an older one with one byte for each character.
    legacy_encoding: Option<&'static Encoding>,
    /// For each column, its position in the rows below a second header with another order.
    order: Option<Vec<usize>>,
    rows: u64,
    rows_since_count: u64,
    follows_other_line: bool,
    last_cells: LastCells,
    /// The number of the last line, if it has no line ending.
    open_line: Option<u64>,
    /// The way in which the file ended, once the reader has reached its end.
    ending: Option<Ending>,
}

/// The length of the last cell of the rows, as long as it is the same in all of them.
#[derive(Default)]
struct LastCells {
    rows: u64,
    length: Option<usize>,
}

/// The result of opening a file as a table.
pub enum Opened {
    Sheet(Box<Sheet>),
    /// The file is text in which no header was found. None of it has been consumed.
    Other(Box<Text>),
}

impl Sheet {
    pub fn open(source: &InputFile, dialect: &Dialect, score: Score) -> Result<Opened, InputError> {
        Self::of(source, source.open_any()?, dialect, score)
    }

    pub fn of(
        source: &InputFile,
        content: Content,
        dialect: &Dialect,
        score: Score,
    ) -> Result<Opened, InputError> {
        let mut text = match content {
            Content::Text(text) => text,
            Content::Binary(bytes) => {
                let rows = workbook::Rows::open(source.name(), bytes, dialect, score)
                    .map_err(|problem| source.error(problem))?;
                return Ok(Opened::Sheet(Self::new(source, rows.header.clone(), Form::Grid, rows)));
            }
        };
        let legacy_encoding = Some(text.encoding()).filter(|encoding| encoding.is_single_byte());
        let is_delta = text.is_delta;
        let head = text.peek()?;
        let mut sheet = if !dialect.fixed.is_empty() {
            let (header, rows) = fixed::Fixed::new(*text, &dialect.fixed);
            Self::new(source, header, Form::Text, rows)
        } else if dialect.takes_entries && is_json(head) {
            let json = json::Json::open(*text, dialect, score)?;
            let path = json.path.as_ref().map(|path| itertools::join(path, "."));
            let (header, rows) = Keyed::new(json, &dialect.names)?;
            Self::new(source, header, Form::Entries(path), rows)
        } else if dialect.takes_entries && is_ldif(head) {
            let (header, rows) = Keyed::new(ldif::Ldif::new(*text, dialect), &dialect.names)?;
            Self::new(source, header, Form::Entries(None), rows)
        } else if let Some(what) = other_form(head) {
            return Err(source.error(Problem::Content(what.to_owned())));
        } else if let Some(start) = delimited::take_header(&mut text, dialect, score) {
            Self::new(source, start.header.clone(), Form::Text, Delimited::new(*text, start)?)
        } else {
            return Ok(Opened::Other(text));
        };
        sheet.legacy_encoding = legacy_encoding;
        sheet.guesser.has_header = dialect.fixed.is_empty();
        if is_delta {
            sheet.findings.push(Finding::Partial(Partial::Delta));
        }
        Ok(Opened::Sheet(sheet))
    }

    fn new(
        source: &InputFile,
        header: Header,
        form: Form,
        reader: impl Reader + 'static,
    ) -> Box<Self> {
        let mut guesser = Guesser::default();
        guesser.has_header = true;
        Box::new(Self {
            header,
            form,
            name: source.name(),
            reader: Box::new(reader),
            guesser,
            findings: Vec::new(),
            legacy_encoding: None,
            order: None,
            rows: 0,
            rows_since_count: 0,
            follows_other_line: false,
            last_cells: LastCells::default(),
            open_line: None,
            ending: None,
        })
    }

    /// Names the columns by which totals and footers are told from data. Call it before the first
    /// row is read.
    pub fn set_keys(&mut self, keys: KeyColumns) {
        if !self.has_entries() && !keys.id.is_empty() {
            self.guesser.keys = Some(keys);
        }
    }

    /// Returns the next row that is not empty, whether it is data or not. After the last, it
    /// returns the way in which the file ended.
    pub fn advance(&mut self) -> Result<Next, InputError> {
        loop {
            if let Some(row) = self.guesser.next_row() {
                if self.open_line != Some(row.line) || row.kind.is_not_data() {
                    return Ok(Next::Row(row));
                }
                if self.reader.is_cut_short() {
                    return Err(self.cut_off(row.line));
                }
                self.ending = Some(Ending::LineOpen(row));
            } else if let Some(ending) = &mut self.ending {
                return Ok(Next::End(std::mem::replace(ending, Ending::Whole)));
            } else {
                match self.reader.next()? {
                    Next::Row(row) if self.has_entries() => {
                        return Ok(Next::Row(self.prepare(row)?));
                    }
                    Next::Row(row) => self.add(row)?,
                    Next::End(ending) => self.end(ending)?,
                }
            }
        }
    }

    /// Returns the next row that may be data, and trusts a last row that has no line ending.
    pub fn next_row(&mut self) -> Result<Option<SheetRow>, InputError> {
        loop {
            match self.advance()? {
                Next::Row(row) if row.kind.is_not_data() => {}
                Next::Row(row) | Next::End(Ending::LineOpen(row)) => return Ok(Some(row)),
                Next::End(Ending::Whole | Ending::LineEnded) => return Ok(None),
            }
        }
    }

    fn add(&mut self, row: SheetRow) -> Result<(), InputError> {
        let row = self.prepare(row)?;
        if row.kind == RowKind::Data && self.open_line.is_none() {
            let length = last_length(&row);
            let is_usual = self.last_cells.rows == 0 || self.last_cells.length == Some(length);
            self.last_cells =
                LastCells { rows: self.last_cells.rows + 1, length: is_usual.then_some(length) };
        }
        self.guesser.add(row);
        Ok(())
    }

    fn end(&mut self, ending: Ending) -> Result<(), InputError> {
        self.ending = Some(match ending {
            Ending::LineOpen(row) if self.has_entries() => Ending::LineOpen(self.prepare(row)?),
            Ending::LineOpen(row) => {
                self.open_line = Some(row.line);
                self.add(row)?;
                Ending::LineEnded
            }
            ending => ending,
        });
        self.guesser.finish();
        self.findings.extend(self.reader.findings());
        Ok(())
    }

    /// Does the checks and repairs that are the same for every format.
    fn prepare(&mut self, mut row: SheetRow) -> Result<SheetRow, InputError> {
        row.follows_break |= self.follows_other_line;
        if row.kind == RowKind::Data && !self.has_entries() {
            self.follow_second_header(&mut row)?;
        }
        self.follows_other_line = row.kind != RowKind::Data;
        match row.kind {
            RowKind::NotData(NotData::Count(count)) => self.check_count(count, row.line)?,
            RowKind::NotData(NotData::QueryError) => {
                let what = "the query stopped with an error, so the file is cut off. Export the rows again";
                return Err(self.error_at(row.line, what.to_owned()));
            }
            RowKind::NotData(NotData::RepeatedHeader) if self.header.is_repeated_by(&row.cells) => {
                self.order = None
            }
            RowKind::NotData(_) => {}
            _ => {
                self.rows += 1;
                self.rows_since_count += 1;
                row.number = self.rows;
                self.repair(&mut row);
            }
        }
        Ok(row)
    }

    fn repair(&mut self, row: &mut SheetRow) {
        if let Some(order) = self.order.as_ref().filter(|_| row.flaw.is_none()) {
            let cell = |&place: &usize| row.cells.get(place).cloned().unwrap_or_default();
            row.cells = order.iter().map(cell).collect();
        }
        for cell in &mut row.cells {
            let Cell::Text(text) = cell else { continue };
            if text.len() > limit::VALUE_BYTES {
                *text = crate::text::excerpt(text);
                row.flaw = Some(RowFault::ValueTooLong);
            } else if let Some(legacy) = self.legacy_encoding
                && let Some(meant) = encoding::meant_as_utf8(text, legacy)
            {
                *text = meant.into();
                if !self.findings.iter().any(|finding| matches!(finding, Finding::Utf8(..))) {
                    self.findings.push(Finding::Utf8(legacy.name(), row.line));
                }
            }
        }
    }

    /// Recognises the header of a second export that was appended to this one, with its columns in
    /// another order. The rows below it are then read by that order.
    fn follow_second_header(&mut self, row: &mut SheetRow) -> Result<(), InputError> {
        let Some(places) = self.header.places_in(&row.cells) else { return Ok(()) };
        if let Some(missing) = places.iter().position(Option::is_none) {
            let has_id = |keys: &KeyColumns| keys.id.iter().all(|&column| places[column].is_some());
            if !self.guesser.keys.as_ref().is_some_and(has_id) {
                return Ok(());
            }
            let heading = &self.header.cells[missing];
            let what = format!(
                "a second header starts here, and it has no column {heading:?}. Load the two exports as two files"
            );
            return Err(self.error_at(row.line, what));
        }
        self.order = Some(places.into_iter().flatten().collect());
        row.kind = RowKind::NotData(NotData::RepeatedHeader);
        Ok(())
    }

    fn check_count(&mut self, count: u64, line: u64) -> Result<(), InputError> {
        let rows = std::mem::take(&mut self.rows_since_count);
        // A report may count the rows of each page, and then all of them.
        if count <= rows || count == self.rows {
            return Ok(());
        }
        Err(self.error_at(
            line,
            format!("it counts {count} rows, and the file has {rows}. Export them again"),
        ))
    }

    /// Returns true if the last cell had the same length in all other rows, and is shorter in this
    /// one. For a last row without a line ending, that suggests that it was cut off.
    pub fn ends_early(&self, row: &SheetRow) -> bool {
        self.last_cells.rows > 2
            && self.last_cells.length.is_some_and(|usual| last_length(row) < usual)
    }

    pub fn cut_off(&self, line: u64) -> InputError {
        self.error(Problem::CutOff { line, inside: "a row".to_owned() })
    }

    /// Returns what was noticed about the whole table. It is complete once the last row is read.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Returns the JSON keys or LDIF attributes that the entries have had so far.
    pub fn names_met(&self) -> Vec<Value> {
        self.reader.names_met()
    }

    pub fn has_entries(&self) -> bool {
        matches!(self.form, Form::Entries(_))
    }

    pub fn error(&self, problem: Problem) -> InputError {
        InputError { name: self.name.clone(), problem }
    }

    pub fn error_at(&self, line: u64, what: String) -> InputError {
        self.error(Problem::Line { line, what })
    }
}

fn last_length(row: &SheetRow) -> usize {
    row.cells.last().map_or(0, |cell| cell.text().trim().len())
}
