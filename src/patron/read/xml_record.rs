//! This module collects the sections of one record from its XML elements.

use super::segments::SectionBuilder;
use super::skipped_ids::{SkippedElement, possible_id_in_text, unreadable_id};
use super::stray_xml::StrayXml;
use super::vocabulary::{VOCABULARIES, Vocabulary, rank, section_names, vocabulary};
use crate::input::limit;
use crate::input::xml::{Element, Node};
use crate::layout::tables::z308;
use crate::message::{LocatedMessage, MessageId, Tally, broken_xml, message};
use crate::patron::markup::{EXACT, RECORD};
use crate::patron::record::{Record, Section};
use crate::report::Origin;
use crate::text::names;

/// A record whose sections are still being collected.
#[derive(Default)]
pub struct XmlRecord {
    pub line: u64,
    /// True if the record is a `<patron-record>` element, and not a series of sections.
    has_wrapper: bool,
    sections: Vec<Section>,
    skipped_ids: Vec<Section>,
    unreadable: Option<LocatedMessage>,
    pub bytes: usize,
    /// The record's text. It is `None` if the text is not wanted, or is too long to keep.
    source: Option<String>,
}

impl XmlRecord {
    pub fn new(line: u64, keeps_source: bool) -> Self {
        Self {
            line,
            sections: Vec::with_capacity(8),
            source: keeps_source.then(String::new),
            ..Self::default()
        }
    }

    pub fn add_section(&mut self, section: Section) {
        if self.sections.len() == limit::SECTIONS {
            self.unreadable.get_or_insert(message!(TOO_MANY_SECTIONS).at(section.line));
        } else {
            self.sections.push(section);
        }
    }

    /// Adds stray XML to the record, and rejects the record because one of its start tags is
    /// broken.
    pub fn add_broken(&mut self, stray: &StrayXml) {
        self.add_source(&stray.source, true);
        self.unreadable.get_or_insert(message!(BROKEN_START_TAG).at(stray.line));
    }

    /// Adds XML that follows the record's sections, if it may have been meant as more IDs. A
    /// rejects file keeps that XML, so that the record is no full list there either.
    pub fn add_skipped(&mut self, source: &str, possible_ids: Vec<Section>) {
        if !possible_ids.is_empty() {
            self.add_source(source, true);
            self.skip(possible_ids);
        }
    }

    fn skip(&mut self, possible_ids: impl IntoIterator<Item = Section>) {
        let room = limit::SECTIONS - self.skipped_ids.len();
        self.skipped_ids.extend(possible_ids.into_iter().take(room));
    }

    /// Returns false if the record is now over the limit on its size.
    fn add_source(&mut self, source: &str, is_whole: bool) -> bool {
        self.bytes += source.len();
        let fits = is_whole && self.bytes <= limit::RECORD_BYTES;
        match &mut self.source {
            Some(kept) if fits => kept.extend([source, "\n"]),
            _ => self.source = None,
        }
        fits
    }

    /// Adds the sections in `element`, which is a whole record or one section of a record that has
    /// no wrapper.
    pub fn add(&mut self, element: Element, tally: &mut Tally) {
        self.has_wrapper = vocabulary(element.name()).is_none();
        let Element { source, nodes, .. } = element;
        let is_too_long = !self.add_source(source, element.whole);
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
        let sections = match nodes.split_first_mut() {
            Some((wrapper, sections)) if self.has_wrapper => {
                self.note_stray_text(wrapper, tally);
                sections
            }
            _ => nodes,
        };
        for element in siblings(sections) {
            let name = element[0].name(source);
            match vocabulary(name) {
                Some(_) if is_too_long && !self.sections.is_empty() => {}
                Some(vocabulary) => self.read_section(vocabulary, element, source, tally),
                None if self.unreadable.is_some() => {}
                None => {
                    warn_of_unknown(name, element[0].line, section_names(), tally);
                    self.skip(possible_ids(element, source));
                }
            }
        }
    }

