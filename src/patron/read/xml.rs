//! This module reads PLIF XML and segment XML.
//!
//! A record is usually a `<patron-record>` element. Some feeds have no such wrapper, and there each
//! z303 section starts a new record.

use super::segments::{SectionBuilder, Slot};
use super::skipped_ids::unreadable_id;
use super::stray_xml::{LostPart, StrayXml};
use super::vocabulary::{is_of_person, rank, section_names, vocabulary};
use super::xml_record::{XmlRecord, possible_ids, warn_of_unknown};
use super::{Incompleteness, Reader, Stop};
use crate::input::xml::{Element, Kind, Other, Piece, Scanner};
use crate::input::{Problem, Text};
use crate::layout::tables::{matching, z303};
use crate::message::MessageId;
use crate::patron::markup::{FLAT_LINE, RECORD, ROOT};
use crate::patron::record::Section;
use crate::text::{excerpt, names};

/// The reader's position in an XML file.
struct Place {
    /// The latest record. It is sent on only when the next one begins, because the XML between them
    /// may have been meant as more of its IDs.
    record: Option<XmlRecord>,
    /// While that record takes further sections, this is the number of elements around it. A record
    /// without a wrapper does so until the innermost of those ends.
    open_at: Option<usize>,
    stray: StrayXml,
    /// What may be ID sections before the first record, with their text.
    leading_ids: Option<(String, Vec<Section>)>,
    /// The number of elements that are open.
    depth: usize,
    /// The number of elements around the records.
    level: usize,
}

impl Place {
    /// Gives skipped XML that may have been ID sections to the latest record, or else to the first.
    fn skip(&mut self, source: &str, possible_ids: Vec<Section>) {
        match &mut self.record {
            Some(record) => record.add_skipped(source, possible_ids),
            None if possible_ids.is_empty() => {}
            None => self.leading_ids = Some((source.to_owned(), possible_ids)),
        }
    }
}

impl Reader<'_> {
    pub(super) fn xml(&mut self, text: Text) -> Result<(), Stop> {
        let mut scanner = Scanner::new(text, rank);
        let mut place = Place {
            record: None,
            open_at: None,
            stray: StrayXml::default(),
            leading_ids: None,
            depth: 0,
            level: 1,
        };
        let mut has_root = false;
        while let Some(piece) = scanner.next()? {
            let foreign = match piece {
                Piece::Record(element) if place.depth > 0 => {
                    if place.stray.lost_part == LostPart::Structure && self.has_begun(&place) {
                        self.note_incompleteness(Incompleteness::Skipped(place.stray.line));
                    }
                    self.handle_stray_xml(&mut place)?;
                    place.level = place.depth;
                    self.element(element, &mut place)?;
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
        self.send_latest(&mut place)
    }

    fn has_begun(&self, place: &Place) -> bool {
        self.last.record > 0 || place.record.is_some()
    }

    fn between_records(&mut self, piece: &Other, place: &mut Place) -> Result<(), Stop> {
        place.stray.add(piece, place.level);
        match piece.kind {
            Kind::Open(name) => {
                if piece.depth == 1 || piece.depth == place.level {
                    let sections =
                        section_names().filter(|known| names::distance(name, known) <= 3);
                    let allowed = sections.chain([RECORD]);
                    warn_of_unknown(name, piece.line, allowed, &mut self.tally);
                }
                place.depth = piece.depth + 1;
            }
            Kind::Close => {
                place.depth = piece.depth;
                if place.depth < place.level {
                    self.handle_stray_xml(place)?;
                    place.open_at.take_if(|depth| *depth > piece.depth);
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
        let mut stray = std::mem::take(&mut place.stray);
        let rejects_latest = place.open_at.is_some()
            && matches!(stray.lost_part, LostPart::Section | LostPart::RecordEnd);
        if !rejects_latest {
            let (possible_ids, source) = stray.take_possible_ids();
            place.skip(source, possible_ids);
        }
        if stray.lost_part == LostPart::Person {
            // A new record starts here, so that the following sections are not added to the
            // previous patron.
            let mut person = SectionBuilder::new(&z303::TABLE, stray.line, 1);
            person.set(Slot::Field(matching::ID), stray.match_id.clone(), stray.line);
            let person = person.finish(&mut self.tally);
            self.begin_record(place, stray.line, Some(place.level))?.add_section(person);
        }
        match (&mut place.record, place.open_at) {
            (Some(record), Some(_)) if stray.lost_part >= LostPart::Section => {
                record.add_broken(&stray);
            }
            _ if stray.lost_part >= LostPart::Unknown => {
                self.note_incompleteness(Incompleteness::Skipped(stray.line))
            }
            _ => {}
        }
        if stray.lost_part == LostPart::RecordEnd {
            place.open_at = None;
        }
        Ok(())
    }

    fn element(&mut self, element: Element, place: &mut Place) -> Result<(), Stop> {
        let name = element.name();
        let line = element.line;
        let Some(vocabulary) = vocabulary(name) else {
            if let ([node], None, true) =
                (&*element.nodes, element.broken, names::same(name, FLAT_LINE))
            {
                self.send_latest(place)?;
                let record = self.embedded_flat_record(&node.text, line);
                return self.emit(record, element.source.len());
            }
            self.begin_record(place, line, None)?.add(element, &mut self.tally);
            return Ok(());
        };
        let holds_person =
            || element.nodes.iter().any(|node| is_of_person(node.name(element.source)));
        if *vocabulary.table == z303::TABLE || (element.broken.is_some() && holds_person()) {
            // Without a field of a person, this may be a section of the latest record that has the
            // wrong name.
            if let Some(latest) = place.record.as_mut().filter(|_| !holds_person()) {
                let mut ids = possible_ids(element.nodes, element.source);
                if ids.is_empty() && element.broken.is_some() {
                    ids.push(unreadable_id(line));
                }
                latest.add_skipped(element.source, ids);
            }
            self.begin_record(place, line, Some(place.depth))?;
        }
        if let (Some(record), Some(_)) = (&mut place.record, place.open_at) {
            record.add(element, &mut self.tally);
            return Ok(());
        }
        warn_of_unknown(name, line, [RECORD], &mut self.tally);
        self.note_incompleteness(Incompleteness::Skipped(line));
        place.skip(element.source, possible_ids(element.nodes, element.source));
        Ok(())
    }

    fn begin_record<'p>(
        &mut self,
        place: &'p mut Place,
        line: u64,
        open_at: Option<usize>,
    ) -> Result<&'p mut XmlRecord, Stop> {
        self.send_latest(place)?;
        place.open_at = open_at;
        let record = place.record.insert(XmlRecord::new(line, self.keeps_source));
        if let Some((source, possible_ids)) = place.leading_ids.take() {
            record.add_skipped(&source, possible_ids);
        }
        Ok(record)
    }

    fn send_latest(&mut self, place: &mut Place) -> Result<(), Stop> {
        place.open_at = None;
        let Some(latest) = place.record.take() else {
            return Ok(());
        };
        let bytes = latest.bytes;
        let origin = self.next_origin(latest.line);
        self.emit(latest.finish(origin), bytes)
    }
}

pub const NOT_A_FEED: &str = "Check that this is a PLIF feed";

fn is_root(name: &str) -> bool {
    names::same(name, ROOT) || names::same(name, "update-bor")
}
