//! This module reads and writes the lines of Aleph's table dumps. A dump has one row on each line,
//! and each field is padded to a fixed width.

use super::{Field, Row, Table};
use crate::input::fixed::{Padding, looks_misaligned, unpadded};
use crate::message::{Message, message};
use crate::text::{Value, is_digits};
use compact_str::format_compact;
use encoding_rs::Encoding;

/// One fixed-width column of a dump.
#[derive(Clone, Debug)]
pub struct Column {
    pub name: Value,
    /// The field that this column fills, or `None` if file20's table has no such field.
    pub field: Option<&'static Field>,
    pub width: usize,
    pub is_numeric: bool,
}

/// The columns of one table's dump, in order.
#[derive(Clone, Debug)]
pub struct Layout {
    pub table: &'static Table,
    pub columns: Vec<Column>,
    /// A field that every line must reach, even after its trailing blanks were removed. A line that
    /// ends before this field was written with a narrower layout.
    anchor: &'static Field,
}

/// A row that was cut from a line, with measures of how well the layout fitted the line.
pub struct Cut {
    pub row: Row,
    /// The number of numeric columns that had a value.
    pub reach: usize,
    /// The number of columns that look as if they were cut in the wrong place.
    pub doubts: usize,
    /// The number of columns that the line reached, including those that held only padding.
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

    /// Returns this layout with another width for the given fields.
    pub fn with_width(mut self, fields: &[&Field], width: usize) -> Self {
        let is_meant = |column: &&mut Column| column.field.is_some_and(|own| fields.contains(&own));
        for column in self.columns.iter_mut().filter(is_meant) {
            column.width = width;
        }
        self
    }

    /// Cuts a line into a row. The writer may have counted bytes or characters when it padded the
    /// columns, so each way is tried and the best fit is returned.
    ///
    /// The error never quotes the line, because a column that was cut in the wrong place may hold a
    /// PIN.
    pub fn cut(&self, line: &str, encoding: &'static Encoding) -> Result<Cut, Message> {
        let cuts = Padding::candidates(line, encoding)
            .into_iter()
            .map(|padding| self.cut_with(line, padding));
        let best = cuts.min_by_key(|cut| cut.as_ref().map_or(usize::MAX, |cut| cut.doubts));
        best.unwrap_or_else(|| Err(message!(DUMP_SURPLUS, self.table.name)))
    }

    fn cut_with(&self, mut rest: &str, padding: Padding) -> Result<Cut, Message> {
        let mut cut = Cut { row: Row::blank(self.table), reach: 0, doubts: 0, extent: 0 };
        let mut start = 1;
        for column in &self.columns {
            let askew = || message!(DUMP_ASKEW, self.table.name, column.name, start);
            if rest.is_empty() && column.field == Some(self.anchor) {
                return Err(message!(DUMP_SHORT, self.table.name, column.name, start));
            }
            cut.extent += usize::from(!rest.is_empty());
            let text = padding.take(&mut rest, column.width).ok_or_else(askew)?;
            let value = unpadded(text);
            if !value.is_empty() {
                if column.is_numeric && !(value.len() == column.width && is_digits(value)) {
                    return Err(askew());
                }
                cut.reach += usize::from(column.is_numeric);
                cut.doubts += usize::from(looks_misaligned(text));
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
        if unpadded(rest).is_empty() {
            Ok(cut)
        } else {
            Err(message!(DUMP_SURPLUS, self.table.name))
        }
    }
}

/// Writes a row as a line of a dump. Widths are counted in bytes.
pub fn line(row: &Row) -> String {
    let mut line = String::new();
    for (field, value) in row.iter() {
        line.push_str(value);
        line.extend(std::iter::repeat_n(' ', field.width.saturating_sub(value.len())));
    }
    line + "\n"
}
