//! This module reads a mapping's code tables. The `lookup` filter uses them to translate a code,
//! for example from `UG` to `01`.

use super::fault::{Result, text};
use crate::input::rows::number::{guarded, plain_id};
use crate::input::rows::{Cell, Dialect, Numbers, Opened, Sheet};
use crate::input::{Content, InputError, InputFile, Problem};
use crate::text::Value;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// One code table. Its keys ignore letter case.
#[derive(Default)]
pub struct CodeTable(FxHashMap<Value, Value>);

pub type CodeTables = BTreeMap<String, CodeTable>;

impl CodeTable {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(plain_id(key.trim()).to_lowercase().as_str()).map(Value::as_str)
    }

    /// Adds an entry. Returns false if the key already has a different value.
    fn add(&mut self, key: &str, value: &str) -> bool {
        self.0.entry(plain_id(key.trim()).to_lowercase().into()).or_insert_with(|| value.into())
            == value
    }

    /// Reads a table from a file. The first column has the keys, and the second has the values.
    fn from_file(source: &InputFile, numbers: Numbers) -> std::result::Result<Self, InputError> {
        let content = match source.open_any()? {
            Content::Text(text) => Content::Text(text.or_latin1().into()),
            binary => binary,
        };
        let has_two = |cells: &[Value]| {
            usize::from(cells.iter().take(2).filter(|cell| !cell.is_empty()).count() == 2)
        };
        let Opened::Sheet(mut sheet) = Sheet::of(source, content, &Dialect::default(), &has_two)?
        else {
            return Err(source
                .error(Problem::Content("it has no header of two columns. Add one".to_owned())));
        };
        let mut table = Self::default();
        while let Some(row) = sheet.next_row()? {
            let [key, value] = [0, 1]
                .map(|column| {
                    row.cells.get(column).map_or("", |cell| cell.text_with(numbers).trim())
                })
                .map(|cell| guarded(cell).unwrap_or(cell));
            if row.flaw.is_some() {
                return Err(sheet.error_at(
                    row.line,
                    "the row does not fit the header. Mend its quotes".to_owned(),
                ));
            } else if matches!(row.cells.get(1), Some(Cell::Error(_) | Cell::Uncalculated)) {
                let what = "the value is a formula that has failed, or has no result. Mend it";
                return Err(sheet.error_at(row.line, what.to_owned()));
            } else if !key.is_empty() && !table.add(key, value) {
                return Err(sheet.error_at(
                    row.line,
                    "an earlier row has this key, with another value. Remove one".to_owned(),
                ));
            }
        }
        Ok(table)
    }
}

/// Reads the `[tables]` of a mapping, and also returns the files that they came from. A file name
/// is relative to the `mapping`.
pub fn read(
    declared: &toml::Table,
    mapping: &Path,
    numbers: Numbers,
) -> Result<(CodeTables, Vec<PathBuf>)> {
    let mut tables = CodeTables::new();
    let mut files = Vec::new();
    for (name, value) in declared {
        let key = format!("tables.{name}");
        let mut table = CodeTable::default();
        if let toml::Value::Table(pairs) = value {
            for (code, meaning) in pairs {
                if !table.add(code, &text(&key, meaning)?) {
                    return Err(format!(
                        "{key}: {code:?} is there twice, in different letter case. Remove one"
                    ));
                }
            }
        } else {
            let source =
                InputFile::new(mapping.parent().unwrap_or(Path::new("")).join(text(&key, value)?));
            table = CodeTable::from_file(&source, numbers)
                .map_err(|error| format!("{key}: {error}"))?;
            files.push(source.path);
        }
        tables.insert(name.clone(), table);
    }
    Ok((tables, files))
}
