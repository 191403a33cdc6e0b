//! One record of an XML file, as a flat list of its elements.

use super::markup::{self, Enclosure, Reach, Tag, Window, local_name};
use crate::input::limit;
use crate::text::{Value, escape, names};
use quick_xml::errors::SyntaxError;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use std::io::BufRead;
use std::ops::Range;

/// More than a record with the most sections, each with every field, can have.
const MOST_NODES: usize = 100_000;

/// Why a record cannot be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breakage {
    Markup,
    Entity,
    TooDeep,
    ValueTooLong,
    RecordTooLong,
}

pub struct Node {
    /// The start tag between its brackets, within the record's source.
    tag: Range<usize>,
    name: Range<usize>,
    /// Zero for the record itself.
    pub depth: usize,
    pub line: u64,
    /// Its own text, without its children's. Empty if that is all blanks.
    pub text: Value,
    /// False where the record broke inside this element.
    pub closed: bool,
}

impl Node {
    /// Its name, without a namespace prefix.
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

/// A record: its elements in document order, itself first.
pub struct Element<'a> {
    pub source: &'a str,
    pub line: u64,
    /// False if `source` is only the start of a record that is over the limit.
    pub whole: bool,
    /// For a broken record, those before the break.
    pub nodes: &'a mut [Node],
    pub broken: Option<(u64, Breakage)>,
    /// Each `&` that was taken as text.
    pub bare_ampersands: Sightings,
}

#[derive(Clone, Copy, Default)]
pub struct Sightings {
    pub count: u64,
    pub first_line: u64,
}

impl<'a> Element<'a> {
    pub fn name(&self) -> &'a str {
        Tag::at(self.source).map_or("", |tag| tag.name)
    }
}

pub(super) enum Parsed {
    /// With its length.
    Whole(usize),
    /// With the offset of the token at fault.
    Broken(usize, Breakage),
    /// With the offset of the token that the window ends in.
    Incomplete(usize),
}

/// The buffers that records are parsed into.
#[derive(Default)]
pub(super) struct Tree {
    nodes: Vec<Node>,
    open: Vec<usize>,
    bare_ampersands: Sightings,
    pub has_dtd_entities: bool,
    /// Whether the file has had the instruction that marks it as partial.
    pub is_marked_partial: bool,
    /// The content of the instruction that names a rejects file's source.
    pub marked_source: Option<String>,
}

impl Tree {
    pub fn element<'a>(
        &'a mut self,
        source: &'a str,
        line: u64,
        broken: Option<(u64, Breakage)>,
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

    /// Parses the element that `window` starts with, which stands on `line` inside `depth` others.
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
        self.bare_ampersands = Sightings::default();
        let mut reader = tokeniser(text);
        let position = |reader: &quick_xml::Reader<&[u8]>| text.len() - reader.get_ref().len();
        let mut counted = 0;
        loop {
            let (rest, markup) = (*reader.get_ref(), reader.get_ref().trim_ascii_start());
            let is_between_tags = markup.first() == Some(&b'<') && self.has_no_text();
            if is_between_tags {
                reader.stream().consume(rest.len() - markup.len());
            }
            let at = position(&reader);
            if at > limit::RECORD_BYTES || self.nodes.len() > MOST_NODES {
                return Parsed::Broken(at, Breakage::RecordTooLong);
            }
            line +=
                text.as_bytes()[counted..at].iter().filter(|&&byte| byte == b'\n').count() as u64;
            counted = at;
            if is_between_tags && let Some((name, value)) = text.get(at..).and_then(plain_field) {
                let span = at + 1..at + 1 + name.len();
                if let Err(breakage) = self.open(name, span.clone(), span, line, depth, &interrupts)
                {
                    return Parsed::Broken(at, breakage);
                }
                self.close_with(value);
                let length = "<></>".len() + 2 * name.len() + value.len();
                reader.stream().consume(length);
                counted += length;
                continue;
            }
            let ahead = Window { text: text.get(at..).unwrap_or_default(), ..window };
            if let Some(kind) = Enclosure::opened_by(ahead.text) {
                match markup::reach(kind, ahead, &interrupts) {
                    Reach::Closed { content, length, .. } => match self.enclosed(kind, content) {
                        Ok(()) => reader = tokeniser(&ahead.text[length..]),
                        Err(breakage) => return Parsed::Broken(at, breakage),
                    },
                    Reach::Unknown => return Parsed::Incomplete(at),
                    Reach::Stray | Reach::Runaway if ahead.text.len() > limit::RECORD_BYTES => {
                        return Parsed::Broken(at, Breakage::RecordTooLong);
                    }
                    Reach::Stray | Reach::Runaway => return Parsed::Broken(at, Breakage::Markup),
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
                Ok(_) | Err(_) => Err(Breakage::Markup),
            };
            match step {
                Err(breakage) => return Parsed::Broken(at, breakage),
                Ok(()) if self.open.is_empty() => {
                    return Parsed::Whole(position(&reader));
                }
                Ok(()) => {}
            }
        }
    }

