//! The spellings of a date.

use crate::text::is_digits;
use jiff::civil::Date;

/// How to read `03/04/2027`.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

#[derive(Debug, PartialEq)]
pub enum DateError {
    Invalid,
    Ambiguous,
}

/// Reads a date; `None` is a date of zeros.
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

/// `2027-06-30T23:59:59Z` and `6/30/2027 0:00` lose what follows the date.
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
