//! This module looks at the XML between the records of a feed, and judges whether it is the remains
//! of a broken record.
//!
//! For example, `z303><match-id>7</match-id></z303>` is a person's section that has lost its `<`.
//! If that were ignored, the sections after it would be added to the previous patron.

use super::flat;
use super::skipped_ids::{SkippedElement, possible_id_in_text, unreadable_id};
use super::vocabulary::{is_of_person, vocabulary};
use crate::input::limit;
use crate::input::xml::{Kind, Other};
use crate::layout::tables::{matching, z303};
use crate::patron::markup::RECORD;
use crate::patron::record::Section;
use crate::text::{Value, excerpt, names};
use quick_xml::escape::unescape;

/// What the stray XML seems to have been. The variants are ordered from the weakest sign of a lost
/// record to the strongest.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum LostPart {
    #[default]
    Nothing,
    /// An unknown element with other elements in it. Before or after the records, that is only a
    /// heading or a trailer.
    Structure,
    /// Something that might have been a record.
    Unknown,
    /// A z304, z305 or z308 section whose start tag is broken.
    Section,
    /// The end tag of a record whose start tag is broken.
    RecordEnd,
    /// A z303 section whose start tag is broken.
    Person,
}

/// The stray XML that has been found since the last record.
#[derive(Default)]
pub struct StrayXml {
    pub line: u64,
    pub lost_part: LostPart,
    /// Its text, up to the limit on a record's size.
    pub source: String,
    pub match_id: Value,
    is_in_match_id: bool,
    /// The element that is being skipped, and the number of elements around it.
    element: Option<(SkippedElement, usize)>,
    /// True once a field of a person has been seen. Until then, the XML may belong to the last one.
    has_person_field: bool,
    /// The ID sections that the XML may have been, up to that field.
    possible_ids: Vec<Section>,
    /// The length that `source` had when the last of those ended.
    end_of_ids: usize,
}

impl StrayXml {
    /// Adds one piece of stray XML. `level` is the number of elements around the file's records.
    pub fn add(&mut self, piece: &Other, level: usize) {
        let lost_part = match piece.kind {
            Kind::Open(name) if is_of_person(name) || names::distance(name, "user-rec") <= 2 => {
                LostPart::Person
            }
            Kind::Open(_) if piece.depth > level => LostPart::Structure,
            Kind::StrayEnd(name) if names::same(name, RECORD) => LostPart::RecordEnd,
            Kind::StrayEnd(name) => match vocabulary(name) {
                Some(section) if *section.table == z303::TABLE => LostPart::Person,
                Some(_) => LostPart::Section,
                None => LostPart::Unknown,
            },
            Kind::Stray
                if (1..=level).contains(&piece.depth) || looks_like_records(piece.source) =>
            {
                LostPart::Unknown
            }
            Kind::Open(_) | Kind::Close | Kind::Stray => LostPart::Nothing,
        };
        if lost_part > self.lost_part {
            self.lost_part = lost_part;
        }
        if piece.kind == Kind::Stray && self.is_in_match_id {
            self.match_id = excerpt(piece.source.trim());
        }
        self.is_in_match_id = matches!(piece.kind, Kind::Open(name) if names::canonical(name).ends_with(matching::ID.label));
        let is_outer = piece.depth == 0 || (piece.kind == Kind::Close && self.source.is_empty());
        if self.source.is_empty() {
            self.line = piece.line;
        }
        if !is_outer && self.source.len() <= limit::RECORD_BYTES {
            self.source.push_str(piece.source);
        }
        self.has_person_field |= matches!(piece.kind, Kind::Open(name) if is_of_person(name));
        if !self.has_person_field {
            self.look_for_ids(piece);
        }
    }

    fn look_for_ids(&mut self, piece: &Other) {
        match (piece.kind, &mut self.element) {
            (Kind::Open(name), Some((element, _))) => element.open(name, piece.line),
            (Kind::Open(name), None) if piece.depth > 0 => {
                self.element = Some((SkippedElement::new(name, piece.line), piece.depth));
            }
            (Kind::Stray, Some((element, _))) => {
                element.text(&unescape(piece.source).unwrap_or(piece.source.into()));
            }
            (Kind::Stray, None) => self.add_ids(possible_id_in_text(piece.source, piece.line)),
            (Kind::Close, _) => {
                if let Some((element, _)) = self.element.take_if(|(_, at)| *at == piece.depth) {
                    self.add_ids(element.possible_ids());
                }
            }
            (Kind::Open(_) | Kind::StrayEnd(_), _) => {}
        }
    }

    fn add_ids(&mut self, ids: impl IntoIterator<Item = Section>) {
        for id in ids.into_iter().take(limit::SECTIONS - self.possible_ids.len()) {
            self.possible_ids.push(id);
            self.end_of_ids = self.source.len();
        }
    }

    /// Returns the ID sections that the XML may have been, and the text that they were found in.
    pub fn take_possible_ids(&mut self) -> (Vec<Section>, &str) {
        // An element that is still open has lost its end tag, unless it is a list of records.
        if let Some((element, _)) = self.element.take()
            && !self.has_person_field
        {
            self.add_ids(element.possible_ids());
        }
        // If no new person starts here after all, the sections that follow were meant for the last.
        if self.lost_part == LostPart::Person
            && !self.has_person_field
            && self.possible_ids.is_empty()
        {
            self.add_ids([unreadable_id(self.line)]);
        }
        (std::mem::take(&mut self.possible_ids), &self.source[..self.end_of_ids])
    }
}

/// Returns true if a text seems to hold a record that was escaped, has lost its angle brackets, or
/// is a line of flat PLIF.
fn looks_like_records(text: &str) -> bool {
    let plain = names::canonical(text);
    [RECORD, "user-rec", matching::ID.label].iter().any(|name| plain.contains(name))
        || (text.len() >= 900 && flat::recognises(text))
}
