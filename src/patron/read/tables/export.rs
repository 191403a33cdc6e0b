//! This module reads a table that was exported with an SQL client. The headings may be Oracle's
//! column names or file20's.

use compact_str::format_compact;
use itertools::Itertools;

use super::widths::Widths;
use super::{Content, Partial, files};
use crate::input::rows::number::{Damage, damage, guarded, without_zero_fraction};
use crate::input::rows::{
    Cell, Dialect, Ending, Finding, Header, KeyColumns, Next, NotData, Opened, RowFault, RowKind,
    Sheet, SheetRow,
};
use crate::input::{InputError, InputFile};
use crate::layout::oracle::{Column, ID_KEY, plain_heading, without_null};
use crate::layout::tables::{z303, z308};
use crate::layout::{Field, FieldSet, Initial, Kind, Row, Rule, Table, value};
use crate::message::{Message, message};
use crate::patron::rows::{ALEPH_TABLES, BARCODE};
use crate::text::{Value, escape, excerpt, is_digits};

/// The number of rows that are examined to learn the widths of the fields, before the first row is
/// read.
const SAMPLE_ROWS: usize = 2000;

fn columns(headings: &[Value], table: &'static Table) -> Vec<Option<Column>> {
    headings.iter().map(|heading| Column::headed(heading, table)).collect()
}

/// Counts the headings that name a field of `table` with the table's name in front, such as
/// `Z303_NAME`.
fn own_columns(headings: &[Value], table: &'static Table) -> usize {
    let known = headings.iter().filter(|heading| Column::headed(heading, table).is_some());
    known.filter(|heading| plain_heading(heading).starts_with(table.name)).count()
}

pub fn open(source: &InputFile) -> Result<Opened, InputError> {
    let score =
        |headings: &[Value]| ALEPH_TABLES.iter().map(|table| own_columns(headings, table)).sum();
    Sheet::open(source, &Dialect::default(), &score)
}

fn fields(columns: &[Option<Column>]) -> impl Iterator<Item = &'static Field> {
    columns.iter().flatten().flat_map(Column::fields).copied()
}

fn missing_key(headings: &[Value], table: &'static Table) -> Option<&'static Field> {
    let present: FieldSet = fields(&columns(headings, table)).collect();
    table.key.iter().copied().find(|&key| key != z308::USER_LIBRARY && !present.has(key))
}

fn table_of(source: &InputFile, headings: &[Value]) -> Result<&'static Table, String> {
    if headings.iter().any(|heading| heading == "deleted") {
        return Err(
            "it is an export of changes, made with --since. Export the whole table".to_owned()
        );
    }
    let met = ALEPH_TABLES.into_iter().filter(|table| own_columns(headings, table) > 0);
    let (keyed, unkeyed): (Vec<_>, Vec<_>) =
        met.partition(|table| missing_key(headings, table).is_none());
    let main = unkeyed.into_iter().max_by_key(|table| own_columns(headings, table));
    match (&keyed[..], files::table_named_by(&source.path)) {
        (_, Some(named)) if keyed.contains(&named) => Ok(named),
        ([only], _)
            if main
                .is_none_or(|main| own_columns(headings, main) <= own_columns(headings, only)) =>
        {
            Ok(only)
        }
        ([_, _, ..], _) => Err(format!(
            "it has the keys of {}. Export each table to a file of its own",
            keyed.iter().map(|table| table.name).join(" and ")
        )),
        _ => {
            let key = main.and_then(|table| missing_key(headings, table));
            let (label, table) = key.map_or(("the key", ""), |key| (key.label, key.table));
            let needed = if key == Some(z308::ID) { "ID" } else { "REC_KEY" };
            Err(format!("no column holds {label}. Export {}_{needed} too", table.to_uppercase()))
        }
    }
}

