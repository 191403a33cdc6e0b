//! This module parses one record of an XML file into a flat list of its elements.

use super::markup::{self, MarkupEnd, OpaqueMarkup, Tag, Window, local_name};
use crate::input::limit;
use crate::text::{Value, escape, names};
use quick_xml::errors::SyntaxError;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use std::io::BufRead;
use std::ops::Range;

/// The greatest number of elements in a record. It is more than a record can need, even with the
/// most sections and every field.
const MAX_NODES: usize = 100_000;

/// The reason why a record's XML cannot be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum XmlFault {
    Markup,
    Entity,
    TooDeep,
    ValueTooLong,
    RecordTooLong,
}

/// One element of a record.
pub struct Node {
    /// The position of the start tag, without its angle brackets, in the record's text.
    tag: Range<usize>,
    name: Range<usize>,
    /// The number of elements around it inside the record. It is zero for the record itself.
    pub depth: usize,
    pub line: u64,
    /// The element's own text, without that of its children. It is empty if the text is all blanks.
    pub text: Value,
    /// This is false if the record broke before this element ended.
    pub closed: bool,
}

impl Node {
    /// Returns the element's name without a namespace prefix. `source` is the record's text.
    #[inline]
    pub fn name<'a>(&self, source: &'a str) -> &'a str {
        source.get(self.name.clone()).unwrap_or_default()
    }

    #[inline]
    pub fn attribute(&self, source: &str, name: &str) -> Option<Value> {
        if self.tag.end == self.name.end {
            return None;
        }
        let tag =
            BytesStart::from_content(source.get(self.tag.clone())?, self.name.end - self.tag.start);
        let mut attributes = tag.attributes().flatten();
        attributes.find(|a| names::same(local_name(a.key.0), name)).map(|a| a.value.into())
    }
}

/// One record, with its text and its elements.
pub struct Element<'a> {
    pub source: &'a str,
    pub line: u64,
    /// This is false if the record is over the size limit, and `source` is only its start.
    pub whole: bool,
    /// The elements in document order, starting with the record itself. A broken record has only
    /// those before the break.
    pub nodes: &'a mut [Node],
    pub broken: Option<(u64, XmlFault)>,
    /// The `&` characters that were not escaped, and were read as text.
    pub bare_ampersands: Occurrences,
}

/// How often something occurred, and the line on which it first did.
#[derive(Clone, Copy, Default)]
pub struct Occurrences {
    pub count: u64,
    pub first_line: u64,
}

impl<'a> Element<'a> {
    pub fn name(&self) -> &'a str {
        Tag::at(self.source).map_or("", |tag| tag.name)
    }
}

/// The result of trying to parse a record.
pub(super) enum Parsed {
    /// The record was parsed, and has this length.
    Whole(usize),
    /// The record is broken at this offset.
    Broken(usize, XmlFault),
    /// The window ends inside the token at this offset.
    Incomplete(usize),
}

/// The parser of records. It reuses its buffers from one record to the next.
#[derive(Default)]
pub(super) struct Tree {
    nodes: Vec<Node>,
    open: Vec<usize>,
    bare_ampersands: Occurrences,
    pub has_dtd_entities: bool,
    /// True if the file has had the processing instruction that marks it as partial.
    pub is_marked_partial: bool,
    /// The content of the processing instruction that names the source of a rejects file.
    pub marked_source: Option<String>,
}

