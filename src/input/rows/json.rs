//! This module reads JSON and JSON Lines one record at a time, so that a large file need not fit in
//! memory. It finds where each record starts and ends, and serde_json parses the record.

use itertools::Itertools;

use super::entries::{Entries, Entry};
use super::nested::{self, Members, Node};
use super::paging::{Paging, is_error_key};
use super::{Dialect, Ending, Finding, Score, variable};
use crate::input::{InputError, Problem, Text, limit};
use crate::text::Value;

/// A list or object that is open at the position that the reader has reached.
enum Frame {
    /// The list of records.
    Records,
    /// An object, with the key that it is stored under.
    Object(Value),
    /// Any other list, with the key that it is stored under.
    OtherList(Value),
}

/// A reader of the records in a JSON file.
pub struct Json {
    text: Text,
    open: Vec<Frame>,
    /// True if the top-level object contains the records, as in `{"users": [...]}`. False if it is
    /// a record itself.
    is_wrapped: bool,
    named: Option<Vec<Value>>,
    /// The path of the list of records, once the reader has found it.
    pub path: Option<Vec<Value>>,
    has_list: bool,
    paging: Paging,
}

/// The length of a JSON value, or the reason why it is not known.
enum Extent {
    Ends(usize),
    Open,
    TooDeep,
}

/// Finds the end of the JSON value at the start of `text`.
fn extent(text: &[u8], most_levels: usize) -> Extent {
    let mut at = 0;
    let mut levels = 0_usize;
    while let Some(&byte) = text.get(at) {
        match byte {
            b',' | b']' | b'}' | b'\n' if levels == 0 => return Extent::Ends(at),
            b'{' | b'[' if levels == most_levels => return Extent::TooDeep,
            b'{' | b'[' => levels += 1,
            b'}' | b']' => levels -= 1,
            b'"' => loop {
                let Some(length) =
                    text.get(at + 1..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest))
                else {
                    return Extent::Open;
                };
                at += length + 1;
                if text[at] == b'"' {
                    break;
                }
                at += 1;
            },
            _ => {}
        }
        at += 1;
        if levels == 0 && matches!(byte, b'"' | b'}' | b']') {
            return Extent::Ends(at);
        }
    }
    Extent::Open
}

fn keys(members: &[(Value, Node)]) -> Vec<Value> {
    members.iter().map(|(key, _)| key.clone()).collect()
}

/// Finds the lists in an object that are empty or hold objects. Returns the path of each, with the
/// keys of its first object.
fn lists(members: &[(Value, Node)]) -> Vec<(Vec<Value>, Vec<Value>)> {
    let mut found = Vec::new();
    for (key, node) in members.iter().filter(|(key, _)| !is_error_key(key)) {
        let inner = match node {
            Node::Map(members) => lists(members),
            Node::List(items) => match items.first() {
                Some(Node::Map(first)) => vec![(Vec::new(), keys(first))],
                Some(_) => Vec::new(),
                None => vec![Default::default()],
            },
            Node::Cell(_) => Vec::new(),
        };
        found.extend(
            inner.into_iter().map(|(path, keys)| ([vec![key.clone()], path].concat(), keys)),
        );
    }
    found
}

impl Json {
    pub fn open(text: Text, dialect: &Dialect, score: Score) -> Result<Self, InputError> {
        let named = dialect.records.as_ref().map(|path| path.split('.').map(variable).collect());
        let mut json = Self {
            text,
            open: Vec::new(),
            is_wrapped: true,
            named,
            path: None,
            has_list: false,
            paging: Paging::default(),
        };
        if json.named.is_none()
            && json.sign()? == Some(b'{')
            && let Ok(length) = json.value()
            && let Some(Node::Map(members)) = Node::parse(&json.text.rest()[..length])
        {
            // A record can contain lists too. The top-level object is a wrapper only if the wanted
            // columns are in one of its lists.
            let own = keys(&members);
            let best = lists(&members).into_iter().rev().max_by_key(|(_, keys)| score(keys));
            json.is_wrapped = match &best {
                Some((_, keys)) if keys.is_empty() && !dialect.names.is_empty() => {
                    own.iter().all(|key| !dialect.names.contains(key))
                }
                Some((_, keys)) => score(keys) > score(&own),
                None => false,
            };
            if json.is_wrapped && dialect.names.is_empty() {
                json.named = best.map(|(path, _)| path);
                json.path.clone_from(&json.named);
            }
        }
        Ok(json)
    }

