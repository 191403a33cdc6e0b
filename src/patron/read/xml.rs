//! PLIF XML and segment XML.

use super::debris::{Debris, Remains};
use super::segments::{SectionBuilder, Slot};
use super::vocabulary::{VOCABULARIES, Vocabulary, is_of_person, rank, vocabulary};
use super::{Gap, Reader, Stop};
use crate::input::xml::{Element, Kind, Node, Other, Piece, Scanner};
use crate::input::{Problem, Text, limit};
use crate::layout::tables::{matching, z303};
use crate::message::{Msg, Remark, Tally, broken_xml, note};
use crate::patron::record::{Record, Section};
use crate::patron::write::plif::{EXACT, FLAT_LINE, RECORD, ROOT};
use crate::text::{excerpt, names};

/// A record as far as it has been read.
#[derive(Default)]
struct Pending {
    line: u64,
    /// How many elements stand around it. One that has no wrapper ends when the innermost does.
    depth: usize,
    sections: Vec<Section>,
    unreadable: Option<Remark>,
    bytes: usize,
    /// `None` if it is not wanted, or is too long to keep.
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

    /// Rejects the record for a start tag that is broken.
    fn add_debris(&mut self, debris: &Debris) {
        self.bytes += debris.source.len();
        match &mut self.source {
            Some(kept) if self.bytes <= limit::RECORD_BYTES => kept.extend([&debris.source, "\n"]),
            _ => self.source = None,
        }
        self.unreadable.get_or_insert(note!(BROKEN_START_TAG).at(debris.line));
    }

    /// Takes in a whole record (`depth` 1), or one section of a record with no wrapper (`depth` 0).
    fn add(&mut self, element: Element, depth: usize, tally: &mut Tally) {
        let Element { source, nodes, .. } = element;
        self.bytes += source.len();
        let is_too_long = !element.whole || self.bytes > limit::RECORD_BYTES;
        match &mut self.source {
            Some(kept) if !is_too_long => kept.extend([source, "\n"]),
            _ => self.source = None,
        }
        if let Some((line, breakage)) = element.broken {
            // An unknown name may be a piece of a PIN, so only a known one is quoted.
            let is_known = |name: &&str| {
                rank(name).is_some() || VOCABULARIES.iter().any(|v| v.slot(name).is_some())
            };
            let mut open =
                nodes.iter().rev().filter(|node| !node.closed).map(|node| node.name(source));
            self.unreadable.get_or_insert(
                broken_xml(breakage, open.find(is_known).unwrap_or(RECORD)).at(line),
            );
        } else if is_too_long {
            self.unreadable.get_or_insert(note!(RECORD_TOO_LONG).at(self.line));
        }
        tally.add(
            Msg::BARE_AMPERSAND,
            element.bare_ampersands.first_line,
            element.bare_ampersands.count,
        );
        for group in nodes.chunk_by_mut(|_, next| next.depth > depth) {
            let Some((head, children)) = group.split_first_mut() else {
                continue;
            };
            let name = head.name(source);
            match vocabulary(name) {
                _ if head.depth < depth => {
                    tally.add(Msg::STRAY_TEXT, head.line, u64::from(!head.text.is_empty()))
                }
                Some(_) if self.sections.len() == limit::SECTIONS => {
                    self.unreadable.get_or_insert(note!(TOO_MANY_SECTIONS).at(head.line));
                }
                Some(_) if is_too_long && !self.sections.is_empty() => {}
                Some(vocabulary) => {
                    self.sections.push(section(vocabulary, head, children, source, tally))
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
    tally.add(Msg::STRAY_TEXT, head.line, u64::from(!head.text.is_empty()));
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
            tally.add_about(Msg::MARKUP_IN_VALUE, &names::canonical(name), node.line, || "");
        }
        // A value that is wholly inside skipped markup must not clear the stored one.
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
        Some(home) => tally.add_about(Msg::MISPLACED_ELEMENT, name, line, || home.name),
        None if vocabulary(name).is_some() => {
            tally.add_about(Msg::MISPLACED_ELEMENT, name, line, || RECORD)
        }
        None => tally.add_about(Msg::UNKNOWN_ELEMENT, name, line, || names::nearest(name, known)),
    }
}

/// How far a file has been read.
struct Place {
    /// A record with no wrapper, which lasts until the next begins.
    unwrapped: Option<Pending>,
    debris: Debris,
    /// How many elements are open.
    depth: usize,
    /// How many stand around the records.
    level: usize,
}

impl Reader<'_> {
    pub(super) fn xml(&mut self, text: Text) -> Result<(), Stop> {
        let mut scanner = Scanner::new(text, rank);
        let mut place = Place { unwrapped: None, debris: Debris::default(), depth: 0, level: 1 };
        let mut has_root = false;
        while let Some(piece) = scanner.next()? {
            let foreign = match piece {
                Piece::Record(element) if place.depth > 0 => {
                    if place.debris.remains == Remains::Structure && self.has_begun(&place) {
                        self.note_gap(Gap::Skipped(place.debris.line));
                    }
                    self.clear_debris(&mut place)?;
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
        self.clear_debris(&mut place)?;
        self.note_source(scanner.marked_source());
        if scanner.is_marked_partial() {
            self.note_gap(Gap::MarkedPartial);
        }
        self.finish(place.unwrapped, true)
    }

    fn has_begun(&self, place: &Place) -> bool {
        self.last.record > 0 || place.unwrapped.is_some()
    }

    fn between_records(&mut self, piece: &Other, place: &mut Place) -> Result<(), Stop> {
        place.debris.add(piece, place.level);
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
                    self.clear_debris(place)?;
                    self.finish(
                        place.unwrapped.take_if(|pending| pending.depth > piece.depth),
                        true,
                    )?;
                    place.level = place.depth.max(1);
                }
            }
            Kind::Stray | Kind::StrayEnd(_) => {
                self.tally.add(Msg::STRAY_TEXT, piece.line, u64::from(piece.depth <= place.level));
            }
        }
        Ok(())
    }

    /// Rejects the record that the debris is part of, or else notes that one may have been lost.
    fn clear_debris(&mut self, place: &mut Place) -> Result<(), Stop> {
        let debris = std::mem::take(&mut place.debris);
        if debris.remains == Remains::Person {
            // The sections that follow are not the previous patron's.
            let mut person = SectionBuilder::new(&z303::TABLE, debris.line, 1);
            person.set(Slot::Field(matching::ID), debris.match_id.clone(), debris.line);
            let mut pending =
                Pending { depth: place.level, ..Pending::new(debris.line, self.keeps_source) };
            pending.sections.push(person.finish(&mut self.tally));
            self.finish(place.unwrapped.replace(pending), true)?;
        }
        match &mut place.unwrapped {
            Some(pending) if debris.remains >= Remains::Section => pending.add_debris(&debris),
            _ if debris.remains >= Remains::Unknown => self.note_gap(Gap::Skipped(debris.line)),
            _ => {}
        }
        self.finish(place.unwrapped.take_if(|_| debris.remains == Remains::RecordEnd), true)
    }

    fn element(
        &mut self,
        element: Element,
        depth: usize,
        unwrapped: &mut Option<Pending>,
    ) -> Result<(), Stop> {
        let (name, line) = (element.name(), element.line);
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
                self.note_gap(Gap::Skipped(line));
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