impl Tree {
    pub fn element<'a>(
        &'a mut self,
        source: &'a str,
        line: u64,
        broken: Option<(u64, XmlFault)>,
        whole: bool,
    ) -> Element<'a> {
        Element {
            source,
            line,
            whole,
            nodes: &mut self.nodes,
            broken,
            bare_ampersands: self.bare_ampersands,
        }
    }

    /// Parses the element at the start of `window`. It is on `line`, inside `depth` other elements.
    /// `interrupts` says which elements cannot occur inside it.
    pub fn parse(
        &mut self,
        window: Window,
        mut line: u64,
        depth: usize,
        interrupts: impl Fn(&str) -> bool,
    ) -> Parsed {
        let text = window.text;
        self.nodes.clear();
        self.open.clear();
        self.bare_ampersands = Occurrences::default();
        let mut reader = tokeniser(text);
        let position = |reader: &quick_xml::Reader<&[u8]>| text.len() - reader.get_ref().len();
        let mut counted = 0;
        loop {
            let rest = *reader.get_ref();
            let markup = reader.get_ref().trim_ascii_start();
            let is_between_tags = markup.first() == Some(&b'<') && self.has_no_text();
            if is_between_tags {
                reader.stream().consume(rest.len() - markup.len());
            }
            let at = position(&reader);
            if at > limit::RECORD_BYTES || self.nodes.len() > MAX_NODES {
                return Parsed::Broken(at, XmlFault::RecordTooLong);
            }
            line +=
                text.as_bytes()[counted..at].iter().filter(|&&byte| byte == b'\n').count() as u64;
            counted = at;
            if is_between_tags && let Some((name, value)) = text.get(at..).and_then(plain_field) {
                let span = at + 1..at + 1 + name.len();
                if let Err(fault) = self.open(name, span.clone(), span, line, depth, &interrupts) {
                    return Parsed::Broken(at, fault);
                }
                self.close_with(value);
                let length = "<></>".len() + 2 * name.len() + value.len();
                reader.stream().consume(length);
                counted += length;
                continue;
            }
            let ahead = Window { text: text.get(at..).unwrap_or_default(), ..window };
            if let Some(kind) = OpaqueMarkup::opened_by(ahead.text) {
                match markup::find_end(kind, ahead, &interrupts) {
                    MarkupEnd::Closed { content, length, .. } => match self.enclosed(kind, content)
                    {
                        Ok(()) => reader = tokeniser(&ahead.text[length..]),
                        Err(fault) => return Parsed::Broken(at, fault),
                    },
                    MarkupEnd::Unknown => return Parsed::Incomplete(at),
                    MarkupEnd::Stray | MarkupEnd::Runaway
                        if ahead.text.len() > limit::RECORD_BYTES =>
                    {
                        return Parsed::Broken(at, XmlFault::RecordTooLong);
                    }
                    MarkupEnd::Stray | MarkupEnd::Runaway => {
                        return Parsed::Broken(at, XmlFault::Markup);
                    }
                }
                continue;
            }
            let step = match reader.read_event() {
                Ok(Event::Start(tag)) => self.start(&tag, at, line, depth, &interrupts),
                Ok(Event::Empty(tag)) => {
                    self.start(&tag, at, line, depth, &interrupts).map(|()| self.close())
                }
                Ok(Event::End(tag)) => self.end(tag.name().0, text),
                Ok(Event::Text(piece)) => self.text(&piece, line),
                Ok(Event::GeneralRef(reference)) => self.reference(&reference, line),
                Ok(Event::Eof) => return Parsed::Incomplete(at),
                Err(error) if needs_more(&error, &text[at..]) => return Parsed::Incomplete(at),
                Ok(_) | Err(_) => Err(XmlFault::Markup),
            };
            match step {
                Err(fault) => return Parsed::Broken(at, fault),
                Ok(()) if self.open.is_empty() => {
                    return Parsed::Whole(position(&reader));
                }
                Ok(()) => {}
            }
        }
    }

    fn enclosed(&mut self, kind: OpaqueMarkup, content: &str) -> Result<(), XmlFault> {
        match (kind, markup::instruction(content)) {
            (OpaqueMarkup::Cdata, _) => self.append(content),
            (OpaqueMarkup::Comment, _) => Ok(()),
            (OpaqueMarkup::Instruction, ("xml", _)) => Err(XmlFault::Markup),
            (OpaqueMarkup::Instruction, (escape::CHARACTER_INSTRUCTION, code)) => {
                let code = u32::from_str_radix(code.trim(), 16).ok();
                self.append_char(code.and_then(char::from_u32).ok_or(XmlFault::Markup)?)
            }
            (OpaqueMarkup::Instruction, _) => {
                self.note_instruction(content);
                Ok(())
            }
        }
    }

    pub fn note_instruction(&mut self, content: &str) {
        let (target, rest) = markup::instruction(content);
        self.is_marked_partial |= names::same(target, super::PARTIAL_INSTRUCTION);
        if names::same(target, super::SOURCE_INSTRUCTION) {
            self.marked_source = Some(rest.to_owned());
        }
    }

    fn start(
        &mut self,
        tag: &BytesStart,
        at: usize,
        line: u64,
        outer_depth: usize,
        interrupts: impl Fn(&str) -> bool,
    ) -> Result<(), XmlFault> {
        if tag.contains('<') {
            return Err(XmlFault::Markup);
        }
        let qualified = tag.name().0;
        let start = at + 1;
        let name = local_name(qualified);
        let name_end = start + qualified.len();
        self.open(
            name,
            start..start + tag.len(),
            name_end - name.len()..name_end,
            line,
            outer_depth,
            interrupts,
        )
    }

    #[inline]
    fn open(
        &mut self,
        local_name: &str,
        tag: Range<usize>,
        name: Range<usize>,
        line: u64,
        outer_depth: usize,
        interrupts: impl Fn(&str) -> bool,
    ) -> Result<(), XmlFault> {
        let depth = self.open.len();
        if local_name.is_empty() || (depth > 0 && interrupts(local_name)) {
            return Err(XmlFault::Markup);
        }
        if outer_depth + depth >= limit::DEPTH {
            return Err(XmlFault::TooDeep);
        }
        self.open.push(self.nodes.len());
        self.nodes.push(Node { tag, name, depth, line, text: Value::default(), closed: false });
        Ok(())
    }

    fn end(&mut self, name: &str, source: &str) -> Result<(), XmlFault> {
        let open = self.innermost()?.name(source);
        if open != name && !names::same(open, local_name(name)) {
            return Err(XmlFault::Markup);
        }
        self.close();
        Ok(())
    }

    fn close(&mut self) {
        if let Some(index) = self.open.pop() {
            self.nodes[index].closed = true;
        }
    }

    #[inline]
    fn close_with(&mut self, value: &str) {
        if let Ok(node) = self.innermost()
            && !value.trim_ascii_start().is_empty()
        {
            node.text = value.into();
        }
        self.close();
    }

    fn text(&mut self, piece: &str, line: u64) -> Result<(), XmlFault> {
        if piece.bytes().all(|b| b.is_ascii_whitespace()) && self.has_no_text() {
            return Ok(());
        }
        if piece.starts_with('&') {
            self.count_ampersand(line);
        }
        self.append(piece)
    }

    fn reference(&mut self, reference: &BytesRef, line: u64) -> Result<(), XmlFault> {
        if let Some(text) = resolve_xml_entity(reference) {
            return self.append(text);
        }
        if let Ok(Some(c)) = reference.resolve_char_ref() {
            return self.append_char(c);
        }
        // `&eacute;` stands for a character that would be lost, so it is an error. In `R&D; Sales`
        // the ampersand is only text.
        let name = reference.trim_start_matches('#');
        let is_name = !name.is_empty()
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b));
        let is_word = name.len() > 1 && name.bytes().any(|b| b.is_ascii_lowercase());
        if is_name && (is_word || reference.is_char_ref() || self.has_dtd_entities) {
            return Err(XmlFault::Entity);
        }
        self.count_ampersand(line);
        ["&", reference, ";"].into_iter().try_for_each(|piece| self.append(piece))
    }

    fn count_ampersand(&mut self, line: u64) {
        if self.bare_ampersands.count == 0 {
            self.bare_ampersands.first_line = line;
        }
        self.bare_ampersands.count += 1;
    }

    fn append_char(&mut self, c: char) -> Result<(), XmlFault> {
        self.append(c.encode_utf8(&mut [0; 4]))
    }

    fn append(&mut self, piece: &str) -> Result<(), XmlFault> {
        let text = &mut self.innermost()?.text;
        if text.len() + piece.len() > limit::VALUE_BYTES {
            return Err(XmlFault::ValueTooLong);
        }
        text.push_str(piece);
        Ok(())
    }

    fn has_no_text(&self) -> bool {
        self.open.last().is_some_and(|&index| self.nodes[index].text.is_empty())
    }

    fn innermost(&mut self) -> Result<&mut Node, XmlFault> {
        self.open.last().map(|&index| &mut self.nodes[index]).ok_or(XmlFault::Markup)
    }
}

