//! This module reads PLIF XML and segment XML.
//!
//! A record is usually a `<patron-record>` element. Some feeds have no such wrapper, and there each
//! z303 section starts a new record.

use super::segments::{SectionBuilder, Slot};
use super::stray_xml::{LostPart, StrayXml};
use super::vocabulary::{VOCABULARIES, Vocabulary, is_of_person, rank, vocabulary};
use super::{Incompleteness, Reader, Stop};
use crate::input::xml::{Element, Kind, Node, Other, Piece, Scanner};
use crate::input::{Problem, Text, limit};
use crate::layout::tables::{matching, z303};
use crate::message::{LocatedMessage, MessageId, Tally, broken_xml, message};
use crate::patron::markup::{EXACT, FLAT_LINE, RECORD, ROOT};
use crate::patron::record::{Record, Section};
use crate::text::{excerpt, names};

/// A record whose sections are still being collected.
#[derive(Default)]
struct Pending {
    line: u64,
    /// The number of elements around the record. A record without a wrapper ends when the innermost
    /// of them does.
    depth: usize,
    sections: Vec<Section>,
    unreadable: Option<LocatedMessage>,
    bytes: usize,
    /// The record's text. It is `None` if the text is not wanted, or is too long to keep.
    source: Option<String>,
}

impl Pending {
    fn new(line: u64, keeps_source: bool) -> Self {
        Self {
            line,
            sections: Vec::with_capacity(8),
            source: keeps_source.then(String::new),
            ..Self::default()
        }
    }

    /// Adds stray XML to the record, and rejects the record because one of its start tags is
    /// broken.
    fn add_stray_xml(&mut self, stray: &StrayXml) {
        self.bytes += stray.source.len();
        match &mut self.source {
            Some(kept) if self.bytes <= limit::RECORD_BYTES => kept.extend([&stray.source, "\n"]),
            _ => self.source = None,
        }
        self.unreadable.get_or_insert(message!(BROKEN_START_TAG).at(stray.line));
    }

    /// Adds the sections in `element`. `depth` is 1 if the element is a whole record, and 0 if it
    /// is one section of a record without a wrapper.
    fn add(&mut self, element: Element, depth: usize, tally: &mut Tally) {
        let Element { source, nodes, .. } = element;
        self.bytes += source.len();
        let is_too_long = !element.whole || self.bytes > limit::RECORD_BYTES;
        match &mut self.source {
            Some(kept) if !is_too_long => kept.extend([source, "\n"]),
            _ => self.source = None,
        }
        if let Some((line, fault)) = element.broken {
            // An unknown element name may be part of a PIN, so the message quotes only a known one.
            let is_known = |name: &&str| {
                rank(name).is_some() || VOCABULARIES.iter().any(|v| v.slot(name).is_some())
            };
            let mut open =
                nodes.iter().rev().filter(|node| !node.closed).map(|node| node.name(source));
            self.unreadable
                .get_or_insert(broken_xml(fault, open.find(is_known).unwrap_or(RECORD)).at(line));
        } else if is_too_long {
            self.unreadable.get_or_insert(message!(RECORD_TOO_LONG).at(self.line));
        }
        tally.add(
            MessageId::BARE_AMPERSAND,
            element.bare_ampersands.first_line,
            element.bare_ampersands.count,
        );
        for group in nodes.chunk_by_mut(|_, next| next.depth > depth) {
            let Some((head, children)) = group.split_first_mut() else {
                continue;
            };
            let name = head.name(source);
            if head.depth < depth {
                // This is the wrapper itself.
                tally.add(MessageId::STRAY_TEXT, head.line, u64::from(!head.text.is_empty()));
                continue;
            }
            match vocabulary(name) {
                Some(_) if self.sections.len() == limit::SECTIONS => {
                    self.unreadable.get_or_insert(message!(TOO_MANY_SECTIONS).at(head.line));
                }
                Some(_) if is_too_long && !self.sections.is_empty() => {}
                Some(vocabulary) => {
                    self.sections.push(section(vocabulary, head, children, source, tally));
                }
                None if element.broken.is_some() => {}
                None => unknown(name, head.line, VOCABULARIES.iter().map(|v| v.name), tally),
            }
        }
    }
}

