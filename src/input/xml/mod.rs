//! This module reads an XML file one record at a time, and continues after a record that is broken.
//!
//! Each record is parsed from a window of text that holds all of it. A stray `<` or quotation mark
//! makes a parser run on into later records. Because the text is still in the window, the scanner
//! can go back and read those records.

mod element;
mod markup;

pub use element::{Element, Node, XmlFault};

use super::text::is_padding;
use super::{InputError, Problem, Text, limit};
use crate::text::{Value, excerpt, names};
use element::{Parsed, Tree};
use markup::{MarkupEnd, OpaqueMarkup, Tag, Window};
use quick_xml::events::Event;

/// The name of the processing instruction that marks a file as holding only some of the patrons.
pub const PARTIAL_INSTRUCTION: &str = "file20-partial";
/// The name of the processing instruction that says which source a rejects file came from.
pub const SOURCE_INSTRUCTION: &str = "file20-source";

/// A function that returns the rank of an element that is a record, and `None` for other elements.
///
/// A record can contain only records with a higher number. Any other record's start tag shows that
/// an end tag is missing.
pub type Rank = fn(&str) -> Option<u8>;

/// One piece of an XML file: a whole record, or something that is outside the records.
pub enum Piece<'a> {
    Record(Element<'a>),
    Other(Other<'a>),
}

/// A tag or text that is outside the records.
pub struct Other<'a> {
    pub kind: Kind<'a>,
    pub source: &'a str,
    pub line: u64,
    /// The number of elements around it.
    pub depth: usize,
}

