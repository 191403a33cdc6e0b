//! This module reads LDIF (RFC 2849), including the search results that `ldapsearch` adds to it.
//! The existing crates read a whole file into memory and do not understand those results.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;

use super::entries::{Entries, Entry};
use super::{Cell, Dialect, Ending, Finding, variable};
use crate::input::{InputError, Problem, Text, limit};
use crate::text::{Value, escape, excerpt};

/// The name of an extra column that holds every value of the attributes that have several.
pub const ALL: &str = "all";

/// A reader of the entries in an LDIF file.
pub struct Ldif {
    text: Text,
    /// The attributes whose values go into the [`ALL`] column.
    listed: Vec<Value>,
    /// True if each search in this file ends with a `result:` line.
    has_results: bool,
    /// True if more entries or a result must still follow.
    is_unfinished: bool,
    /// The attributes that the caller uses.
    wanted: Vec<Value>,
    cut_lists: Vec<Finding>,
}

fn cell(value: &str) -> Cell {
    if value.starts_with('<') {
        return Cell::Error("#URL!".into());
    }
    let Some(encoded) = value.strip_prefix(':').map(str::trim) else {
        return Value::from(value.trim_start()).into();
    };
    match BASE64.decode(encoded) {
        // A binary value, such as an objectGUID, is left in Base64.
        Ok(bytes) => Value::from(
            str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0')).unwrap_or(encoded),
        )
        .into(),
        Err(_) => Cell::Error("#BASE!".into()),
    }
}

impl Ldif {
    pub fn new(text: Text, dialect: &Dialect) -> Self {
        let has_results = text.rest().trim_start().starts_with("# extended LDIF");
        let wanted =
            dialect.names.iter().chain(&dialect.listed).map(|name| variable(name)).collect();
        Self {
            text,
            listed: dialect.listed.clone(),
            has_results,
            is_unfinished: has_results,
            wanted,
            cut_lists: Vec::new(),
        }
    }

    /// Renames an attribute such as `memberOf;range=0-1499` to `memberOf`. Active Directory sends
    /// a long list in this way, and the range ends in `*` only if no more values follow.
    fn remove_ranges(&mut self, line: u64, attributes: &mut [(Value, Cell)]) {
        for (name, _) in attributes.iter_mut().filter(|(name, _)| name.contains(';')) {
            let Some(at) = name.to_ascii_lowercase().find(";range=") else { continue };
            let is_cut = !name.ends_with('*');
            name.truncate(at);
            let is_known = self
                .cut_lists
                .iter()
                .any(|known| matches!(known, Finding::CutList(own, _) if own == name));
            if is_cut && !is_known && self.wanted.contains(&variable(name)) {
                self.cut_lists.push(Finding::CutList(name.clone(), line));
            }
        }
    }

    fn fault(&self, line: u64, what: String) -> InputError {
        self.text.error(Problem::Line { line, what })
    }

    /// Reads ahead to the next empty line, and returns the length of the text before it. Returns
    /// zero at the end of the file.
    fn paragraph(&mut self) -> Result<usize, InputError> {
        loop {
            let rest = self.text.rest();
            self.text
                .consume(rest.len() - rest.trim_start_matches(['\n', '\x1a', '\u{feff}']).len());
            let end = memchr::memmem::find(self.text.rest().as_bytes(), b"\n\n").map(|at| at + 1);
            let length = end.unwrap_or(self.text.rest().len());
            if length > limit::RECORD_BYTES {
                let what = "the entry is over 4 MiB. Ask only for the attributes that are needed";
                return Err(self.fault(self.text.line(), what.to_owned()));
            }
            if end.is_some() || !self.text.grow()? {
                return Ok(length);
            }
        }
    }

