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

/// What the date filters go by.
pub struct Calendar {
    pub order: Option<DateOrder>,
    pub today: Date,
    /// The templates in which a year of two digits is never after today.
    pub looking_back: Vec<String>,
}

/// Whether `text` has all the digits that the format needs. With nothing between its numbers, a
/// missing digit could be any one's.
fn fills(text: &str, format: &str, date: Date) -> bool {
    let longest = |text: &str| text.split(|c: char| !c.is_ascii_digit()).map(str::len).max();
    let has_year = !format.contains("%y") || text.contains(&format!("{:02}", date.year() % 100));
    let full = formatted(date, &format.replace("%z", "").replace("%-", "%"));
    let is_run_together =
        |full: &String| longest(full) > Some(if format.contains("%Y") { 4 } else { 2 });
    has_year && full.ok().filter(is_run_together).is_none_or(|full| longest(text) >= longest(&full))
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
    let as_told = [text, date::without_time(text)].into_iter().find_map(|text| {
        Date::strptime(format, text).ok().filter(|&date| fills(text, format, date))
    });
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
    days.find(|day| *day > date).ok_or_else(|| misuse("there is no such day before the year 10000"))
}

fn pad(value: &Value, width: u8) -> String {
    let text = value.to_string();
    if text.is_empty() { text } else { format!("{text:0>0$}", width.into()) }
}

/// The replacement as the regex crate must have it, which would take `$1x` for a group named `1x`.
pub fn replacement(text: &str, regex: &Regex) -> Result<String, String> {
    let (mut braced, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('$') {
        braced.push_str(before);
        let word = |is_part: fn(char) -> bool| {
            after.split_at(after.find(|c| !is_part(c)).unwrap_or(after.len()))
        };
        let (group, following) = match after.strip_prefix('{').and_then(|it| it.split_once('}')) {
            Some(named) => named,
            None if after.starts_with(|c: char| c.is_ascii_digit()) => word(|c| c.is_ascii_digit()),
            None => word(|c| c.is_ascii_alphanumeric() || c == '_'),
        };
        let exists = group.parse().is_ok_and(|number: usize| number < regex.captures_len())
            || regex.capture_names().any(|name| name == Some(group));
        if group.is_empty() {
            braced.push_str("$$");
            rest = after.strip_prefix('$').unwrap_or(after);
        } else if exists {
            braced.extend(["${", group, "}"]);
            rest = following;
        } else {
            return Err(format!("the pattern has no group {group}. Write $$ for a dollar sign"));
        }
    }
    Ok(braced + rest)
}

fn sub(text: &str, regex: &Regex, with: &str) -> Result<String, Error> {
    if text.len().saturating_mul(with.len()) > 16 << 20 {
        return Err(ErrorKind::OutOfFuel.into());
    }
    Ok(regex.replace_all(text, replacement(with, regex).map_err(misuse)?).into_owned())
}

/// `regexes` are the patterns that the mapping spells out, which are compiled only once.
pub fn install(
    environment: &mut Environment,
    tables: CodeTables,
    regexes: BTreeMap<String, Regex>,
    calendar: Calendar,
) {
    let order = calendar.order;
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
    environment.add_filter(
        "date",
        move |state: &minijinja::State, value: &Value, format: Option<&str>| {
            let date = read_date(value, format, order)?;
            let is_a_century_late = date.is_some_and(|date| date > calendar.today)
                && format.is_some_and(|format| format.contains("%y") || format.contains("%D"))
                && !value.is_safe()
                && calendar.looking_back.iter().any(|key| key == state.name());
            let back = Span::new().years(if is_a_century_late { 100 } else { 0 });
            Ok::<_, Error>(shown(date.map(|date| date.saturating_sub(back))))
        },
    );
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
