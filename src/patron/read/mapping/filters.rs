//! The filters that a mapping has beside MiniJinja's own.

use super::tables::CodeTables;
use crate::clock::compact;
use crate::layout::DateOrder;
use crate::layout::date::{self, DateError};
use crate::message::{Note, note};
use crate::text::excerpt;
use jiff::Span;
use jiff::civil::Date;
use jiff::fmt::strtime;
use minijinja::value::Kwargs;
use minijinja::{Environment, Error, ErrorKind, Value};
use regex::{Regex, RegexBuilder};
use std::collections::BTreeMap;

/// Ours, and those of MiniJinja's that a misspelling is likely to mean.
pub const NAMES: [&str; 22] = [
    "lookup",
    "date",
    "strftime",
    "add",
    "next",
    "pad",
    "sub",
    "lower",
    "upper",
    "title",
    "capitalize",
    "trim",
    "replace",
    "default",
    "int",
    "length",
    "split",
    "join",
    "first",
    "last",
    "format",
    "select",
];
pub const UNITS: [&str; 3] = ["days", "months", "years"];

/// Why a filter cannot take a value. The note's first value is that value.
#[derive(Debug, thiserror::Error)]
#[error("the value is unfit")]
pub struct Unfit(pub Note);

fn unfit(note: Note) -> Error {
    Error::from(ErrorKind::InvalidOperation).with_source(Unfit(note))
}

fn misuse(what: impl ToString) -> Error {
    Error::new(ErrorKind::InvalidOperation, what.to_string())
}

pub fn regex(pattern: &str) -> Result<Regex, String> {
    let last_line = |error: regex::Error| {
        error
            .to_string()
            .lines()
            .last()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .to_owned()
    };
    RegexBuilder::new(pattern).size_limit(1 << 20).build().map_err(last_line)
}

/// `09-30`, as a day of a leap year.
pub fn day_of_year(text: &str) -> Result<Date, String> {
    Date::strptime("%Y-%m-%d", format!("2000-{text}"))
        .map_err(|_| "expected a month and day, such as '09-30'".to_owned())
}

pub fn formatted(date: Date, format: &str) -> Result<String, String> {
    strtime::format(format, date.at(0, 0, 0, 0)).map_err(|error| error.to_string())
}

/// Gives `None` for an empty value, or a date of zeros.
fn read_date(
    value: &Value,
    format: Option<&str>,
    order: Option<DateOrder>,
) -> Result<Option<Date>, Error> {
    let text = value.to_string();
    let text = text.trim();
    let by_rule = || date::parse(text, order);
    // A workbook's date cell is marked as safe. In a rejects file it has become ISO 8601 text.
    let Some(format) = format.filter(|_| !value.is_safe() && !text.is_empty()) else {
        return match by_rule() {
            _ if text.is_empty() => Ok(None),
            Ok(date) => Ok(date),
            Err(DateError::Ambiguous) => Err(unfit(note!(CELL_AMBIGUOUS_DATE, excerpt(text)))),
            Err(DateError::Invalid) => Err(unfit(note!(CELL_NOT_A_DATE, excerpt(text)))),
        };
    };
    let as_told = [text, date::without_time(text)]
        .into_iter()
        .find_map(|text| Date::strptime(format, text).ok());
    let is_iso = Date::strptime("%Y-%m-%d", date::without_time(text)).is_ok();
    match (as_told.filter(|date| date.year() >= 1000), by_rule()) {
        (Some(date), _) => Ok(Some(date)),
        (None, Ok(date)) if is_iso || date.is_none() => Ok(date),
        _ => Err(unfit(note!(CELL_NOT_IN_FORMAT, excerpt(text), format))),
    }
}

fn shown(date: Option<Date>) -> String {
    date.map(|date| compact(date).into()).unwrap_or_default()
}

fn add(date: Date, amounts: &Kwargs) -> Result<Date, Error> {
    let amount = |unit| match amounts.get::<Option<Value>>(unit)? {
        Some(amount) => amount
            .to_string()
            .trim()
            .parse::<i32>()
            .map_err(|_| misuse(format!("{unit} is no whole number"))),
        None => Ok(0),
    };
    let [days, months, years] = UNITS.map(amount);
    let months =
        Span::new().try_months(i64::from(years?) * 12 + i64::from(months?)).map_err(misuse)?;
    let days = Span::new().try_days(days?).map_err(misuse)?;
    amounts.assert_all_used()?;
    date.checked_add(months).and_then(|date| date.checked_add(days)).map_err(misuse)
}

fn next(date: Date, day: &str) -> Result<Date, Error> {
    let day = day_of_year(day).map_err(misuse)?;
    let mut days =
        (date.year()..=9999).filter_map(|year| Date::new(year, day.month(), day.day()).ok());
    days.find(|day| *day >= date)
        .ok_or_else(|| misuse("there is no such day before the year 10000"))
}

fn pad(value: &Value, width: u8) -> String {
    let text = value.to_string();
    if text.is_empty() { text } else { format!("{text:0>0$}", width.into()) }
}

fn sub(text: &str, regex: &Regex, replacement: &str) -> Result<String, Error> {
    if text.len().saturating_mul(replacement.len()) > 16 << 20 {
        return Err(ErrorKind::OutOfFuel.into());
    }
    Ok(regex.replace_all(text, replacement).into_owned())
}

/// `regexes` are the patterns that the mapping spells out, which are compiled only once.
pub fn install(
    environment: &mut Environment,
    tables: CodeTables,
    regexes: BTreeMap<String, Regex>,
    order: Option<DateOrder>,
) {
    environment.add_filter("lookup", move |key: &Value, name: &str, default: Option<Value>| {
        let (table, key) = (
            tables.get(name).ok_or_else(|| misuse(format!("there is no table {name:?}")))?,
            key.to_string(),
        );
        table
            .get(&key)
            .map(Value::from)
            .or(default)
            .ok_or_else(|| unfit(note!(NOT_IN_TABLE, excerpt(&key), name)))
    });
    let date = move |value: &Value| read_date(value, None, order);
    environment.add_filter("date", move |value: &Value, format: Option<&str>| {
        read_date(value, format, order).map(shown)
    });
    environment.add_filter("strftime", move |value: &Value, format: &str| {
        date(value)?.map_or(Ok(String::new()), |date| formatted(date, format).map_err(misuse))
    });
    environment.add_filter("add", move |value: &Value, amounts: Kwargs| {
        date(value)?.map(|date| add(date, &amounts)).transpose().map(shown)
    });
    environment.add_filter("next", move |value: &Value, day: &str| {
        date(value)?.map(|date| next(date, day)).transpose().map(shown)
    });
    environment.add_filter("pad", pad);
    environment.add_filter("sub", move |value: &Value, pattern: &str, replacement: &str| {
        match regexes.get(pattern) {
            Some(known) => sub(&value.to_string(), known, replacement),
            None => sub(&value.to_string(), &regex(pattern).map_err(misuse)?, replacement),
        }
    });
}
