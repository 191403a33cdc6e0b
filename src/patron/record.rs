//! A record of a feed, whatever format it came in.

use crate::layout::tables::{matching, z303};
use crate::layout::value::{Given, Reading, Spelling, tidy};
use crate::layout::{Field, Rule, Table};
use crate::message::{Msg, Remark, Tally, note};
use crate::order::Order;
use crate::report::Origin;
use crate::text::{Value, excerpt};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// `A`: update if found, else insert.
    Add,
    Update,
    Insert,
    Delete,
    /// `X`: do nothing.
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
        let is = |spelling| text.trim().eq_ignore_ascii_case(spelling);
        words
            .into_iter()
            .find(|&(action, word)| is(action.letter()) || is(word))
            .map(|(action, _)| action)
    }
}

/// What a record says about one row.
pub struct Section {
    pub table: &'static Table,
    pub line: u64,
    pub action_text: Value,
    /// `None` if the text is no action.
    pub action: Option<Action>,
    /// As typed, until [`Record::check`] leaves only those that count, as they would be stored.
    pub values: Vec<Given>,
    pub faults: Vec<Remark>,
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

    /// The line of a field, or else of the section.
    pub fn line_of(&self, field: &Field) -> u64 {
        self.given(field).map_or(self.line, |given| given.line)
    }

    pub fn is_skipped(&self) -> bool {
        self.action == Some(Action::Skip)
    }

    fn check(&mut self, spelling: &Spelling, warnings: &mut Vec<Remark>, tally: &mut Tally) {
        if self.action.is_none() && self.faults.is_empty() {
            let fault = match tidy(&self.action_text) {
                text if text.is_empty() => note!(NO_ACTION, self.table.name),
                text => note!(UNKNOWN_ACTION, self.table.name, excerpt(&text)),
            };
            self.faults.push(fault.at(self.line));
        }
        let keys_only = matches!(self.action, Some(Action::Delete | Action::Skip));
        self.values.retain_mut(|given| {
            let (field, line) = (given.field, given.line);
            if field.rule == Rule::System || (keys_only && field.rule != Rule::Key) {
                if field == z303::PLIF_MODIFICATION
                    && given.text.contains(char::is_alphanumeric)
                    && !keys_only
                {
                    tally.add(Msg::FEED_SETS_PROTECTION, line, 1);
                }
                return false;
            }
            match spelling.read(given) {
                Ok(Reading::Present) => return true,
                Ok(Reading::Overlong) => {
                    warnings.push(
                        note!(TEXT_OVER_WIDTH, field.label, given.text.len(), field.width).at(line),
                    );
                    return true;
                }
                Ok(Reading::Absent) => {}
                Ok(Reading::UndeclaredMarker) => tally.add(Msg::UNDECLARED_MARKER, line, 1),
                // A section that only names its patron, or deletes them, has no use for a z303-id.
                Err(_) if keys_only && field == z303::ID => {}
                Err(fault) => self.faults.push(fault.at(line)),
            }
            false
        });
    }
}

pub struct Record {
    pub origin: Origin,
    pub person: Section,
    /// The others, in the order that they are applied.
    pub sections: Vec<Section>,
    /// Why the record could not be read. If so, `person` holds whatever might identify it.
    pub unreadable: Option<Remark>,
    pub warnings: Vec<Remark>,
    /// The record as XML, if it was asked for.
    pub source: Option<String>,
    /// Or else the rows that it was made of.
    pub row: Option<SentRows>,
    /// The record as Aleph would take it, if that was asked for.
    pub plain: Vec<PlainSection>,
}

/// A section with its markers as they were sent, and its values in their usual form.
pub struct PlainSection {
    pub table: &'static Table,
    pub action: Option<Action>,
    pub values: Vec<(&'static Field, Value)>,
}

pub struct SentRows {
    pub headings: Arc<[Value]>,
    pub rows: Vec<Vec<Value>>,
}

impl Record {
    pub fn new(origin: Origin, mut sections: Vec<Section>) -> Self {
        sections.order_by_key(|section| section.table.name);
        let person = if sections.first().is_some_and(|first| *first.table == z303::TABLE) {
            sections.remove(0)
        } else {
            Section {
                faults: vec![note!(NO_PERSON).at(origin.line)],
                ..Section::new(&z303::TABLE, origin.line)
            }
        };
        for second in sections.iter_mut().take_while(|section| *section.table == z303::TABLE) {
            second.action = None;
            second.faults = vec![note!(SECOND_PERSON).at(second.line)];
        }
        Self {
            origin,
            person,
            sections,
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

    pub fn all_sections(&self) -> impl Iterator<Item = &Section> {
        [&self.person].into_iter().chain(&self.sections)
    }

    pub fn sections_of(&self, table: &'static Table) -> impl Iterator<Item = &Section> + Clone {
        self.sections.iter().filter(move |section| section.table == table)
    }

    /// Applies the value rules, which need no database.
    pub fn check(&mut self, spelling: &Spelling, tally: &mut Tally) {
        self.person.check(spelling, &mut self.warnings, tally);
        if self.person.action == Some(Action::Delete) {
            // A second z303 means that two records ran together, and that must not pass unseen.
            self.sections.retain(|section| *section.table == z303::TABLE);
        }
        for section in &mut self.sections {
            section.check(spelling, &mut self.warnings, tally);
            if section.is_skipped() {
                section.faults.clear();
            }
        }
    }
}
