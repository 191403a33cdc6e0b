//! This module reads an XML part of a workbook as a stream of tags and text.

use crate::input::archive::damaged;
use crate::input::{Problem, limit};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use std::borrow::Cow;
use std::io::{BufReader, Read};

/// A reader of one XML part.
pub struct Markup {
    reader: quick_xml::Reader<BufReader<Box<dyn Read + Send>>>,
    buffer: Vec<u8>,
    depth: usize,
}

pub struct Tag<'a>(BytesStart<'a>);

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

impl Tag<'_> {
    /// Returns the tag's name without its namespace prefix.
    pub fn name(&self) -> &str {
        local(self.full_name())
    }

    pub fn full_name(&self) -> &str {
        self.0.name().0
    }

    /// Returns the value of an attribute. A `name` without a prefix matches the attribute in any
    /// namespace.
    pub fn get(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut all = self.0.attributes();
        let mut all = all.with_checks(false).flatten();
        let found = all.find(|found| found.key.0 == name || local(found.key.0) == name)?;
        match found.value {
            value if !value.contains('&') => Some(value),
            value => Some(unescape(&value).ok()?.into_owned().into()),
        }
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.get(name)?.trim().parse().ok()
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|found| found == value)
    }
}

/// The next piece of an XML part.
pub enum Item<'a> {
    Start(Tag<'a>),
    End,
    Text(Cow<'a, str>),
    Eof,
}

impl Markup {
    pub fn new(bytes: Box<dyn Read + Send>) -> Self {
        let mut reader = quick_xml::Reader::from_reader(BufReader::with_capacity(64 << 10, bytes));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    /// Returns the number of elements that are open.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Returns the number of bytes that have been read.
    pub fn position(&self) -> u64 {
        self.reader.buffer_position()
    }

    pub fn next(&mut self) -> Result<Item<'_>, Problem> {
        self.buffer.clear();
        Ok(match self.reader.read_event_into(&mut self.buffer).map_err(damaged)? {
            Event::Start(tag) if self.depth < 10 * limit::DEPTH => {
                self.depth += 1;
                Item::Start(Tag(tag))
            }
            Event::End(_) => {
                self.depth = self.depth.saturating_sub(1);
                Item::End
            }
            Event::Eof if self.depth == 0 => Item::Eof,
            Event::Start(_) | Event::Eof => return Err(damaged("its XML is broken")),
            Event::Text(text) => Item::Text(text.into_inner()),
            Event::CData(text) => Item::Text(text.into_inner()),
            Event::GeneralRef(name) => {
                Item::Text(unescape(&format!("&{};", &*name)).map_err(damaged)?.into_owned().into())
            }
            _ => Item::Text("".into()),
        })
    }

    /// Calls `visit` for each start tag, with the number of elements around it.
    pub fn each_tag(mut self, mut visit: impl FnMut(&Tag, usize)) -> Result<(), Problem> {
        loop {
            let depth = self.depth;
            match self.next()? {
                Item::Start(tag) => visit(&tag, depth),
                Item::Eof => return Ok(()),
                Item::End | Item::Text(_) => {}
            }
        }
    }

    /// Reads to the end of the element that has just started, and adds its text to `text`.
    pub fn text_into(&mut self, text: &mut String) -> Result<(), Problem> {
        let depth = self.depth;
        while self.depth >= depth {
            match self.next()? {
                Item::Text(more) if text.len() <= limit::VALUE_BYTES => text.push_str(&more),
                Item::Eof => break,
                _ => {}
            }
        }
        Ok(())
    }

    /// Skips the rest of the element that has just started.
    pub fn skip(&mut self) -> Result<(), Problem> {
        self.text_into(&mut String::new())
    }
}
