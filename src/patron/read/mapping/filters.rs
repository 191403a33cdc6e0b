//! This module defines the template filters that file20 adds to MiniJinja's own, such as `date`,
//! `lookup` and `pad`.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::Span;
use jiff::civil::Date;
use jiff::fmt::strtime;
use minijinja::value::Kwargs;
use minijinja::{Environment, Error, ErrorKind, Value};
use regex::{Regex, RegexBuilder};

use super::tables::CodeTables;
use crate::clock::compact;
use crate::layout::DateOrder;
use crate::layout::date::{self, DateError};
use crate::message::{Message, message};
use crate::text::{excerpt, is_digits};

/// The filter names that are suggested for a misspelt one: file20's own, and the commonest of
/// MiniJinja's.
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

/// The error for a value that a filter cannot take. The first value of the message is that value,
/// so that it can be masked if it is a PIN.
#[derive(Debug, thiserror::Error)]
#[error("the value is unfit")]
pub struct UnusableValue(pub Message);

fn unusable(message: Message) -> Error {
    Error::from(ErrorKind::InvalidOperation).with_source(UnusableValue(message))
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

/// Parses a month and day such as `09-30`. The date is in a leap year, so that `02-29` is valid.
pub fn day_of_year(text: &str) -> Result<Date, String> {
    Date::strptime("%Y-%m-%d", format!("2000-{text}"))
        .map_err(|_| "expected a month and day, such as '09-30'".to_owned())
}

pub fn formatted(date: Date, format: &str) -> Result<String, String> {
    strtime::format(format, date.at(0, 0, 0, 0)).map_err(|error| error.to_string())
}

/// The settings that the date filters need.
pub struct Calendar {
    pub order: Option<DateOrder>,
    pub today: Date,
    /// The keys of the templates in which a two-digit year is never after today, as for a birth
    /// date.
    pub past_only_keys: Vec<String>,
}

/// Returns true if `text` has all the digits that the format needs. For example, `2027111` does not
/// fill `%Y%m%d`, because it could be 11 January or 1 November.
fn fills(text: &str, format: &str, date: Date) -> bool {
    let longest = |text: &str| text.split(|c: char| !c.is_ascii_digit()).map(str::len).max();
    let has_year = !format.contains("%y") || text.contains(&format!("{:02}", date.year() % 100));
    let full = formatted(date, &format.replace("%z", "").replace("%-", "%"));
    let is_run_together =
        |full: &String| longest(full) > Some(if format.contains("%Y") { 4 } else { 2 });
    has_year && full.ok().filter(is_run_together).is_none_or(|full| longest(text) >= longest(&full))
}

/// Reads a date in a stated format. If that has no day, as `%Y%m`, it is the first of the month.
fn by_format(text: &str, format: &str) -> Option<Date> {
    let mut parts = strtime::parse(format, text).ok()?;
    if parts.to_date().is_err() && parts.day().is_none() && parts.month().is_some() {
        parts.set_day(Some(1)).ok()?;
    }
    parts.to_date().ok().filter(|&date| fills(text, format, date))
}

/// Rewrites the dates of directories and web services in a form that the usual rules can read.
fn directory_date(text: &str) -> Option<Cow<'_, str>> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let rest = &text[digits..];
    // Active Directory counts tenths of microseconds from 1601. Its greatest number means never.
    if rest.is_empty() && digits >= 18 {
        let ticks: i64 = text.parse().ok()?;
        if ticks == i64::MAX {
            return Some("0".into());
        }
        let time = jiff::Timestamp::from_second(ticks / 10_000_000 - 11_644_473_600).ok()?;
        return Some(time.strftime("%Y-%m-%d").to_string().into());
    }
    let is_zone = |zone: &str| {
        zone == "Z" || (zone.starts_with(['+', '-']) && is_digits(&zone[1..].replace(':', "")))
    };
    // LDAP writes a time as `20270630120000Z` or `20270630120000.0Z`.
    let after_fraction =
        rest.trim_start_matches(|c: char| c == '.' || c == ',' || c.is_ascii_digit());
    if matches!(digits, 10 | 12 | 14) && is_zone(after_fraction) {
        return Some(text[..8].into());
    }
    if digits != 4 || !rest.starts_with('-') {
        return None;
    }
    // ISO 8601 allows `2027-06` for a month, and XML allows `2027-06-30+02:00` for a day.
    if text.len() == 7 && is_digits(&rest[1..]) {
        return Some(format!("{text}-01").into());
    }
    let (day, zone) = text.split_at_checked(10)?;
    is_zone(zone).then_some(day.into())
}