/// The kind of a piece that is outside the records.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind<'a> {
    Open(&'a str),
    Close,
    /// An end tag that has no start tag.
    StrayEnd(&'a str),
    /// Text, broken markup, or a processing instruction that contains records.
    Stray,
}

/// The kind of markup that the window starts with.
enum Markup {
    Record(u8),
    Open { length: usize, empty: bool },
    Close { name: Value, length: usize },
    Ignored { length: usize },
    Stray { length: usize },
    Runaway(OpaqueMarkup),
    Incomplete,
}

/// A reader that returns the pieces of an XML file in order.
pub struct Scanner {
    text: Text,
    rank: Rank,
    /// The names of the elements that are open around the records, the outermost first.
    open: Vec<Value>,
    /// True if the innermost open element was written as `<x/>`, so that the next piece must close
    /// it.
    closing: bool,
    tree: Tree,
    /// The number of elements that were open around the last record.
    record_depth: usize,
    /// True once the window holds the end of the file.
    has_ended: bool,
    /// The length of the last piece that was returned. The caller borrows it from the window until
    /// the next call.
    returned_length: usize,
    /// The text of the last broken record, which is kept for the rejects file.
    broken_text: String,
}

impl Scanner {
    pub fn new(text: Text, rank: Rank) -> Self {
        Self {
            text,
            rank,
            open: Vec::new(),
            closing: false,
            record_depth: 1,
            has_ended: false,
            tree: Tree::default(),
            returned_length: 0,
            broken_text: String::new(),
        }
    }

    pub fn error(&self, problem: Problem) -> InputError {
        self.text.error(problem)
    }

    pub fn line(&self) -> u64 {
        self.text.line()
    }

    pub fn marked_source(&self) -> Option<&str> {
        self.tree.marked_source.as_deref()
    }

    pub fn is_marked_partial(&self) -> bool {
        self.tree.is_marked_partial
    }

    pub fn next(&mut self) -> Result<Option<Piece<'_>>, InputError> {
        self.text.consume(std::mem::take(&mut self.returned_length));
        if std::mem::take(&mut self.closing) {
            return Ok(Some(self.close(0)));
        }
        loop {
            // NULs inside the root element are not skipped, because a failed disk may have written
            // them over a record.
            let is_blank = |c| is_padding(c) && (c != '\0' || self.open.is_empty());
            let rest = self.text.rest();
            self.text.consume(rest.len() - rest.trim_start_matches(is_blank).len());
            if self.text.rest().is_empty() {
                if self.grow()? {
                    continue;
                }
                return self.open.first().map_or(Ok(None), |root| Err(self.cut_off(root)));
            }
            match self.markup() {
                Markup::Record(rank) => return self.record(rank).map(|r| Some(Piece::Record(r))),
                Markup::Open { .. } if self.open.len() == limit::DEPTH => {
                    return Err(self.refuse("elements are nested more than 32 deep"));
                }
                Markup::Open { length, empty } => {
                    let depth = self.open.len();
                    self.closing = empty;
                    self.open.push(self.tag_name().into());
                    self.returned_length = length;
                    return Ok(Some(self.other_piece(Kind::Open(&self.open[depth]), depth)));
                }
                Markup::Close { name, length } => return Ok(Some(self.end_tag(&name, length))),
                Markup::Ignored { length } => self.text.consume(length),
                Markup::Stray { length } => {
                    self.returned_length = length;
                    return Ok(Some(self.other_piece(Kind::Stray, self.open.len())));
                }
                Markup::Runaway(kind) => return Err(self.runaway(kind)),
                Markup::Incomplete if self.text.rest().len() > limit::RECORD_BYTES => {
                    return Err(
                        self.refuse("a tag or comment starts here and is not closed within 4 MiB")
                    );
                }
                Markup::Incomplete if self.has_ended => {
                    let inside = "a tag or comment that starts there".to_owned();
                    return Err(self.error(Problem::CutOff { line: self.line(), inside }));
                }
                Markup::Incomplete => {
                    self.grow()?;
                }
            }
        }
    }

    fn grow(&mut self) -> Result<bool, InputError> {
        self.has_ended = !self.text.grow()?;
        Ok(!self.has_ended)
    }

    fn is_final(&self) -> bool {
        self.has_ended || self.text.rest().len() > limit::RECORD_BYTES
    }

    fn tag_name(&self) -> &str {
        Tag::at(self.text.rest()).map_or("", |tag| tag.name)
    }

    fn other_piece<'a>(&'a self, kind: Kind<'a>, depth: usize) -> Piece<'a> {
        Piece::Other(Other {
            kind,
            source: &self.text.rest()[..self.returned_length],
            line: self.line(),
            depth,
        })
    }

    fn end_tag(&mut self, name: &str, length: usize) -> Piece<'_> {
        match self.open.iter().rposition(|open| names::same(open, name)) {
            Some(depth) if depth + 1 == self.open.len() => self.close(length),
            // An end tag that closes an outer element first closes the inner ones.
            Some(_) => self.close(0),
            // The end tag of a record also closes an element that was opened since the last record.
            // That element is probably the record's own start tag, misspelt.
            None if self.open.len() > self.record_depth && (self.rank)(name).is_some() => {
                self.close(0)
            }
            None => {
                self.returned_length = length;
                self.other_piece(Kind::StrayEnd(self.tag_name()), self.open.len())
            }
        }
    }

    fn close(&mut self, length: usize) -> Piece<'_> {
        self.open.pop();
        self.record_depth = self.record_depth.min(self.open.len()).max(1);
        self.returned_length = length;
        self.other_piece(Kind::Close, self.open.len())
    }

    fn runaway(&self, kind: OpaqueMarkup) -> InputError {
        let opener = kind.opener();
        let closer = kind.closer();
        let what = format!(
            "the {opener} here has no {closer} of its own, so it is not clear whether the records \
             after it are meant to be loaded. Close it, or write its < as &lt;"
        );
        self.error(Problem::Line { line: self.line(), what })
    }

    fn cut_off(&self, root: &str) -> InputError {
        self.error(Problem::CutOff {
            line: self.text.line(),
            inside: format!("<{}>", excerpt(root)),
        })
    }

    fn refuse(&self, what: &str) -> InputError {
        let what = format!("{what}. Check the program that wrote the file");
        self.error(Problem::Line { line: self.text.line(), what })
    }

    /// Works out which kind of markup the window starts with.
    fn markup(&mut self) -> Markup {
        let rest = self.text.rest();
        let is_final = self.is_final();
        if !rest.starts_with('<') {
            return Markup::Stray { length: rest.find('<').unwrap_or(rest.len()) };
        }
        if let Some(kind) = OpaqueMarkup::opened_by(rest) {
            let window = Window { text: rest, is_final, is_in_record: false };
            return match markup::find_end(kind, window, |name| (self.rank)(name).is_some()) {
                MarkupEnd::Closed { length, .. } if kind == OpaqueMarkup::Comment => {
                    Markup::Ignored { length }
                }
                MarkupEnd::Closed { length, content, holds_records } => {
                    if kind == OpaqueMarkup::Instruction {
                        self.tree.note_instruction(content);
                    }
                    if holds_records {
                        Markup::Stray { length }
                    } else {
                        Markup::Ignored { length }
                    }
                }
                MarkupEnd::Stray | MarkupEnd::Runaway if rest.contains(kind.closer()) => {
                    Markup::Runaway(kind)
                }
                MarkupEnd::Stray | MarkupEnd::Runaway | MarkupEnd::Unknown => Markup::Incomplete,
            };
        }
        if rest.starts_with("<!") {
            let mut reader = quick_xml::Reader::from_str(rest);
            return match reader.read_event() {
                Ok(Event::DocType(dtd)) if self.open.is_empty() => {
                    self.tree.has_dtd_entities |= dtd.contains("ENTITY");
                    Markup::Ignored { length: reader.buffer_position() as usize }
                }
                _ if rest.len() < OpaqueMarkup::Cdata.opener().len() => Markup::Incomplete,
                Err(error) if self.open.is_empty() && element::needs_more(&error, rest) => {
                    Markup::Incomplete
                }
                _ => Markup::Stray { length: 1 },
            };
        }
        let Some(Tag { name, closes }) = Tag::at(rest) else {
            return Markup::Incomplete;
        };
        if !closes && let Some(rank) = (self.rank)(name) {
            return Markup::Record(rank);
        }
        // A tag cannot contain a `<`, so the search for its end stops at the next one.
        let next = rest[1..].find('<').map(|at| at + 1);
        let tag = &rest[..next.unwrap_or(rest.len())];
        let mut parser = quick_xml::parser::ElementParser::default();
        match quick_xml::parser::Parser::feed(&mut parser, tag.as_bytes()) {
            None if next.is_none() => Markup::Incomplete,
            None => Markup::Stray { length: 1 },
            Some(_) if name.is_empty() => Markup::Stray { length: 1 },
            Some(end) if closes => Markup::Close { name: name.into(), length: end + 1 },
            Some(end) => Markup::Open { length: end + 1, empty: tag[..end].ends_with('/') },
        }
    }

    fn record(&mut self, rank: u8) -> Result<Element<'_>, InputError> {
        let ranks = self.rank;
        let start = self.text.line();
        let interrupts = |name: &str| ranks(name).is_some_and(|other| other <= rank);
        self.record_depth = self.open.len().max(1);
        let (at, fault) = loop {
            let window =
                Window { text: self.text.rest(), is_final: self.is_final(), is_in_record: true };
            match self.tree.parse(window, start, self.open.len(), interrupts) {
                Parsed::Whole(length) => {
                    self.returned_length = length;
                    return Ok(self.tree.element(&self.text.rest()[..length], start, None, true));
                }
                Parsed::Broken(at, fault) => break (at, fault),
                Parsed::Incomplete(at) if window.text.len() > limit::RECORD_BYTES => {
                    break (at, XmlFault::RecordTooLong);
                }
                Parsed::Incomplete(at) if self.has_ended => break (at, XmlFault::Markup),
                Parsed::Incomplete(_) => {
                    self.grow()?;
                }
            }
        };
        let name = Value::from(self.tag_name());
        self.broken_text.clear();
        self.keep(at.max(1));
        let line = self.text.line();
        self.skip_record(&name, interrupts)?;
        if let Some(root) = self.open.first().or(Some(&name))
            && self.text.rest().is_empty()
            && !self.broken_text.ends_with('>')
        {
            return Err(self.cut_off(root));
        }
        let whole = self.broken_text.len() <= limit::RECORD_BYTES;
        Ok(self.tree.element(&self.broken_text, start, Some((line, fault)), whole))
    }

    /// Skips the rest of a broken record. It stops after the record's end tag, or else at the next
    /// record or at the end of the element around it.
    fn skip_record(
        &mut self,
        record: &str,
        interrupts: impl Fn(&str) -> bool,
    ) -> Result<(), InputError> {
        loop {
            let rest = self.text.rest();
            self.keep(rest.find('<').unwrap_or(rest.len()));
            if self.text.rest().len() < 512 && self.grow()? {
                continue;
            }
            let rest = self.text.rest();
            if let Some(kind) = OpaqueMarkup::opened_by(rest) {
                let window = Window { text: rest, is_final: self.is_final(), is_in_record: true };
                match markup::find_end(kind, window, &interrupts) {
                    MarkupEnd::Closed { length, .. } => self.keep(length),
                    MarkupEnd::Stray => self.keep(1),
                    MarkupEnd::Runaway => return Err(self.runaway(kind)),
                    MarkupEnd::Unknown => {
                        self.grow()?;
                    }
                }
                continue;
            }
            let start = &rest[..rest.floor_char_boundary(512)];
            let is_outer = |name| self.open.iter().any(|open| names::same(open, name));
            if start.is_empty() {
                return Ok(());
            }
            match Tag::at(start) {
                Some(Tag { name, closes: false }) if interrupts(name) => return Ok(()),
                Some(Tag { name, closes: true }) if is_outer(name) => return Ok(()),
                Some(Tag { name, closes: true }) if names::same(name, record) => {
                    let end = start[1..].find(['<', '>']).map_or(1, |at| at + 1);
                    self.keep(end + usize::from(start[end..].starts_with('>')));
                    return Ok(());
                }
                _ => self.keep(1),
            }
        }
    }

    /// Consumes part of a broken record. The text is kept for the rejects file, up to the limit on
    /// a record's size.
    fn keep(&mut self, length: usize) {
        if self.broken_text.len() <= limit::RECORD_BYTES {
            self.broken_text.push_str(&self.text.rest()[..length]);
        }
        self.text.consume(length);
    }
}