fn section(
    vocabulary: &'static Vocabulary,
    head: &Node,
    children: &mut [Node],
    source: &str,
    tally: &mut Tally,
) -> Section {
    let mut builder = SectionBuilder::new(vocabulary.table, head.line, children.len());
    tally.add(MessageId::STRAY_TEXT, head.line, u64::from(!head.text.is_empty()));
    for group in children.chunk_by_mut(|_, next| next.depth > head.depth + 1) {
        let Some((node, inner)) = group.split_first_mut().filter(|(node, _)| node.closed) else {
            continue;
        };
        let name = node.name(source);
        let Some(slot) = vocabulary.slot(name) else {
            unknown(name, node.line, vocabulary.children.keys().map(String::as_str), tally);
            continue;
        };
        if !inner.is_empty() {
            tally.add_about(MessageId::MARKUP_IN_VALUE, &names::canonical(name), node.line, || "");
        }
        // If the element holds nothing but other elements, it is left out. Reading it as empty
        // would clear the stored value.
        if inner.is_empty() || !node.text.is_empty() {
            builder.set(slot, std::mem::take(&mut node.text), node.line);
        }
        if node.attribute(source, EXACT).is_some() {
            builder.mark_exact(slot);
        }
    }
    builder.finish(tally)
}

fn unknown<'a>(name: &str, line: u64, known: impl IntoIterator<Item = &'a str>, tally: &mut Tally) {
    match VOCABULARIES.iter().find(|vocabulary| vocabulary.slot(name).is_some()) {
        Some(home) => tally.add_about(MessageId::MISPLACED_ELEMENT, name, line, || home.name),
        None if vocabulary(name).is_some() => {
            tally.add_about(MessageId::MISPLACED_ELEMENT, name, line, || RECORD);
        }
        None => {
            tally.add_about(MessageId::UNKNOWN_ELEMENT, name, line, || names::nearest(name, known))
        }
    }
}

/// The reader's position in an XML file.
struct Place {
    /// The current record, if it has no wrapper. It ends when the next one begins.
    unwrapped: Option<Pending>,
    stray: StrayXml,
    /// The number of elements that are open.
    depth: usize,
    /// The number of elements around the records.
    level: usize,
}

