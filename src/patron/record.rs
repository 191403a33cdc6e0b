//! This module defines a record of a feed, which is the same for every file format. A record is
//! about one patron, and has a section for each row that it changes.

use crate::layout::tables::z308;
use crate::layout::tables::{matching, z303};
use crate::layout::value::{Given, Reading, ValueConventions, tidy};
use crate::layout::{Field, Rule, Table};
use crate::message::{LocatedMessage, MessageId, Tally, message};
use crate::report::Origin;
use crate::text::{Value, excerpt};
use std::sync::Arc;

/// The action of a section (rule 1.1).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Action `A` updates the row if it exists, and otherwise inserts it.
    Add,
    Update,
    Insert,
    Delete,
    /// Action `X` does nothing.
    Skip,
}

impl Action {
    pub fn letter(self) -> &'static str {
        match self {
            Self::Add => "A",
            Self::Update => "U",
            Self::Insert => "I",
            Self::Delete => "D",
            Self::Skip => "X",
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let words = [
            (Self::Add, "ADD"),
            (Self::Update, "UPDATE"),
            (Self::Insert, "INSERT"),
            (Self::Delete, "DELETE"),
            (Self::Skip, "X"),
        ];
        let is = |word| text.trim().eq_ignore_ascii_case(word);
        words
            .into_iter()
            .find(|&(action, word)| is(action.letter()) || is(word))
            .map(|(action, _)| action)
    }
}

/// The part of a record that is about one row.
pub struct Section {
    pub table: &'static Table,
    pub line: u64,
    pub action_text: Value,
    /// The action. It is `None` if `action_text` is not a valid action.
    pub action: Option<Action>,
    /// The values as they were typed. [`Record::check`] converts them to their stored form, and
    /// removes those that are to be ignored.
    pub values: Vec<Given>,
    pub faults: Vec<LocatedMessage>,
}

impl Section {
    pub fn new(table: &'static Table, line: u64) -> Self {
        Self {
            table,
            line,
            action_text: Value::default(),
            action: None,
            values: Vec::new(),
            faults: Vec::new(),
        }
    }

    pub fn given(&self, field: &Field) -> Option<&Given> {
        self.values.iter().find(|given| given.field == field)
    }

    pub fn get(&self, field: &Field) -> Option<&str> {
        self.given(field).map(|given| given.text.as_str())
    }

    pub fn is_exact(&self, field: &Field) -> bool {
        self.given(field).is_some_and(|given| given.is_exact)
    }

    /// Returns the line that gives a field, or else the section's own line.
    pub fn line_of(&self, field: &Field) -> u64 {
        self.given(field).map_or(self.line, |given| given.line)
    }

    pub fn is_skipped(&self) -> bool {
        self.action == Some(Action::Skip)
    }

    fn check(
        &mut self,
        conventions: &ValueConventions,
        warnings: &mut Vec<LocatedMessage>,
        tally: &mut Tally,
    ) {
        if self.action.is_none() && self.faults.is_empty() {
            let fault = match tidy(&self.action_text) {
                text if text.is_empty() => message!(NO_ACTION, self.table.name),
                text => message!(UNKNOWN_ACTION, self.table.name, excerpt(&text)),
            };
            self.faults.push(fault.at(self.line));
        }
        let keys_only = matches!(self.action, Some(Action::Delete | Action::Skip));
        self.values.retain_mut(|given| {
            let field = given.field;
            let line = given.line;
            if field.rule == Rule::System || (keys_only && field.rule != Rule::Key) {
                if field == z303::PLIF_MODIFICATION
                    && given.text.contains(char::is_alphanumeric)
                    && !keys_only
                {
                    tally.add(MessageId::FEED_SETS_PROTECTION, line, 1);
                }
                return false;
            }
            match conventions.read(given) {
                Ok(Reading::Present) => return true,
                Ok(Reading::Overlong) => {
                    warnings.push(
                        message!(TEXT_OVER_WIDTH, field.label, given.text.len(), field.width)
                            .at(line),
                    );
                    return true;
                }
                Ok(Reading::Absent) => {}
                Ok(Reading::UndeclaredMarker) => tally.add(MessageId::UNDECLARED_MARKER, line, 1),
                // A section that skips or deletes its patron does not use the z303-id, so a fault
                // in it is ignored.
                Err(_) if keys_only && field == z303::ID => {}
                Err(fault) => self.faults.push(fault.at(line)),
            }
            false
        });
    }
}

