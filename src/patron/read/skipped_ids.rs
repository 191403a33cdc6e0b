//! This module judges whether XML that is skipped may have been an ID section, such as a
//! `<USER-KEY-RECORD>` or a `<z3O8>`. A record that has one is not a full list of IDs (rule 6.3).

use super::segments::Slot;
use super::vocabulary::{VOCABULARIES, id_vocabularies};
use crate::input::limit;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE};
use crate::layout::value::Given;
use crate::patron::record::{Action, Section};
use crate::text::names;

/// One skipped element with everything in it. It is given piece by piece, in document order.
pub struct SkippedElement {
    line: u64,
    /// The ID sections that the element holds, if it holds any.
    sections: Vec<Section>,
    /// The slot that the latest name would have in an ID section, and that name's line.
    slot: Option<(Slot, u64)>,
    has_key_data: bool,
    /// True if a name is like that of an ID section, or if the element has an action inside it.
    is_like_id: bool,
    /// True if a name is one that only another kind of section can contain.
    is_like_other: bool,
}

impl SkippedElement {
    pub fn new(name: &str, line: u64) -> Self {
        let mut element = Self {
            line,
            sections: Vec::new(),
            slot: None,
            has_key_data: false,
            is_like_id: false,
            is_like_other: false,
        };
        element.open(name, line);
        // A lone `<ACTION>` could come from any section.
        element.is_like_id = is_like_id_section(name);
        element
    }

    pub fn open(&mut self, name: &str, line: u64) {
        let slot = id_vocabularies().find_map(|vocabulary| vocabulary.slot(name));
        self.slot = slot.map(|slot| (slot, line));
        self.has_key_data |= matches!(slot, Some(Slot::Field(field)) if field == KEY_DATA);
        self.is_like_id |= matches!(slot, Some(Slot::Action)) || is_like_id_section(name);
        self.is_like_other |= slot.is_none() && VOCABULARIES.iter().any(|v| v.slot(name).is_some());
    }

    /// Adds the text of the element that was opened last. Only an ID's key and action are kept.
    pub fn text(&mut self, text: &str) {
        match self.slot.take() {
            Some((Slot::Action, _)) => {
                if let Some(section) = self.section_without(|section| section.action.is_some()) {
                    section.action = Action::parse(text);
                    section.action_text = section.action.map_or("", Action::letter).into();
                }
            }
            Some((Slot::Field(field), line)) if field == KEY_TYPE || field == KEY_DATA => {
                if let Some(section) = self.section_without(|section| section.get(field).is_some())
                {
                    section.values.push(Given { field, text: text.into(), line, is_exact: false });
                }
            }
            _ => {}
        }
    }

    /// Returns the section that gets a value. A value that comes again begins the next section.
    fn section_without(&mut self, has_value: impl Fn(&Section) -> bool) -> Option<&mut Section> {
        if self.sections.last().is_none_or(has_value) {
            if self.sections.len() == limit::SECTIONS {
                return None;
            }
            self.sections.push(Section::new(&z308::TABLE, self.line));
        }
        self.sections.last_mut()
    }

    /// Returns the ID sections that the element may have been, as far as they can be read.
    pub fn possible_ids(self) -> Vec<Section> {
        let may_be_id = self.has_key_data || (self.is_like_id && !self.is_like_other);
        match may_be_id {
            false => Vec::new(),
            true if self.sections.is_empty() => vec![unreadable_id(self.line)],
            true => self.sections,
        }
    }
}

/// Returns a section that stands for an ID of which nothing could be read.
pub fn unreadable_id(line: u64) -> Section {
    Section::new(&z308::TABLE, line)
}

/// Returns the ID section that a text outside any field may have been. For example, its angle
/// brackets may have been escaped.
pub fn possible_id_in_text(text: &str, line: u64) -> Option<Section> {
    let text = names::canonical(text);
    let mut section_names = id_vocabularies().map(|vocabulary| names::canonical(vocabulary.name));
    section_names.any(|name| text.contains(&name)).then(|| unreadable_id(line))
}

fn is_like_id_section(name: &str) -> bool {
    let name = names::canonical(name);
    name.contains("key-rec")
        || name.starts_with(z308::TABLE.name)
        || id_vocabularies().any(|vocabulary| names::same(&name, vocabulary.name))
}