    /// Reads a section, and then the sections that are nested in it if it is a person's.
    fn read_section(
        &mut self,
        own: &'static Vocabulary,
        element: &mut [Node],
        source: &str,
        tally: &mut Tally,
    ) {
        let Some((head, children)) = element.split_first_mut() else { return };
        self.note_stray_text(head, tally);
        let mut builder = SectionBuilder::new(own.table, head.line, children.len());
        let mut nested = Vec::new();
        let mut has_skipped = false;
        for child in siblings(children).filter(|child| child[0].closed) {
            let name = child[0].name(source);
            let is_leaf = child.len() == 1;
            let Some(slot) = own.slot(name) else {
                if let Some(inner) = vocabulary(name).filter(|inner| own.can_hold(inner)) {
                    nested.push((inner, child));
                    continue;
                }
                let line = child[0].line;
                match own.own_name_for(name) {
                    Some(hint) => tally.add_about(MessageId::UNKNOWN_ELEMENT, name, line, || hint),
                    None => warn_of_unknown(name, line, own.allowed_names(), tally),
                }
                has_skipped = true;
                if !is_leaf || *own.table != z308::TABLE {
                    self.skip(possible_ids(child, source));
                }
                continue;
            };
            let (node, inner) = child.split_at_mut(1);
            let node = &mut node[0];
            if !is_leaf {
                let name = names::canonical(name);
                tally.add_about(MessageId::MARKUP_IN_VALUE, &name, node.line, || "");
                has_skipped = true;
                self.skip(siblings(inner).flat_map(|element| possible_ids(element, source)));
            }
            // If the element holds nothing but other elements, it is left out. Reading it as empty
            // would clear the stored value.
            if is_leaf || !node.text.is_empty() {
                builder.set(slot, std::mem::take(&mut node.text), node.line);
            }
            if node.attribute(source, EXACT).is_some() {
                builder.mark_exact(slot);
            }
        }
        let section = builder.finish(tally);
        // What was skipped in an ID section without a value may have been that value.
        if has_skipped && *own.table == z308::TABLE && section.get(z308::KEY_DATA).is_none() {
            self.skip([unreadable_id(section.line)]);
        }
        self.add_section(section);
        for (inner, element) in nested {
            self.read_section(inner, element, source, tally);
        }
    }

    fn note_stray_text(&mut self, node: &Node, tally: &mut Tally) {
        if !node.text.is_empty() {
            tally.add(MessageId::STRAY_TEXT, node.line, 1);
            self.skip(possible_id_in_text(&node.text, node.line));
        }
    }

    pub fn finish(self, origin: Origin) -> Record {
        let Self { has_wrapper, sections, skipped_ids, unreadable, source, .. } = self;
        let source = source
            .map(|xml| if has_wrapper { xml } else { format!("<{RECORD}>\n{xml}</{RECORD}>\n") });
        Record { skipped_ids, unreadable, source, ..Record::new(origin, sections) }
    }
}

/// Splits nodes into the elements at their outermost level. Each has at least its own node, which
/// is followed by those inside it.
fn siblings(nodes: &mut [Node]) -> impl Iterator<Item = &mut [Node]> {
    let depth = nodes.first().map_or(0, |first| first.depth);
    nodes.chunk_by_mut(move |_, next| next.depth > depth)
}

/// Returns the ID sections that a skipped element may have been.
pub fn possible_ids(element: &[Node], source: &str) -> Vec<Section> {
    let Some((head, inner)) = element.split_first() else { return Vec::new() };
    let mut skipped = SkippedElement::new(head.name(source), head.line);
    skipped.text(&head.text);
    for node in inner {
        skipped.open(node.name(source), node.line);
        skipped.text(&node.text);
    }
    skipped.possible_ids()
}

/// Warns of an element that is skipped. `allowed` has the names that may stand in its place.
pub fn warn_of_unknown<'a>(
    name: &str,
    line: u64,
    allowed: impl IntoIterator<Item = &'a str>,
    tally: &mut Tally,
) {
    match VOCABULARIES.iter().find(|vocabulary| vocabulary.slot(name).is_some()) {
        Some(home) => tally.add_about(MessageId::MISPLACED_ELEMENT, name, line, || home.name),
        None if vocabulary(name).is_some() => {
            tally.add_about(MessageId::MISPLACED_ELEMENT, name, line, || RECORD);
        }
        None => tally
            .add_about(MessageId::UNKNOWN_ELEMENT, name, line, || names::nearest(name, allowed)),
    }
}