    fn enclosed(&mut self, kind: Enclosure, content: &str) -> Result<(), Breakage> {
        match (kind, markup::instruction(content)) {
            (Enclosure::Cdata, _) => self.append(content),
            (Enclosure::Comment, _) => Ok(()),
            (Enclosure::Instruction, ("xml", _)) => Err(Breakage::Markup),
            (Enclosure::Instruction, (escape::CHARACTER_INSTRUCTION, code)) => {
                let code = u32::from_str_radix(code.trim(), 16).ok();
                self.append_char(code.and_then(char::from_u32).ok_or(Breakage::Markup)?)
            }
            (Enclosure::Instruction, _) => {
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
    ) -> Result<(), Breakage> {
        if tag.contains('<') {
            return Err(Breakage::Markup);
        }
        let (qualified, start) = (tag.name().0, at + 1);
        let (name, name_end) = (local_name(qualified), start + qualified.len());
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
    ) -> Result<(), Breakage> {
        let depth = self.open.len();
        if local_name.is_empty() || (depth > 0 && interrupts(local_name)) {
            return Err(Breakage::Markup);
        }
        if outer_depth + depth >= limit::DEPTH {
            return Err(Breakage::TooDeep);
        }
        self.open.push(self.nodes.len());
        self.nodes.push(Node { tag, name, depth, line, text: Value::default(), closed: false });
        Ok(())
    }

    fn end(&mut self, name: &str, source: &str) -> Result<(), Breakage> {
        let open = self.innermost()?.name(source);
        if open != name && !names::same(open, local_name(name)) {
            return Err(Breakage::Markup);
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

    fn text(&mut self, piece: &str, line: u64) -> Result<(), Breakage> {
        if piece.bytes().all(|b| b.is_ascii_whitespace()) && self.has_no_text() {
            return Ok(());
        }
        if piece.starts_with('&') {
            self.count_ampersand(line);
        }
        self.append(piece)
    }

    fn reference(&mut self, reference: &BytesRef, line: u64) -> Result<(), Breakage> {
        if let Some(text) = resolve_xml_entity(reference) {
            return self.append(text);
        }
        if let Ok(Some(c)) = reference.resolve_char_ref() {
            return self.append_char(c);
        }
        // `&eacute;` stands for a character that would be lost. `R&D; Sales` is a bare ampersand.
        let name = reference.trim_start_matches('#');
        let is_name = !name.is_empty()
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b));
        let is_word = name.len() > 1 && name.bytes().any(|b| b.is_ascii_lowercase());
        if is_name && (is_word || reference.is_char_ref() || self.has_dtd_entities) {
            return Err(Breakage::Entity);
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

    fn append_char(&mut self, c: char) -> Result<(), Breakage> {
        self.append(c.encode_utf8(&mut [0; 4]))
    }

    fn append(&mut self, piece: &str) -> Result<(), Breakage> {
        let text = &mut self.innermost()?.text;
        if text.len() + piece.len() > limit::VALUE_BYTES {
            return Err(Breakage::ValueTooLong);
        }
        text.push_str(piece);
        Ok(())
    }

    fn has_no_text(&self) -> bool {
        self.open.last().is_some_and(|&index| self.nodes[index].text.is_empty())
    }

    fn innermost(&mut self) -> Result<&mut Node, Breakage> {
        self.open.last().map(|&index| &mut self.nodes[index]).ok_or(Breakage::Markup)
    }
}

fn tokeniser(text: &str) -> quick_xml::Reader<&[u8]> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;
    reader.config_mut().allow_dangling_amp = true;
    reader
}

/// The bytes of a name that has no prefix and no attributes after it.
static IS_NAME_BYTE: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
        byte += 1;
    }
    table
};

/// The name and value of the `<name>value</name>` that `text` starts with, if it is no more than
/// that, on one line. Nearly every element of a feed is, and taking it whole spares the tokeniser three tokens.
#[inline]
fn plain_field(text: &str) -> Option<(&str, &str)> {
    // Names and values are so short that a plain loop beats a call to memchr.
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

/// Whether more of the file could mend the token that `rest` starts with.
pub(super) fn needs_more(error: &quick_xml::Error, rest: &str) -> bool {
    match error {
        quick_xml::Error::Syntax(SyntaxError::InvalidBangMarkup) => rest.len() < "<![CDATA[".len(),
        quick_xml::Error::Syntax(_) => true,
        _ => false,
    }
}