impl Reader<'_> {
    pub(super) fn xml(&mut self, text: Text) -> Result<(), Stop> {
        let mut scanner = Scanner::new(text, rank);
        let mut place = Place { unwrapped: None, stray: StrayXml::default(), depth: 0, level: 1 };
        let mut has_root = false;
        while let Some(piece) = scanner.next()? {
            let foreign = match piece {
                Piece::Record(element) if place.depth > 0 => {
                    if place.stray.lost_part == LostPart::Structure && self.has_begun(&place) {
                        self.note_incompleteness(Incompleteness::Skipped(place.stray.line));
                    }
                    self.handle_stray_xml(&mut place)?;
                    place.level = place.depth;
                    self.element(element, place.depth, &mut place.unwrapped)?;
                    continue;
                }
                Piece::Record(element) => element.name().to_owned(),
                Piece::Other(Other { kind: Kind::Open(name), depth: 0, .. }) if !is_root(name) => {
                    name.to_owned()
                }
                Piece::Other(other) => {
                    self.between_records(&other, &mut place)?;
                    has_root |= place.depth > 0;
                    continue;
                }
            };
            let what = format!(
                "<{}> stands where the root element <{ROOT}> should. {NOT_A_FEED}",
                excerpt(&foreign)
            );
            return Err(scanner.error(Problem::Line { line: scanner.line(), what }).into());
        }
        if !has_root {
            return Err(scanner
                .error(Problem::CutOff { line: scanner.line(), inside: "its heading".to_owned() })
                .into());
        }
        self.handle_stray_xml(&mut place)?;
        self.note_source(scanner.marked_source());
        if scanner.is_marked_partial() {
            self.note_incompleteness(Incompleteness::MarkedPartial);
        }
        self.finish(place.unwrapped, true)
    }

    fn has_begun(&self, place: &Place) -> bool {
        self.last.record > 0 || place.unwrapped.is_some()
    }

    fn between_records(&mut self, piece: &Other, place: &mut Place) -> Result<(), Stop> {
        place.stray.add(piece, place.level);
        match piece.kind {
            Kind::Open(name) => {
                if piece.depth == 1 {
                    unknown(name, piece.line, [RECORD], &mut self.tally);
                }
                place.depth = piece.depth + 1;
            }
            Kind::Close => {
                place.depth = piece.depth;
                if place.depth < place.level {
                    self.handle_stray_xml(place)?;
                    self.finish(
                        place.unwrapped.take_if(|pending| pending.depth > piece.depth),
                        true,
                    )?;
                    place.level = place.depth.max(1);
                }
            }
            Kind::Stray | Kind::StrayEnd(_) => {
                self.tally.add(
                    MessageId::STRAY_TEXT,
                    piece.line,
                    u64::from(piece.depth <= place.level),
                );
            }
        }
        Ok(())
    }

    /// Deals with the stray XML since the last record. It rejects the record that the XML belongs
    /// to, or else notes that a record may have been lost.
    fn handle_stray_xml(&mut self, place: &mut Place) -> Result<(), Stop> {
        let stray = std::mem::take(&mut place.stray);
        if stray.lost_part == LostPart::Person {
            // A new record starts here, so that the following sections are not added to the
            // previous patron.
            let mut person = SectionBuilder::new(&z303::TABLE, stray.line, 1);
            person.set(Slot::Field(matching::ID), stray.match_id.clone(), stray.line);
            let mut pending =
                Pending { depth: place.level, ..Pending::new(stray.line, self.keeps_source) };
            pending.sections.push(person.finish(&mut self.tally));
            self.finish(place.unwrapped.replace(pending), true)?;
        }
        match &mut place.unwrapped {
            Some(pending) if stray.lost_part >= LostPart::Section => pending.add_stray_xml(&stray),
            _ if stray.lost_part >= LostPart::Unknown => {
                self.note_incompleteness(Incompleteness::Skipped(stray.line))
            }
            _ => {}
        }
        self.finish(place.unwrapped.take_if(|_| stray.lost_part == LostPart::RecordEnd), true)
    }

    fn element(
        &mut self,
        element: Element,
        depth: usize,
        unwrapped: &mut Option<Pending>,
    ) -> Result<(), Stop> {
        let name = element.name();
        let line = element.line;
        let Some(vocabulary) = vocabulary(name) else {
            self.finish(unwrapped.take(), true)?;
            if let ([node], None, true) =
                (&*element.nodes, element.broken, names::same(name, FLAT_LINE))
            {
                let record = self.embedded_flat_record(&node.text, line);
                return self.emit(record, element.source.len());
            }
            let mut pending = Pending::new(line, self.keeps_source);
            pending.add(element, 1, &mut self.tally);
            return self.finish(Some(pending), false);
        };
        let holds_person =
            || element.nodes.iter().any(|node| is_of_person(node.name(element.source)));
        if *vocabulary.table == z303::TABLE || (element.broken.is_some() && holds_person()) {
            self.finish(
                unwrapped.replace(Pending { depth, ..Pending::new(line, self.keeps_source) }),
                true,
            )?;
        }
        match unwrapped {
            Some(pending) => pending.add(element, 0, &mut self.tally),
            None => {
                unknown(name, line, [], &mut self.tally);
                self.note_incompleteness(Incompleteness::Skipped(line));
            }
        }
        Ok(())
    }

    fn finish(&mut self, pending: Option<Pending>, needs_wrapper: bool) -> Result<(), Stop> {
        let Some(Pending { line, sections, unreadable, bytes, source, .. }) = pending else {
            return Ok(());
        };
        let source = source
            .map(|xml| if needs_wrapper { format!("<{RECORD}>\n{xml}</{RECORD}>\n") } else { xml });
        let record = Record { unreadable, source, ..Record::new(self.next_origin(line), sections) };
        self.emit(record, bytes)
    }
}

pub const NOT_A_FEED: &str = "Check that this is a PLIF feed";

fn is_root(name: &str) -> bool {
    names::same(name, ROOT) || names::same(name, "update-bor")
}
