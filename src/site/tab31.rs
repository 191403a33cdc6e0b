//! This module reads tab31. For each patron status at each sub-library, that table gives the
//! privileges and the expiry date that a new z305 row gets.

use super::columns::Ruler;
use crate::clock::{self, Clock};
use crate::input::fixed::Padding;
use crate::input::{InputError, Text};
use crate::layout::tables::z305;
use crate::layout::{Field, Kind, value};
use crate::text::Value;
use jiff::Span;
use jiff::civil::Date;
use rustc_hash::FxHashMap;

const RULER: &str = "!!!!!-!!-!-!-!-!-!-!-!-!-!-!-!-!!!!!!!!-!!!!!!!!!!-!-!-!-!!-!-!-!-!";

/// The number of each column of tab31 that fills a z305 field, with that field.
const COLUMNS: [(usize, &Field); 15] = [
    (3, z305::LOAN_PERMISSION),
    (4, z305::PHOTO_PERMISSION),
    (5, z305::OVER_PERMISSION),
    (6, z305::MULTI_HOLD),
    (7, z305::LOAN_CHECK),
    (8, z305::HOLD_PERMISSION),
    (9, z305::RENEW_PERMISSION),
    (10, z305::IGNORE_LATE_RETURN),
    (11, z305::PHOTO_CHARGE),
    (15, z305::CASH_LIMIT),
    (16, z305::HOLD_ON_SHELF),
    (18, z305::RR_PERMISSION),
    (20, z305::BOOKING_PERMISSION),
    (21, z305::BOOKING_IGNORE_HOURS),
    (23, z305::RUSH_CAT_REQUEST),
];

/// The expiry that a line gives: a fixed date, or a length of time from today.
#[derive(Clone, Debug)]
enum Expiry {
    On(Value),
    After(Span),
}

/// One line of tab31, which gives the privileges of one status at one sub-library.
#[derive(Clone, Debug)]
pub struct Privileges {
    sub_library: Value,
    status: Value,
    /// The z305 fields that this line fills, with their values.
    pub values: Vec<(&'static Field, Value)>,
    expiry: Option<Expiry>,
    pub creates_aleph_row: bool,
}

impl Privileges {
    pub fn expiry_date(&self, clock: &Clock) -> Option<Value> {
        Some(match self.expiry.as_ref()? {
            Expiry::On(date) => date.clone(),
            Expiry::After(span) => {
                clock::compact(clock.now().date().checked_add(*span).unwrap_or(Date::MAX))
            }
        })
    }

    fn parse(columns: &[&str]) -> Result<Self, String> {
        let column = |number: usize| value::code(columns.get(number - 1).unwrap_or(&""));
        let typed = |number: usize, field: &Field| {
            let mut text = column(number);
            if !text.is_empty() && value::convert(field, &mut text, None).is_err() {
                let kind = if field.kind == Kind::Date {
                    "a date as YYYYMMDD"
                } else {
                    "a value that fits"
                };
                return Err(format!(
                    "column {number} holds {text:?}, and {} needs {kind}. Correct it",
                    field.label
                ));
            }
            Ok(text)
        };
        let mut values = Vec::new();
        for (number, field) in COLUMNS {
            let text = typed(number, field)?;
            if !text.is_empty() {
                values.push((field, text));
            }
        }
        let expiry = match column(12).as_str() {
            "" => None,
            "A" => {
                let date = typed(14, z305::EXPIRY_DATE)?;
                let is_given = date.bytes().any(|digit| digit != b'0');
                is_given.then_some(Expiry::On(date))
            }
            "+" => Some(Expiry::After(span(&column(13), &column(14))?)),
            other => {
                return Err(format!(
                    "column 12 holds {other:?}. Make it + (from today) or A (a date)"
                ));
            }
        };
        let status = typed(2, z305::BOR_STATUS)?;
        Ok(Self {
            sub_library: column(1),
            status,
            values,
            expiry,
            creates_aleph_row: column(22) == "Y",
        })
    }
}

fn span(unit: &str, amount: &str) -> Result<Span, String> {
    // The amounts are capped so that they cannot overflow. Any longer time also ends on the last
    // possible date.
    match (unit, amount.parse::<u32>().map(i64::from)) {
        ("D", Ok(days)) => Ok(Span::new().days(days.min(3_650_000))),
        ("M", Ok(months)) => Ok(Span::new().months(months.min(120_000))),
        ("Y", Ok(years)) => Ok(Span::new().years(years.min(10_000))),
        _ => Err(format!(
            "columns 13 and 14 hold {unit:?} and {amount:?}. After +, give D, M or Y and a number"
        )),
    }
}

/// Returns true if `code` matches `pattern`. In a pattern, `#` matches any character or none, so
/// `MED##` matches both `MED` and `MEDUC`.
pub(super) fn fits(pattern: &str, code: &str) -> bool {
    let mut code = code.chars();
    pattern.chars().all(|wanted| code.next() == Some(wanted) || wanted == '#')
        && code.next().is_none()
}

/// The lines of tab31, with an index for finding the first that matches.
#[derive(Clone, Debug, Default)]
pub struct Tab31 {
    lines: Vec<Privileges>,
    /// For each sub-library and status without a `#`, the index of its first line.
    exact: FxHashMap<(Value, Value), usize>,
    /// The indexes of the lines that have a `#`.
    patterns: Vec<usize>,
}

impl Tab31 {
    pub fn read(text: Text) -> Result<Self, InputError> {
        let mut table = Self::default();
        let mut ruler = Ruler::new(RULER);
        text.for_each_line(|line| {
            if ruler.absorbs(line) {
                return Ok(());
            }
            let columns = ruler.split(line, Padding::Characters);
            let line = Privileges::parse(
                &columns.ok_or("the columns do not line up with the ruler. Realign the line")?,
            )?;
            if line.sub_library.contains('#') || line.status.contains('#') {
                table.patterns.push(table.lines.len());
            } else {
                table
                    .exact
                    .entry((line.sub_library.clone(), line.status.clone()))
                    .or_insert(table.lines.len());
            }
            table.lines.push(line);
            Ok(())
        })?;
        Ok(table)
    }

    /// Returns the first line that matches this sub-library and status.
    pub fn find(&self, sub_library: &str, status: &str) -> Option<&Privileges> {
        let exact = self.exact.get(&(sub_library.into(), status.into()));
        let pattern = self.patterns.iter().find(|&&index| {
            fits(&self.lines[index].sub_library, sub_library)
                && fits(&self.lines[index].status, status)
        });
        exact.into_iter().chain(pattern).min().map(|&index| &self.lines[index])
    }

    /// Whether this sub-library and status have a line of their own that is never used, because an
    /// earlier line with `#` matches them too.
    pub fn hides_own_line(&self, sub_library: &str, status: &str) -> bool {
        if self.patterns.is_empty() {
            return false;
        }
        let own =
            self.exact.get(&(sub_library.into(), status.into())).map(|&index| &self.lines[index]);
        own.zip(self.find(sub_library, status)).is_some_and(|(own, used)| !std::ptr::eq(own, used))
    }
}