/// Returns true for a date such as `03.12.2004`, in which either number could be the month.
fn is_dotted_and_ambiguous(text: &str) -> bool {
    let slashed = date::without_time(text).replace('.', "/");
    date::without_time(text).contains('.')
        && date::parse(&slashed, None) == Err(DateError::Ambiguous)
}

/// Reads a template's value as a date. Returns `None` for an empty value or a date of zeros.
fn read_date(
    value: &Value,
    format: Option<&str>,
    order: Option<DateOrder>,
) -> Result<Option<Date>, Error> {
    let text = value.to_string();
    let text = text.trim();
    let original = text;
    if text.is_empty() {
        return Ok(None);
    }
    let text = &*directory_date(text).unwrap_or(text.into());
    let by_rule = || date::parse(text, order);
    // The format is not used for a workbook's date cell, which is marked as a safe string. In a
    // rejects file such a cell has become ISO 8601 text, which is accepted below.
    let Some(format) = format.filter(|_| !value.is_safe()) else {
        if order == Some(DateOrder::Mdy) && is_dotted_and_ambiguous(text) {
            return Err(unusable(message!(CELL_DOTTED_DATE, excerpt(text))));
        }
        return match by_rule() {
            Ok(date) => Ok(date),
            Err(DateError::Ambiguous) => {
                Err(unusable(message!(CELL_AMBIGUOUS_DATE, excerpt(text))))
            }
            Err(DateError::Invalid) => Err(unusable(message!(CELL_NOT_A_DATE, excerpt(text)))),
        };
    };
    let as_told = [original, text, date::without_time(text)]
        .into_iter()
        .find_map(|text| by_format(text, format));
    let is_iso = Date::strptime("%Y-%m-%d", date::without_time(text)).is_ok();
    match (as_told.filter(|date| date.year() >= 1000), by_rule()) {
        (Some(date), _) => Ok(Some(date)),
        (None, Ok(date)) if is_iso || date.is_none() => Ok(date),
        _ => Err(unusable(message!(CELL_NOT_IN_FORMAT, excerpt(text), format))),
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

/// Rewrites a replacement text with braces around each group, so that `$1x` becomes `${1}x`. The
/// regex crate would otherwise look for a group named `1x`.
pub fn replacement(text: &str, regex: &Regex) -> Result<String, String> {
    let mut braced = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('$') {
        braced.push_str(before);
        let word = |is_part: fn(char) -> bool| {
            after.split_at(after.find(|c| !is_part(c)).unwrap_or(after.len()))
        };
        let (group, following) = match after
            .strip_prefix('{')
            .and_then(|inside| inside.split_once('}'))
        {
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

/// Adds the filters to an environment. `regexes` has the literal patterns in the mapping, which are
/// compiled only once.
pub fn install(
    environment: &mut Environment,
    tables: CodeTables,
    regexes: BTreeMap<String, Regex>,
    calendar: Calendar,
) {
    let order = calendar.order;
    environment.add_filter("lookup", move |key: &Value, name: &str, default: Option<Value>| {
        let table =
            tables.get(name).ok_or_else(|| misuse(format!("there is no table {name:?}")))?;
        let key = key.to_string();
        table
            .get(&key)
            .map(Value::from)
            .or(default)
            .ok_or_else(|| unusable(message!(NOT_IN_TABLE, excerpt(&key), name)))
    });
    let date = move |value: &Value| read_date(value, None, order);
    environment.add_filter(
        "date",
        move |state: &minijinja::State, value: &Value, format: Option<&str>| {
            let date = read_date(value, format, order)?;
            let is_a_century_late = date.is_some_and(|date| date > calendar.today)
                && format.is_some_and(|format| format.contains("%y") || format.contains("%D"))
                && !value.is_safe()
                && calendar.past_only_keys.iter().any(|key| key == state.name());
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
    let patterns = regexes.clone();
    environment.add_test("matching", move |value: &Value, pattern: &str| {
        match patterns.get(pattern) {
            Some(known) => Ok::<_, Error>(known.is_match(&value.to_string())),
            None => Ok(regex(pattern).map_err(misuse)?.is_match(&value.to_string())),
        }
    });
    environment.add_filter("sub", move |value: &Value, pattern: &str, replacement: &str| {
        match regexes.get(pattern) {
            Some(known) => sub(&value.to_string(), known, replacement),
            None => sub(&value.to_string(), &regex(pattern).map_err(misuse)?, replacement),
        }
    });
}
