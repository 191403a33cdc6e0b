//! A workbook's cells as text, gathered into rows.

use super::{Take, limits};
use crate::input::sheet::{SheetRow, Typed};
use crate::input::{Problem, limit};
use crate::text::Value;
use calamine::Data;
use compact_str::{ToCompactString, format_compact};

/// The first number that has more digits than a spreadsheet keeps.
const INEXACT: f64 = 1e15;

fn number(number: f64) -> (Value, Option<Typed>) {
    if number.abs() >= INEXACT {
        return (format!("{number:E}").replace('E', "E+").into(), Some(Typed::Rounded));
    }
    // At fifteen digits, 0.1 + 0.2 is 0.3 again.
    let shown = if number.fract() == 0.0 {
        number
    } else {
        format!("{number:.14e}").parse().unwrap_or(number)
    };
    (format_compact!("{shown}"), None)
}

fn text(value: &Data) -> (Value, Option<Typed>) {
    match value {
        Data::Float(float) => number(*float),
        Data::Int(whole) => number(*whole as f64),
        Data::Bool(truth) => (if *truth { "TRUE" } else { "FALSE" }.into(), None),
        Data::DateTime(moment)
            if moment.is_datetime() && (1.0..2_958_466.0).contains(&moment.as_f64()) =>
        {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            text(&Data::DateTimeIso(format!(
                "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"
            )))
        }
        Data::DateTime(other) => number(other.as_f64()),
        Data::DateTimeIso(moment) => {
            (moment.trim_end_matches("T00:00:00").into(), Some(Typed::Date))
        }
        other => (other.to_compact_string(), None),
    }
}

pub struct RowBuilder<'a> {
    row: SheetRow,
    take: Take<'a>,
    is_wanted: bool,
}

impl<'a> RowBuilder<'a> {
    pub fn new(take: Take<'a>) -> Self {
        Self { row: SheetRow::default(), take, is_wanted: true }
    }

    /// Takes the cell at a row and column that count from zero. False once no more are wanted.
    pub fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<bool, Problem> {
        let (text, typed) = text(value);
        if text.is_empty() {
            return Ok(true);
        }
        let (line, column) = (u64::from(row) + 1, column as usize);
        if line != self.row.line {
            self.finish();
            self.row.line = line;
        }
        if line > limits::ROWS || column >= limits::COLUMNS || text.len() > limit::VALUE_BYTES {
            let what = "the sheet is past the limit of 1,048,576 rows, 1,024 columns or 64 KiB in \
                a cell. Remove the stray cells, or save it as CSV";
            return Err(Problem::Line { line, what: what.to_owned() });
        }
        if self.row.cells.len() <= column {
            self.row.cells.resize(column + 1, Value::default());
        }
        self.row.cells[column] = text;
        self.row.typed.extend(typed.map(|typed| (column, typed)));
        Ok(self.is_wanted)
    }

    pub fn finish(&mut self) {
        let row = std::mem::take(&mut self.row);
        if self.is_wanted && !row.cells.is_empty() {
            self.is_wanted = (self.take)(row);
        }
    }
}
