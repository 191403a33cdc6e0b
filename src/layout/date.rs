//! This module reads a date in any of the usual forms, such as `20270630`, `2027-06-30`,
//! `30.06.2027` or `30 Jun 2027`.

use crate::text::is_digits;
use jiff::civil::Date;

/// The order of day and month in a date such as `03/04/2027`.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

/// The reason why a text could not be read as a date.
#[derive(Debug, PartialEq)]
pub enum DateError {
    Invalid,
    /// Day and month could be in either order, as in `03/04/2027`, and no order was given.
    Ambiguous,
}

/// Reads a date. Returns `None` for a date of zeros, which is how Aleph writes "no date".
///
/// `order` decides only when both readings are possible: `25/04/2027` is always 25 April.
pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Option<Date>, DateError> {
    let text = without_time(text);
    if text.starts_with('0') && text.bytes().all(|b| b"0-/.".contains(&b)) {
        return Ok(None);
    }
    if text.len() == 8 && is_digits(text) {
        return date(&text[..4], &text[4..6], &text[6..]).map(Some).ok_or(DateError::Invalid);
    }
    let parts: Vec<_> =
        text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [a, b, c] = parts[..] else {
        return Err(DateError::Invalid);
    };
    let read = if a.len() == 4 && is_digits(a) {
        date(a, b, c)
    } else if text.contains('.') && is_digits(a) {
        date(c, b, a)
    } else {
        match (date(c, b, a), date(c, a, b), order) {
            (Some(dmy), Some(mdy), None) if dmy != mdy => return Err(DateError::Ambiguous),
            (dmy, mdy, Some(DateOrder::Mdy)) => mdy.or(dmy),
            (dmy, mdy, _) => dmy.or(mdy),
        }
    };
    read.map(Some).ok_or(DateError::Invalid)
}

/// Writes a stored date for a person to read: `20270630` becomes `2027-06-30`.
pub fn with_hyphens(stored: &str) -> String {
    match (stored.get(..4), stored.get(4..6), stored.get(6..)) {
        (Some(year), Some(month), Some(day)) if stored.len() == 8 => {
            format!("{year}-{month}-{day}")
        }
        _ => stored.to_owned(),
    }
}

/// Removes the time that follows a date, as in `2027-06-30T23:59:59Z` or `6/30/2027 0:00`.
pub fn without_time(text: &str) -> &str {
    let Some((before, _)) = text.split_once(':') else {
        return text;
    };
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix([' ', 'T', 't']);
    date.map_or(text, str::trim_end)
}

fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let small = |part: &str| part.parse().ok().filter(|_| part.len() <= 2 && is_digits(part));
    let named = || {
        let is_meant =
            |name: &str| month.len() >= 3 && name.starts_with(&month.to_ascii_lowercase());
        (1..).zip(MONTHS).find_map(|(number, name)| is_meant(name).then_some(number))
    };
    let year =
        year.parse().ok().filter(|&number| year.len() == 4 && is_digits(year) && number > 0)?;
    Date::new(year, small(month).or_else(named)?, small(day)?).ok()
}
