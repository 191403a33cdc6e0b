//! This module reads an accept file, which lists the differences that a site has explained.

use crate::input::{InputError, InputFile, Problem};
use crate::message::{Message, message};
use crate::text::{Value, capitals, squeeze};
use jiff::civil::Date;
use rustc_hash::FxHashMap;
use serde::Deserialize;
use toml::Spanned;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    #[serde(default)]
    accept: Vec<Spanned<WrittenEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenEntry {
    cause: Option<String>,
    patron: Option<String>,
    #[serde(default)]
    reason: String,
    until: Option<Spanned<toml::Value>>,
}

/// An entry that is in force.
pub struct Entry {
    pub line: u64,
    pub reason: String,
}

/// The differences that are accepted today. The default accepts none.
#[derive(Default)]
pub struct AcceptFile {
    pub(super) name: String,
    /// The entries by their patron, and then by their cause. An empty key stands for any.
    entries: FxHashMap<Value, FxHashMap<String, Entry>>,
    /// A note for each entry that is past its date.
    pub(super) expired: Vec<Message>,
}

impl AcceptFile {
    pub fn read(file: &InputFile, today: Date) -> Result<Self, InputError> {
        let text = file.read_small()?;
        let line_starts: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_at = |offset: usize| 1 + line_starts.partition_point(|&at| at < offset) as u64;
        let mistake = |offset, what: &str| {
            file.error(Problem::Line { line: line_at(offset), what: what.to_owned() })
        };
        let written: Written = toml::from_str(&text).map_err(|error| {
            let what = format!("{}. {FORM}", squeeze(error.message()));
            mistake(error.span().map_or(0, |span| span.start), &what)
        })?;
        let mut accept = Self { name: file.name(), ..Self::default() };
        for entry in written.accept {
            let start = entry.span().start;
            let entry = entry.into_inner();
            entry.check().map_err(|what| mistake(start, what))?;
            let cause = squeeze(&entry.cause.unwrap_or_default());
            let patron = squeeze(&entry.patron.unwrap_or_default());
            let until = entry.until.map(|until| {
                date_of(until.get_ref()).ok_or_else(|| mistake(until.span().start, NOT_A_DATE))
            });
            let line = line_at(start);
            if let Some(until) = until.transpose()?.filter(|&until| until < today) {
                let subject = [patron, cause].into_iter().filter(|part| !part.is_empty());
                let subject = itertools::join(subject, ", ");
                accept.expired.push(message!(ACCEPT_EXPIRED, accept.name, line, until, subject));
                continue;
            }
            let causes = accept.entries.entry(capitals(&patron)).or_default();
            causes.entry(cause).or_insert(Entry { line, reason: squeeze(&entry.reason) });
        }
        Ok(accept)
    }

    pub(super) fn names_patrons(&self) -> bool {
        self.entries.keys().any(|patron| !patron.is_empty())
    }

    /// Returns the most exact entry that accepts this cause for a patron who has these IDs.
    pub(super) fn entry_for(&self, cause: &str, ids: &[Value]) -> Option<&Entry> {
        let patrons = ids.iter().filter(|id| !id.is_empty()).map(|id| capitals(id));
        let mut entries = patrons.chain([Value::default()]).filter_map(|id| self.entries.get(&id));
        entries.find_map(|causes| causes.get(&squeeze(cause)).or_else(|| causes.get("")))
    }
}

const FORM: &str = "Each entry starts with [[accept]], and has a cause or a patron, and a reason, \
    in quotation marks";
const NOT_A_DATE: &str = "until is not a date. Write it as in: until = 2027-03-31";

impl WrittenEntry {
    fn check(&self) -> Result<(), &'static str> {
        let is_blank = |text: &String| text.trim().is_empty();
        if self.cause.iter().chain(&self.patron).any(is_blank) {
            Err("this entry has a blank cause or patron. Fill it in, or leave that line out")
        } else if self.cause.is_none() && self.patron.is_none() {
            Err("this entry does not say what it accepts. Give it a cause, a patron or both")
        } else if is_blank(&self.reason) {
            Err("this entry has no reason. Say why the difference does no harm")
        } else {
            Ok(())
        }
    }
}

/// Reads a date, with or without quotation marks.
fn date_of(value: &toml::Value) -> Option<Date> {
    match value {
        toml::Value::Datetime(date) => date.date?.to_string().parse().ok(),
        toml::Value::String(text) => text.trim().parse().ok(),
        _ => None,
    }
}