    /// Parses a paragraph. Returns the line number of its first attribute, and all its attributes.
    fn attributes(&self, paragraph: &str) -> Result<(u64, Vec<(Value, Cell)>), InputError> {
        let mut lines =
            (self.text.line()..).zip(paragraph.trim_end_matches('\x1a').lines()).peekable();
        let mut first = None;
        let mut attributes = Vec::new();
        while let Some((number, start)) = lines.next() {
            let mut line = std::borrow::Cow::from(start);
            while let Some((_, more)) = lines.next_if(|(_, next)| next.starts_with(' ')) {
                line.to_mut().push_str(&more[1..]);
            }
            if line.starts_with('#') || line.trim().is_empty() {
                continue;
            }
            let is_name = |name: &str| {
                name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_;.=*".contains(&b))
            };
            let Some((name, value)) = line.split_once(':').filter(|(name, _)| is_name(name)) else {
                let what = "it is no attribute, so the search has failed or the file is cut off. Search again";
                return Err(self.fault(number, what.to_owned()));
            };
            // Two entries with no empty line between them would otherwise be read as one person.
            if name.eq_ignore_ascii_case("dn") && !attributes.is_empty() {
                return Err(self.fault(
                    number,
                    "an entry starts within another. Put an empty line before it".to_owned(),
                ));
            }
            if name != "version" || !attributes.is_empty() {
                first.get_or_insert(number);
                attributes.push((name.into(), cell(value)));
            }
        }
        Ok((first.unwrap_or_default(), attributes))
    }

    /// Handles a paragraph that is not an entry: the result of a search, or a reference to another
    /// server.
    fn read_result(&mut self, line: u64, attributes: &[(Value, Cell)]) -> Result<(), InputError> {
        let get = |wanted: &str| {
            attributes.iter().find(|(name, _)| name == wanted).map(|(_, cell)| cell.text())
        };
        match get("result") {
            Some(result) if result.split(' ').next() == Some("0") => {
                let cookie = get("pagedresults").and_then(|paging| paging.split_once("cookie="));
self.has_results = true;
self.is_unfinished = cookie.is_some_and(|(_, next)| !next.trim().is_empty());
                Ok(())
            }
            Some(result) => Err(self.fault(line, format!(
                "the search ended with {:?}, so the feed is cut off. Mend the search, or page it with -E pr=500/noprompt",
                excerpt(result)
            ))),
            None if attributes.is_empty() || get("ref").or(get("search")).is_some() => Ok(()),
            None => Err(self.fault(line, "the entry does not start with dn, so it may be part of another. Search again".to_owned())),
        }
    }

    fn fields(
        &self,
        line: u64,
        attributes: Vec<(Value, Cell)>,
    ) -> Result<Vec<(Value, Cell)>, InputError> {
        let mut all: BTreeMap<Value, Vec<&str>> = BTreeMap::new();
        for (name, cell) in &attributes {
            if name.eq_ignore_ascii_case("changetype") && cell.text() != "add" {
                return Err(self.fault(
                    line,
                    "it is a change, and no entry. Give the output of a search".to_owned(),
                ));
            }
            if !self.listed.is_empty() && (name == "dn" || self.listed.contains(&variable(name))) {
                all.entry(variable(name)).or_default().push(cell.text());
            }
        }
        let mut fields = Vec::new();
        if !all.is_empty() {
            fields.push((Value::from(ALL), Cell::Nested(escape::json(&all).into())));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        for (name, cell) in attributes {
            if seen.insert(name.to_ascii_lowercase()) {
                fields.push((name, cell));
            }
        }
        Ok(fields)
    }
}

impl Entries for Ldif {
    fn next(&mut self) -> Result<Option<Entry>, InputError> {
        loop {
            let length = self.paragraph()?;
            let paragraph = &self.text.rest()[..length];
            let is_open = !paragraph.trim_end_matches('\x1a').ends_with('\n');
            let (line, mut attributes) = self.attributes(paragraph)?;
            self.text.consume(length);
            self.remove_ranges(line, &mut attributes);
            let is_entry =
                attributes.first().is_some_and(|(name, _)| name.eq_ignore_ascii_case("dn"));
            if is_entry {
                self.is_unfinished = self.has_results;
            } else {
                self.read_result(line, &attributes)?;
            }
            if is_open && self.is_unfinished {
                let inside = "a search that has no result yet".to_owned();
                return Err(self.text.error(Problem::CutOff { line: self.text.line(), inside }));
            } else if is_entry {
                return Ok(Some(Entry { line, fields: self.fields(line, attributes)?, is_open }));
            } else if length == 0 {
                return Ok(None);
            }
        }
    }

    fn ending(&self) -> Ending {
        if self.has_results { Ending::Whole } else { Ending::LineEnded }
    }

    fn findings(&self) -> Vec<Finding> {
        self.cut_lists.clone()
    }
}