    fn fault(&self, what: impl Into<String>) -> InputError {
        self.text.error(Problem::Line { line: self.text.line(), what: what.into() })
    }

    fn cut_off(&self) -> InputError {
        let line = self.text.line() + self.text.rest().trim_end().matches('\n').count() as u64;
        self.text.error(Problem::CutOff { line, inside: "the JSON".to_owned() })
    }

    fn too_deep(&self) -> InputError {
        self.fault(format!(
            "it is nested more than {} levels deep. Export less of it",
            limit::DEPTH
        ))
    }

    /// Skips blanks, and returns the first byte of what follows.
    fn sign(&mut self) -> Result<Option<u8>, InputError> {
        loop {
            let rest = self.text.rest();
            self.text.consume(
                rest.len() - rest.trim_start_matches(crate::input::text::is_padding).len(),
            );
            if !self.text.rest().is_empty() || !self.text.grow()? {
                return Ok(self.text.rest().bytes().next());
            }
        }
    }

    /// Reads ahead until the text holds all of the next value, and returns the value's length.
    fn value(&mut self) -> Result<usize, InputError> {
        loop {
            match extent(self.text.rest().as_bytes(), limit::DEPTH - self.open.len()) {
                Extent::Ends(0) => {
                    return Err(
                        self.fault("it is no JSON, since a value is missing. Export it again")
                    );
                }
                Extent::Ends(length) if length <= limit::RECORD_BYTES => return Ok(length),
                Extent::TooDeep => return Err(self.too_deep()),
                Extent::Open if self.text.rest().len() <= limit::RECORD_BYTES => {
                    if !self.text.grow()? {
                        return Err(self.cut_off());
                    }
                }
                _ => {
                    return Err(self.fault(
                        "a record or value is over 4 MiB. Export it without its largest fields",
                    ));
                }
            }
        }
    }

    fn enter(&mut self, frame: Frame) -> Result<(), InputError> {
        if self.open.len() == limit::DEPTH {
            return Err(self.too_deep());
        }
        self.has_list |= matches!(frame, Frame::Records);
        if self.open.is_empty() {
            self.paging.start_page(self.text.line());
        }
        self.open.push(frame);
        self.text.consume(1);
        Ok(())
    }

    fn record(&mut self) -> Result<Entry, InputError> {
        let length = self.value()?;
        let line = self.text.line();
        let Members(members) =
            serde_json::from_str(&self.text.rest()[..length]).map_err(|error| {
                let what =
                    error.to_string().split(" at line").next().unwrap_or_default().to_owned();
                let line = line + error.line() as u64 - 1;
                let what = format!("it is no JSON: {what}. Export it again");
                self.text.error(Problem::Line { line, what })
            })?;
        let fields =
            members.into_iter().map(|(key, json)| (key, nested::cell(json.get()))).collect();
        self.text.consume(length);
        self.paging.records += 1;
        Ok(Entry { line, fields, is_open: false })
    }

    /// Reads one key of an object. A simple value is skipped, and a list or object is entered.
    fn member(&mut self) -> Result<(), InputError> {
        let length = self.value()?;
        let key = variable(nested::cell(&self.text.rest()[..length]).text());
        self.text.consume(length);
        match self.sign()? {
            Some(b':') => self.text.consume(1),
            Some(_) => {
                return Err(self.fault("it is no JSON, since a colon is missing. Export it again"));
            }
            None => return Err(self.cut_off()),
        }
        match self.sign()? {
            Some(b'{') => self.enter(Frame::Object(key)),
            Some(b'[') => self.list(key),
            _ => self.simple_value(key),
        }
    }

