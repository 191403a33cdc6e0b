//! Streams an XML file as records, and carries on after a broken one.
//!
//! A record is tokenised from a window that holds all of it. That is what allows recovery: a stray
//! `<` or quote makes a tokeniser run on into later records, and only a reader that still has the
//! text can go back for them.

mod element;
mod markup;

pub use element::{Breakage, Element, Node};

use super::text::is_padding;
use super::{InputError, Problem, Text, limit};
use crate::text::{Value, excerpt, names};
use element::{Parsed, Tree};
use markup::{Enclosure, Reach, Tag, Window};
use quick_xml::events::Event;

/// The target of the processing instruction that marks a file as leaving records out.
pub const PARTIAL_INSTRUCTION: &str = "file20-partial";
/// The one that names the source whose rejects these are.
pub const SOURCE_INSTRUCTION: &str = "file20-source";

/// Says which elements are records. One of lower or equal rank cannot stand inside another, so
/// its start tag means that the other's end tag is missing.
pub type Rank = fn(&str) -> Option<u8>;

/// What a file holds at the levels above its records.
pub enum Piece<'a> {
    Record(Element<'a>),
    Other(Other<'a>),
}

pub struct Other<'a> {
    pub kind: Kind<'a>,
    pub source: &'a str,
    pub line: u64,
    /// How many elements stand around it.
    pub depth: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind<'a> {
    Open(&'a str),
    Close,
    /// An end tag that closes nothing.
    StrayEnd(&'a str),
    /// Text, broken markup, or an instruction with records in it.
    Stray,
}

enum Markup {
    Record(u8),
    Open { length: usize, empty: bool },
    Close { name: Value, length: usize },
    Ignored { length: usize },
    Stray { length: usize },
    Runaway(Enclosure),
    Incomplete,
}

pub struct Scanner {
    text: Text,
    rank: Rank,
    /// The elements that are open around the records.
    open: Vec<Value>,
    /// The innermost of them was written `<x/>`.
    closing: bool,
    tree: Tree,
    /// How many of them stood around the last record.
    settled: usize,
    /// The window holds the end of the file.
    has_ended: bool,
    /// The length of the last piece, which stays in the window until the next call.
    lent: usize,
    /// The text of the last broken record.
    salvage: String,
}

impl Scanner {
    pub fn new(text: Text, rank: Rank) -> Self {
        let (open, tree, salvage) = Default::default();
        Self {
            text,
            rank,
            open,
            closing: false,
            settled: 1,
            has_ended: false,
            tree,
            lent: 0,
            salvage,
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
        self.text.consume(std::mem::take(&mut self.lent));
        if std::mem::take(&mut self.closing) {
            return Ok(Some(self.close(0)));
        }
        loop {
            // Inside the root, NULs are what a failed disk has left of something.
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
                    self.lent = length;
                    return Ok(Some(self.lend(Kind::Open(&self.open[depth]), depth)));
                }
                Markup::Close { name, length } => return Ok(Some(self.end_tag(&name, length))),
                Markup::Ignored { length } => self.text.consume(length),
                Markup::Stray { length } => {
                    self.lent = length;
                    return Ok(Some(self.lend(Kind::Stray, self.open.len())));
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
                Markup::Incomplete => drop(self.grow()?),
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

    fn lend<'a>(&'a self, kind: Kind<'a>, depth: usize) -> Piece<'a> {
        Piece::Other(Other {
            kind,
            source: &self.text.rest()[..self.lent],
            line: self.line(),
            depth,
        })
    }

    fn end_tag(&mut self, name: &str, length: usize) -> Piece<'_> {
        match self.open.iter().rposition(|open| names::same(open, name)) {
            Some(depth) if depth + 1 == self.open.len() => self.close(length),
            // An end tag that closes an outer element closes the inner ones first.
            Some(_) => self.close(0),
            // So does that of a record whose start tag was misspelt.
            None if self.open.len() > self.settled && (self.rank)(name).is_some() => self.close(0),
            None => {
                self.lent = length;
                self.lend(Kind::StrayEnd(self.tag_name()), self.open.len())
            }
        }
    }

    fn close(&mut self, length: usize) -> Piece<'_> {
        self.open.pop();
        self.settled = self.settled.min(self.open.len()).max(1);
        self.lent = length;
        self.lend(Kind::Close, self.open.len())
    }

    fn runaway(&self, kind: Enclosure) -> InputError {
        let (opener, closer) = (kind.opener(), kind.closer());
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

    /// Classifies what the window starts with.
    fn markup(&mut self) -> Markup {
        let (rest, is_final) = (self.text.rest(), self.is_final());
        if !rest.starts_with('<') {
            return Markup::Stray { length: rest.find('<').unwrap_or(rest.len()) };
        }
        if let Some(kind) = Enclosure::opened_by(rest) {
            let window = Window { text: rest, is_final, is_in_record: false };
            return match markup::reach(kind, window, |name| (self.rank)(name).is_some()) {
                Reach::Closed { length, .. } if kind == Enclosure::Comment => {
                    Markup::Ignored { length }
                }
                Reach::Closed { length, content, holds_records } => {
                    if kind == Enclosure::Instruction {
                        self.tree.note_instruction(content);
                    }
                    if holds_records {
                        Markup::Stray { length }
                    } else {
                        Markup::Ignored { length }
                    }
                }
                _ if !rest.contains(kind.closer()) => Markup::Incomplete,
                Reach::Unknown => Markup::Incomplete,
                Reach::Stray | Reach::Runaway => Markup::Runaway(kind),
            };
        }
        if rest.starts_with("<!") {
            let mut reader = quick_xml::Reader::from_str(rest);
            return match reader.read_event() {
                Ok(Event::DocType(dtd)) if self.open.is_empty() => {
                    self.tree.has_dtd_entities |= dtd.contains("ENTITY");
                    Markup::Ignored { length: reader.buffer_position() as usize }
                }
                _ if rest.len() < Enclosure::Cdata.opener().len() => Markup::Incomplete,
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
        // A tag cannot hold a `<`, so the search for its end stops at the next one.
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
        let (ranks, start) = (self.rank, self.text.line());
        let interrupts = |name: &str| ranks(name).is_some_and(|other| other <= rank);
        self.settled = self.open.len().max(1);
        let (at, breakage) = loop {
            let window =
                Window { text: self.text.rest(), is_final: self.is_final(), is_in_record: true };
            match self.tree.parse(window, start, self.open.len(), interrupts) {
                Parsed::Whole(length) => {
                    self.lent = length;
                    return Ok(self.tree.element(&self.text.rest()[..length], start, None, true));
                }
                Parsed::Broken(at, breakage) => break (at, breakage),
                Parsed::Incomplete(at) if window.text.len() > limit::RECORD_BYTES => {
                    break (at, Breakage::RecordTooLong);
                }
                Parsed::Incomplete(at) if self.has_ended => break (at, Breakage::Markup),
                Parsed::Incomplete(_) => drop(self.grow()?),
            }
        };
        let name = Value::from(self.tag_name());
        self.salvage.clear();
        self.keep(at.max(1));
        let line = self.text.line();
        self.skip_record(&name, interrupts)?;
        if let Some(root) = self.open.first().or(Some(&name))
            && self.text.rest().is_empty()
            && !self.salvage.ends_with('>')
        {
            return Err(self.cut_off(root));
        }
        let whole = self.salvage.len() <= limit::RECORD_BYTES;
        Ok(self.tree.element(&self.salvage, start, Some((line, breakage)), whole))
    }

    /// Skips to just after the record's end tag, or else to the next record or the end of the
    /// element around it.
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
            if let Some(kind) = Enclosure::opened_by(rest) {
                let window = Window { text: rest, is_final: self.is_final(), is_in_record: true };
                match markup::reach(kind, window, &interrupts) {
                    Reach::Closed { length, .. } => self.keep(length),
                    Reach::Stray => self.keep(1),
                    Reach::Runaway => return Err(self.runaway(kind)),
                    Reach::Unknown => drop(self.grow()?),
                }
                continue;
            }
            let start = &rest[..rest.floor_char_boundary(512)];
            let is_outer = |name| self.open.iter().any(|open| names::same(open, name));
            match Tag::at(start) {
                _ if start.is_empty() => return Ok(()),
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

    /// Consumes part of a broken record, keeping it for the rejects file while it fits.
    fn keep(&mut self, length: usize) {
        if self.salvage.len() <= limit::RECORD_BYTES {
            self.salvage.push_str(&self.text.rest()[..length]);
        }
        self.text.consume(length);
    }
}