/// Reads an export, and calls `take` for each row. The second argument of `take` is true if the
/// file comes straight from Oracle.
pub fn read<E: From<InputError>>(
    source: &InputFile,
    mut sheet: Sheet,
    warnings: &mut Vec<Message>,
    mut take: impl FnMut(Partial, bool) -> Result<(), E>,
) -> Result<Content, E> {
    let Header { line, cells: headings, .. } = sheet.header.clone();
    let table = table_of(source, &headings).map_err(|what| sheet.error_at(line, what))?;
    let columns = columns(&headings, table);
    if let Some(twice) = fields(&columns).duplicates_by(|field| field.index).next() {
        return Err(sheet
            .error_at(line, format!("two columns hold {}. Remove one", twice.label))
            .into());
    }
    let unknown = headings
        .iter()
        .zip(&columns)
        .filter(|(heading, column)| column.is_none() && !heading.is_empty());
    let unknown = unknown.map(|(heading, _)| excerpt(heading)).join(", ");
    warnings.extend(
        (!unknown.is_empty())
            .then(|| message!(COLUMNS_SKIPPED, source.name(), table.name, unknown)),
    );

    let known: FieldSet = fields(&columns).collect();
    let is_from_oracle = columns.contains(&Some(Column::Group(&ID_KEY)));
    sheet.set_keys(key_columns(table, &columns));
    let mut reader = RowReader { table, widths: vec![Widths::default(); columns.len()], columns };
    let sample: Vec<_> = std::iter::from_fn(|| next_row(&mut sheet, source, warnings).transpose())
        .take(SAMPLE_ROWS)
        .try_collect()?;
    for row in &sample {
        reader.observe(row);
    }
    if let Some(line) = reader.key_without_its_zero(&sample) {
        let what = format!("Z308_REC_KEY has lost the zero of its key type. {AS_TEXT}");
        return Err(sheet.error_at(line, what).into());
    }
    let mut sample = sample.into_iter();
    let mut rows = 0;
    while let Some(cells) =
        sample.next().map_or_else(|| next_row(&mut sheet, source, warnings), |row| Ok(Some(row)))?
    {
        reader.observe(&cells);
        let row = reader.row(&cells).map_err(|what| sheet.error_at(cells.line, what))?;
        rows += 1;
        take(Partial { row, known }, is_from_oracle)?;
    }
    for finding in sheet.findings() {
        warnings.push(match finding {
            Finding::UnreadSheets(names) => {
                message!(SHEET_OF_ITEMS_UNREAD, "", "", names.join("\", \""))
            }
            other => crate::message::finding(other, &source.name()),
        });
    }
    Ok(Content {
        table,
        fields: known,
        rows,
        form: message!(FORM_EXPORT, source.name(), table.name),
    })
}

/// Returns the columns of the patron's ID and, in z303, of their name.
fn key_columns(table: &Table, columns: &[Option<Column>]) -> KeyColumns {
    let starting_with = |wanted: &Field| {
        let starts = |column: &Option<Column>| {
            column.as_ref().is_some_and(|column| column.fields()[0] == wanted)
        };
        columns.iter().positions(starts).collect()
    };
    KeyColumns::new(starting_with(table.key[0]), starting_with(z303::NAME))
}

/// Returns the next row that may be data, and warns of each total that it passes over.
fn next_row(
    sheet: &mut Sheet,
    source: &InputFile,
    warnings: &mut Vec<Message>,
) -> Result<Option<SheetRow>, InputError> {
    while let Next::Row(row) | Next::End(Ending::LineOpen(row)) = sheet.advance()? {
        match row.kind {
            RowKind::Data | RowKind::Doubtful => return Ok(Some(row)),
            // A sentence such as `End of the report` cannot be a key, and needs no warning.
            RowKind::NotData(_) if row.cell(0).split(' ').count() > 2 => {}
            RowKind::Nameless | RowKind::NotData(NotData::Total | NotData::Summary) => {
                warnings.push(message!(CLOSING_LINE, source.name(), row.line));
            }
            RowKind::NotData(_) => {}
        }
    }
    Ok(None)
}

const AS_TEXT: &str = "A spreadsheet took it for a number. Use the file as it was exported";

/// Turns the cells of an export into rows of one table.
struct RowReader {
    table: &'static Table,
    columns: Vec<Option<Column>>,
    /// For each column, what its cells have shown about the widths of its fields.
    widths: Vec<Widths>,
}

impl RowReader {
    fn observe(&mut self, row: &SheetRow) {
        for ((column, widths), cell) in self.columns.iter().zip(&mut self.widths).zip(&row.cells) {
            if let Some(Column::Group(group)) = column {
                widths.observe(group, cell.text());
            }
        }
    }

