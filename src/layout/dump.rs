//! Aleph's table dumps: a row a line, each field at its width.

use super::{Field, Row, Table};
use crate::input::fixed::{Padding, looks_askew, unpadded};
use crate::message::{Note, note};
use crate::text::{Value, is_digits};
use compact_str::format_compact;
use encoding_rs::Encoding;

#[derive(Clone, Debug)]
pub struct Column {
    pub name: Value,
    /// `None` for a column that our table does not have.
    pub field: Option<&'static Field>,
    pub width: usize,
    pub is_numeric: bool,
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub table: &'static Table,
    pub columns: Vec<Column>,
    /// A field that every row reaches, however it is trimmed. A row of a narrower layout does not.
    anchor: &'static Field,
}

pub struct Cut {
    pub row: Row,
    /// How many of the numeric columns the line reached.
    pub reach: usize,
    /// Columns that look as if they were cut in the wrong place.
    pub doubts: usize,
    /// How many columns it reached, if only with padding.
    pub extent: usize,
}

impl Layout {
    pub fn new(table: &'static Table, anchor: &'static Field) -> Self {
        let column = |&field: &&'static Field| Column {
            name: field.label.into(),
            field: Some(field),
            width: field.width,
            is_numeric: field.kind.is_numeric(),
        };
        Self { table, columns: table.fields.iter().map(column).collect(), anchor }
    }

    /// The same, but with these fields at another width.
    pub fn with_width(mut self, fields: &[&Field], width: usize) -> Self {
        let is_meant = |column: &&mut Column| column.field.is_some_and(|own| fields.contains(&own));
        self.columns.iter_mut().filter(is_meant).for_each(|column| column.width = width);
        self
    }

    /// Reads a line under the padding that fits it best. The error never quotes the line, since
    /// a column cut in the wrong place may hold a PIN.
    pub fn cut(&self, line: &str, encoding: &'static Encoding) -> Result<Cut, Note> {
        let cuts = Padding::candidates(line, encoding)
            .into_iter()
            .map(|padding| self.cut_with(line, padding));
        let best = cuts.min_by_key(|cut| cut.as_ref().map_or(usize::MAX, |cut| cut.doubts));
        best.unwrap_or_else(|| Err(note!(DUMP_SURPLUS, self.table.name)))
    }

    fn cut_with(&self, mut rest: &str, padding: Padding) -> Result<Cut, Note> {
        let mut cut = Cut { row: Row::blank(self.table), reach: 0, doubts: 0, extent: 0 };
        let mut start = 1;
        for column in &self.columns {
            let askew = || note!(DUMP_ASKEW, self.table.name, column.name, start);
            if rest.is_empty() && column.field == Some(self.anchor) {
                return Err(note!(DUMP_SHORT, self.table.name, column.name, start));
            }
            cut.extent += usize::from(!rest.is_empty());
            let text = padding.take(&mut rest, column.width).ok_or_else(askew)?;
            let value = unpadded(text);
            if !value.is_empty() {
                if column.is_numeric && !(value.len() == column.width && is_digits(value)) {
                    return Err(askew());
                }
                cut.reach += usize::from(column.is_numeric);
                cut.doubts += usize::from(looks_askew(text));
                match column.field {
                    Some(field) if field.kind.is_numeric() && value.len() != field.width => {
                        cut.row.set(
                            field,
                            format_compact!("{:0>1$}", value.trim_start_matches('0'), field.width),
                        );
                    }
                    Some(field) => cut.row.set(field, value),
                    None => {}
                }
            }
            start += column.width;
        }
        if unpadded(rest).is_empty() { Ok(cut) } else { Err(note!(DUMP_SURPLUS, self.table.name)) }
    }
}

/// A row as a line, padded by bytes.
pub fn line(row: &Row) -> String {
    let mut line = String::new();
    for (field, value) in row.iter() {
        line.push_str(value);
        line.extend(std::iter::repeat_n(' ', field.width.saturating_sub(value.len())));
    }
    line + "\n"
}