    /// Reads a simple value outside the records, which may say that the reply has more pages.
    fn simple_value(&mut self, key: Value) -> Result<(), InputError> {
        let length = self.value()?;
        let keys = self.open.iter().filter_map(|frame| match frame {
            Frame::Object(key) | Frame::OtherList(key) => Some(key.clone()),
            Frame::Records => None,
        });
        let path = keys.chain([key]).filter(|key| !key.is_empty()).collect_vec();
        let records = self.path.as_deref().or(self.named.as_deref()).unwrap_or_default();
        self.paging.note(
            &path,
            records,
            nested::cell(self.text.rest()[..length].trim_end()).text(),
        );
        self.text.consume(length);
        Ok(())
    }

    fn list(&mut self, key: Value) -> Result<(), InputError> {
        let key_of =
            |frame: &Frame| if let Frame::Object(key) = frame { Some(key.clone()) } else { None };
        let path: Option<Vec<_>> =
            self.open.iter().skip(1).map(key_of).chain([Some(key.clone())]).collect();
        let may_be_records = !is_error_key(&key) && key != "links";
        self.enter(Frame::OtherList(key))?;
        if !may_be_records && self.named.is_none() {
            return Ok(());
        }
        let (Some(path), first) = (path, self.sign()?) else { return Ok(()) };
        if self.named.is_none() && first == Some(b']') {
            self.has_list = true;
            self.paging.start_list();
        }
        if self.named.as_ref().map_or(first != Some(b'{'), |named| *named != path) {
            return Ok(());
        }
        if let Some(earlier) = self.path.as_ref().filter(|earlier| **earlier != path) {
            let [earlier, path] = [earlier, &path].map(|path| path.iter().join("."));
            return Err(self.fault(format!(
                "it has several lists, such as {earlier} and {path}. Name the one to read, as in records = \"{earlier}\""
            )));
        }
        self.open.pop();
        self.open.push(Frame::Records);
        self.path = Some(path);
        self.paging.start_list();
        self.has_list = true;
        Ok(())
    }

    fn end(&self) -> Result<Option<Entry>, InputError> {
        if !self.open.is_empty() {
            return Err(self.cut_off());
        }
        if self.has_list || !self.is_wrapped {
            return Ok(None);
        }
        let what = match &self.named {
            Some(path) => format!(
                "it has no list {:?}. Correct records, or export it again",
                path.iter().join(".")
            ),
            None => "it has no list of records. Export it again".to_owned(),
        };
        Err(self.text.error(Problem::Content(what)))
    }
}

impl Entries for Json {
    fn next(&mut self) -> Result<Option<Entry>, InputError> {
        loop {
            let Some(sign) = self.sign()? else { return self.end() };
            match (self.open.last(), sign) {
                (None, b'[') => self.enter(Frame::Records)?,
                (None, b'{') if !self.is_wrapped => return self.record().map(Some),
                (Some(Frame::Records), b'{') => return self.record().map(Some),
                (None | Some(Frame::OtherList(_)), b'{') => {
                    self.enter(Frame::Object(Value::default()))?;
                }
                (Some(Frame::Object(_)), b'}')
                | (Some(Frame::Records | Frame::OtherList(_)), b']') => {
                    self.open.pop();
                    if self.open.is_empty() {
                        self.paging.end_page();
                    }
                    self.text.consume(1);
                }
                (Some(_), b',') => self.text.consume(1),
                (Some(Frame::Object(_)), b'"') => self.member()?,
                (Some(Frame::OtherList(_)), b'[') => {
                    self.enter(Frame::OtherList(Value::default()))?
                }
                (Some(Frame::OtherList(_)), _) => self.simple_value(Value::default())?,
                _ => return Err(self.fault("a record should start here, with {. Export it again")),
            }
        }
    }

    fn ending(&self) -> Ending {
        Ending::Whole
    }

    fn findings(&self) -> Vec<Finding> {
        self.paging.partial().map(Finding::Partial).into_iter().collect()
    }
}