/// One record of a feed.
pub struct Record {
    pub origin: Origin,
    pub person: Section,
    /// The sections other than `person`, in the order in which they are applied.
    pub sections: Vec<Section>,
    /// The XML that was skipped and may have been an ID section, such as one with a misspelt tag.
    /// Each has as much of its key as could be read. They are never applied.
    pub skipped_ids: Vec<Section>,
    /// The reason why the record could not be read. If this is set, `person` holds whatever might
    /// identify the record.
    pub unreadable: Option<LocatedMessage>,
    pub warnings: Vec<LocatedMessage>,
    /// The record as XML, if a rejects file needs it.
    pub source: Option<String>,
    /// The rows that the record was made from, if it came from a table.
    pub row: Option<SheetRows>,
    /// The record as plain PLIF, if a file of accepted records needs it.
    pub plain: Vec<PlainSection>,
}

/// A section for the file of accepted records. Its markers are as they were sent, and its other
/// values are in their stored form.
pub struct PlainSection {
    pub table: &'static Table,
    pub action: Option<Action>,
    pub values: Vec<(&'static Field, Value)>,
}

/// The rows that a record was made from, with their headings.
pub struct SheetRows {
    pub headings: Arc<[Value]>,
    pub rows: Vec<Vec<Value>>,
}

impl Record {
    pub fn new(origin: Origin, mut sections: Vec<Section>) -> Self {
        sections.sort_by_key(|section| section.table.name);
        let person = if sections.first().is_some_and(|first| *first.table == z303::TABLE) {
            sections.remove(0)
        } else {
            Section {
                faults: vec![message!(NO_PERSON).at(origin.line)],
                ..Section::new(&z303::TABLE, origin.line)
            }
        };
        for second in sections.iter_mut().take_while(|section| *section.table == z303::TABLE) {
            second.action = None;
            second.faults = vec![message!(SECOND_PERSON).at(second.line)];
        }
        Self {
            origin,
            person,
            sections,
            skipped_ids: Vec::new(),
            unreadable: None,
            warnings: Vec::new(),
            source: None,
            row: None,
            plain: Vec::new(),
        }
    }

    pub fn match_type(&self) -> &str {
        self.person.get(matching::TYPE).unwrap_or_default()
    }

    pub fn match_id(&self) -> &str {
        self.person.get(matching::ID).unwrap_or_default()
    }

    /// The name that the record gives. It is empty if it gives none.
    pub fn name(&self) -> Value {
        let given = |field| self.person.get(field).filter(|text| !text.is_empty());
        match given(z303::NAME) {
            Some(name) => excerpt(name),
            None => excerpt(&itertools::join(
                [z303::LAST_NAME, z303::FIRST_NAME].into_iter().filter_map(given),
                ", ",
            )),
        }
    }

    /// The record's match-id, followed by the IDs in its z308 sections.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        let others =
            self.sections_of(&z308::TABLE).filter_map(|section| section.get(z308::KEY_DATA));
        [self.match_id()].into_iter().chain(others).filter(|id| !id.is_empty())
    }

    pub fn all_sections(&self) -> impl Iterator<Item = &Section> {
        [&self.person].into_iter().chain(&self.sections)
    }

    pub fn sections_of(&self, table: &'static Table) -> impl Iterator<Item = &Section> + Clone {
        self.sections.iter().filter(move |section| section.table == table)
    }

    /// The ID sections that are not applied, because they have action X or were skipped.
    pub fn unapplied_ids(&self) -> impl Iterator<Item = &Section> {
        let sections = self.sections_of(&z308::TABLE).filter(|section| section.is_skipped());
        sections.chain(&self.skipped_ids)
    }

    /// Applies the rules for values (rule 2), which do not need the database.
    pub fn check(&mut self, conventions: &ValueConventions, tally: &mut Tally) {
        self.person.check(conventions, &mut self.warnings, tally);
        if self.person.action == Some(Action::Delete) {
            // Rule 3.7 ignores the other sections. A second z303 section is kept, because it means
            // that two records ran together, and must reject the record.
            self.sections.retain(|section| *section.table == z303::TABLE);
            self.skipped_ids.clear();
        }
        for id in self.skipped_ids.iter_mut().filter(|id| id.action != Some(Action::Delete)) {
            id.action = Some(Action::Skip);
        }
        for section in self.sections.iter_mut().chain(&mut self.skipped_ids) {
            section.check(conventions, &mut self.warnings, tally);
            if section.is_skipped() {
                section.faults.clear();
            }
        }
    }
}
