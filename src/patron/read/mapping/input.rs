//! This module reads the keys that say how a file is read, such as `delimiter` and `sheet`. The
//! `[input]` table and each join can have them.

use super::compiler::Compiler;
use super::fault::{Result, check_keys};
use super::formula::Formula;
use crate::input::limit;
use crate::input::rows::{Dialect, Numbers};
use crate::text::Value;
use itertools::Itertools;
use std::collections::BTreeMap;

const KEYS: [&str; 11] = [
    "where",
    "blank",
    "numbers",
    "sheet",
    "sheets",
    "delimiter",
    "quoting",
    "columns",
    "fixed",
    "records",
    "member",
];

/// The keys as they are written in the mapping.
#[derive(serde::Deserialize)]
struct Written {
    #[serde(rename = "where")]
    condition: Option<String>,
    blank: Option<Vec<String>>,
    numbers: Option<Numbers>,
    sheet: Option<String>,
    sheets: Option<String>,
    delimiter: Option<String>,
    quoting: Option<bool>,
    columns: Option<Vec<Value>>,
    #[serde(default)]
    fixed: BTreeMap<Value, [usize; 2]>,
    records: Option<String>,
    member: Option<String>,
}

/// The checked settings for reading one file.
#[derive(Default)]
pub struct Reading {
    pub dialect: Dialect,
    pub member: Option<String>,
    pub numbers: Numbers,
    /// The texts that count as an empty cell, such as `NULL`.
    pub blank: Vec<String>,
    /// The `where` condition, once it has been compiled.
    pub condition: Option<Formula>,
    written_condition: Option<String>,
}

impl Reading {
    /// Reads the keys from `table`. `own` lists the other keys that this table may have. `blank`
    /// and `numbers` default to those of the `feed`.
    pub fn new(table: &toml::Table, place: &str, own: &[&str], feed: &Self) -> Result<Self> {
        check_keys(table, &format!("{place}."), "setting", &[&KEYS, own].concat())?;
        let written: Written = table
            .clone()
            .try_into()
            .map_err(|error| format!("{place}: {}", error.to_string().trim().replace('\n', " ")))?;
        let blank = written.blank.as_ref().unwrap_or(&feed.blank);
        Ok(Self {
            dialect: written.dialect().map_err(|what| format!("{place}.{what}"))?,
            numbers: written.numbers.unwrap_or(feed.numbers),
            blank: blank.iter().map(|cell| cell.trim().to_owned()).collect(),
            member: written.member,
            condition: None,
            written_condition: written.condition,
        })
    }

    pub fn compile(&mut self, place: &str, compiler: &mut Compiler) -> Result<()> {
        if let Some(source) = self.written_condition.take() {
            self.condition = Some(compiler.condition(&format!("{place}.where"), &source)?);
        }
        Ok(())
    }
}

impl Written {
    fn dialect(&self) -> Result<Dialect> {
        let delimiter = |text: &str| match text {
            "tab" | "\\t" => Ok('\t'),
            _ => text
                .chars()
                .exactly_one()
                .ok()
                .filter(|c| !['"', '\n'].contains(c))
                .ok_or("delimiter: expected one character, such as \";\""),
        };
        if self.sheets.as_ref().is_some_and(|sheets| sheets != "all" || self.sheet.is_some()) {
            return Err("sheets: expected \"all\", and no sheet beside it".to_owned());
        }
        let mut fixed = Vec::new();
        for (name, &[first, last]) in self.fixed.iter().sorted_by_key(|(_, place)| *place) {
            if first == 0 || last < first || last > limit::RECORD_BYTES {
                return Err(format!(
                    "fixed.{name}: expected its first and last position, from 1, as in [10, 39]"
                ));
            }
            fixed.push((name.clone(), first - 1..last));
        }
        Ok(Dialect {
            sheet: self.sheet.clone(),
            all_sheets: self.sheets.is_some(),
            delimiter: self.delimiter.as_deref().map(delimiter).transpose()?,
            has_no_quoting: self.quoting == Some(false),
            columns: self.columns.clone(),
            fixed,
            takes_entries: true,
            records: self.records.clone(),
            ..Dialect::default()
        })
    }
}
