//! What stands between the records of an XML feed, and whether it may be what is left of one.

use super::flat;
use super::vocabulary::{is_of_person, vocabulary};
use crate::input::limit;
use crate::input::xml::{Kind, Other};
use crate::layout::tables::{matching, z303};
use crate::patron::write::plif::RECORD;
use crate::text::{Value, excerpt, names};

/// The surest sign so far of what the debris was, the weakest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Remains {
    #[default]
    Nothing,
    /// An unknown element with others in it. Before or after the records, it is a heading or trailer.
    Structure,
    /// Something that might have been a record.
    Unknown,
    /// A section whose start tag is broken.
    Section,
    /// The end of a record whose start tag is broken.
    RecordEnd,
    /// A person's section whose start tag is broken.
    Person,
}

#[derive(Default)]
pub struct Debris {
    pub line: u64,
    pub remains: Remains,
    /// No longer than a record may be.
    pub source: String,
    pub match_id: Value,
    is_in_match_id: bool,
}

impl Debris {
    /// Takes in a piece of a file whose records stand at depth `level`.
    pub fn add(&mut self, piece: &Other, level: usize) {
        let remains = match piece.kind {
            Kind::Open(name) if is_of_person(name) || is_like(name, "user-rec") => Remains::Person,
            Kind::Open(_) if piece.depth > level => Remains::Structure,
            Kind::StrayEnd(name) if names::same(name, RECORD) => Remains::RecordEnd,
            Kind::StrayEnd(name) => match vocabulary(name) {
                Some(section) if *section.table == z303::TABLE => Remains::Person,
                Some(_) => Remains::Section,
                None => Remains::Unknown,
            },
            Kind::Stray
                if (1..=level).contains(&piece.depth) || speaks_of_records(piece.source) =>
            {
                Remains::Unknown
            }
            Kind::Open(_) | Kind::Close | Kind::Stray => Remains::Nothing,
        };
        if remains > self.remains {
            self.remains = remains;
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
    }
}

fn is_like(name: &str, known: &str) -> bool {
    strsim::osa_distance(&names::canonical(&excerpt(name)), known) <= 2
}

/// Whether text holds a record that was escaped, lost its brackets, or is a flat line.
fn speaks_of_records(text: &str) -> bool {
    let plain = names::canonical(text);
    [RECORD, "user-rec", matching::ID.label].iter().any(|name| plain.contains(name))
        || (text.len() >= 900 && flat::recognises(text))
}