    /// Returns the line of a z308 key from which a spreadsheet has removed the leading zero.
    ///
    /// Every patron has a barcode, whose key starts with `01`. If the sample has system IDs and no
    /// barcodes, a key such as `129000` was once `0129000`.
    fn key_without_its_zero(&self, sample: &[SheetRow]) -> Option<u64> {
        let column =
            self.columns.iter().position(|column| *column == Some(Column::Group(&ID_KEY)))?;
        let has = |start| sample.iter().any(|row| row.cell(column).starts_with(start));
        let is_suspect = |key: &str| key.starts_with('1') && is_digits(key);
        let suspect = sample.iter().find(|row| is_suspect(row.cell(column)))?;
        (has("00") && !has(BARCODE)).then_some(suspect.line)
    }

    fn row(&self, cells: &SheetRow) -> Result<Row, String> {
        match cells.flaw {
            Some(RowFault::UnclosedQuote) => {
                return Err("a quote is never closed. Mend the quoting".to_owned());
            }
            Some(RowFault::TooManyCells) => {
                return Err(
                    "the row has more cells than the header. Export it with quotes around the \
                     values"
                        .to_owned(),
                );
            }
            Some(RowFault::Split) => {
                return Err("a line break in a cell has split the row. Export it with quotes \
                            around the values"
                    .to_owned());
            }
            Some(RowFault::ValueTooLong | RowFault::TooManyRows) => {
                return Err("a value is over 64 KiB. Check that it is the right file".to_owned());
            }
            None => {}
        }
        let mut row = Row::from_fn(self.table, |field| match field.initial {
            // The encryption gets no default. If the file does not give it, the form of the PIN
            // shows whether it is encrypted.
            Initial::Text(default) if field != z308::ENCRYPTION => default,
            _ => field.blank(),
        });
        for (index, column) in self.columns.iter().enumerate() {
            let cell = without_null(cells.cell(index));
            let (is_guarded, cell) =
                guarded(cell.trim()).map_or((false, cell), |text| (true, text));
            let Some(column) = column else {
                continue;
            };
            let first = column.fields()[0];
            if cells.cells.get(index) == Some(&Cell::Uncalculated) {
                return Err(format!("{} is a formula with no result. Save it again", first.label));
            }
            let damage = damage(cell).filter(|_| !is_guarded);
            if damage == Some(Damage::Grouped)
                && matches!(column, Column::Group(_))
                && first.rule == Rule::Key
            {
                return Err(format!(
                    "{} has separators between its digits. {AS_TEXT}",
                    first.label
                ));
            }
            if damage == Some(Damage::LostDigits) && cell.contains('+') {
                // Every spreadsheet damages a time stamp or an encrypted PIN, so these are left
                // blank and the row is kept.
                if first.initial == Initial::Now || first.kind == Kind::Secret {
                    continue;
                }
                let may_be_meant = first.kind == Kind::Text && first.rule != Rule::Key;
                if !may_be_meant {
                    return Err(format!(
                        "{} is {:?}, and has lost digits. {AS_TEXT}",
                        first.label,
                        cell.trim()
                    ));
                }
            }
            match column {
                Column::Field(field) => row.set(field, stored(field, escape::uncell(cell.trim()))?),
                Column::Group(group) => {
                    let too_long =
                        || format!("{} is longer than its fields. Check the column", group.label);
                    let parts = self.widths[index].split(group, cell).ok_or_else(too_long)?;
                    for (field, part) in group.fields.iter().zip(parts) {
                        row.set(field, stored(field, &part)?);
                    }
                }
            }
        }
        Ok(row)
    }
}

/// Returns the value to store for a cell. A text is stored as it is, and a number gets back the
/// leading zeros that Oracle drops.
fn stored(field: &Field, text: &str) -> Result<Value, String> {
    if text.is_empty() {
        return Ok(field.blank().into());
    }
    if !field.kind.is_numeric() && field.kind != Kind::NumberedCode {
        return Ok(text.into());
    }
    let text = without_zero_fraction(text).filter(|_| field.kind != Kind::Money).unwrap_or(text);
    let mut text = Value::from(text);
    if is_digits(&text) && text.len() <= field.width {
        return Ok(format_compact!("{text:0>0$}", field.width));
    }
    if field.kind.is_numeric() && value::convert(field, &mut text, None).is_err() {
        // The value is not quoted, because a row whose cells have shifted may have a PIN here.
        return Err(format!(
            "{} is not a number of up to {} digits. Check that the row's cells stand under their \
             headings",
            field.label, field.width
        ));
    }
    Ok(text)
}