fn tokeniser(text: &str) -> quick_xml::Reader<&[u8]> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;
    reader.config_mut().allow_dangling_amp = true;
    reader
}

/// For each byte, whether it can be part of a simple element name.
static IS_NAME_BYTE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
        byte += 1;
    }
    table
};

/// Returns the name and value if `text` starts with a simple `<name>value</name>` on one line.
/// Nearly every element of a feed is like this, and reading it here is faster than reading three
/// tokens.
#[inline]
fn plain_field(text: &str) -> Option<(&str, &str)> {
    // Names and values are so short that a plain loop is faster than memchr.
    let [b'<', tag @ ..] = text.as_bytes() else { return None };
    let name = tag.iter().position(|&byte| !IS_NAME_BYTE[usize::from(byte)])?;
    let [b'>', rest @ ..] = &tag[name..] else { return None };
    let value = rest.iter().position(|byte| matches!(byte, b'<' | b'&' | b'\n'))?;
    let [b'<', b'/', end @ ..] = &rest[value..] else { return None };
    if end.get(name) != Some(&b'>') || end[..name] != tag[..name] || value > limit::VALUE_BYTES {
        return None;
    }
    Some((text.get(1..=name)?, text.get(name + 2..name + 2 + value)?))
}

/// Returns true if the token at the start of `rest` may be valid once more of the file has been
/// read.
pub(super) fn needs_more(error: &quick_xml::Error, rest: &str) -> bool {
    match error {
        quick_xml::Error::Syntax(SyntaxError::InvalidBangMarkup) => rest.len() < "<![CDATA[".len(),
        quick_xml::Error::Syntax(_) => true,
        _ => false,
    }
}
