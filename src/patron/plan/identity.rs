//! This module finds the patron that a record is about, and chooses the system ID of a new patron
//! (rules 3.1 to 3.3).

use super::draft::Draft;
use super::{Holder, Lookup, Planner, SectionError, Step, fault};
use crate::db::DbError;
use crate::layout::tables::{matching, z303, z308};
use crate::layout::value::{Given, too_long};
use crate::message::{Message, MessageId, message};
use crate::patron::counters::{Counter, LAST_NUMBER};
use crate::patron::name::{is_same_person, looks_like_another_person};
use crate::patron::record::{Action, Record};
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;

/// What a record showed about who its patron is.
#[derive(Default)]
pub struct IdentityNotes {
    /// If the record looks like another person than the patron that it changed, this says how.
    pub another_person: Option<Message>,
    /// Whether the record found its patron by the ID of a duplicate that was merged into them.
    pub is_by_merged_id: bool,
    /// Whether the patron has any such ID.
    pub is_merged_patron: bool,
    /// Whether the record overwrote or deleted what the merge kept.
    pub undoes_merge: bool,
}

/// The patrons that a match-id finds, by their system IDs.
pub enum Match {
    Nobody,
    One(Value, Patron),
    Several(Vec<Value>),
}

/// Rule 3.1: finds the patron who has the record's match-id.
pub fn find_match(record: &Record, site: &Site, lookup: &mut dyn Lookup) -> Result<Match, DbError> {
    let holders = if record.match_id().is_empty() {
        Vec::new()
    } else {
        lookup.holders(record.match_id())?
    };
    match_among(&holders, record.match_type(), site, lookup)
}

fn match_among(
    holders: &[Holder],
    key_type: &str,
    site: &Site,
    lookup: &mut dyn Lookup,
) -> Result<Match, DbError> {
    let mut found: Vec<(Value, Patron)> = Vec::new();
    for holder in
        holders.iter().filter(|holder| holder.key_type == key_type && site.sees(&holder.library))
    {
        if found.iter().all(|(id, _)| *id != holder.patron) {
            let patron = lookup.patron(&holder.patron)?;
            if !holder.patron.is_empty()
                && patron.person().is_some_and(|person| site.sees(&person[z303::USER_LIBRARY]))
            {
                found.push((holder.patron.clone(), patron));
            }
        }
    }
    if found.len() > 1 {
        return Ok(Match::Several(found.into_iter().map(|(id, _)| id).sorted().collect()));
    }
    Ok(match found.pop() {
        Some((id, patron)) => Match::One(id, patron),
        None => Match::Nobody,
    })
}

impl<'a> Planner<'a> {
    /// Returns everyone who has the ID `data`. The answer is cached, because a record asks about
    /// most of its IDs twice.
    pub(super) fn holders(&mut self, data: &str) -> Result<Vec<Holder>, DbError> {
        if data.is_empty() {
            return Ok(Vec::new());
        }
        if let Some((_, holders)) = self.known_holders.iter().find(|(known, _)| known == data) {
            return Ok(holders.clone());
        }
        let holders = self.lookup.holders(data)?;
        self.known_holders.push((data.into(), holders.clone()));
        Ok(holders)
    }

    /// Finds the patron and starts the draft. Returns the record's action, or `None` if the z303
    /// section is too faulty to say whom it means.
    pub(super) fn identify(&mut self) -> Step<Option<Action>> {
        let record = self.record;
        let person = &self.record.person;
        let key_type = record.match_type();
        let key = record.match_id();
        let at = person.line_of(matching::ID);
        let holders = self.holders(key)?;
        match match_among(&holders, key_type, &self.rules.site, self.lookup)? {
            Match::One(id, patron) => self.draft = Draft::new(self.rules, id, patron),
            Match::Several(ids) => {
                return fault(message!(SEVERAL_MATCHES, key_type, key, ids.join(", ")), at);
            }
            Match::Nobody if key.is_empty() && !person.faults.is_empty() => return Ok(None),
            Match::Nobody => {
                self.match_by_lost_card()?;
                if self.draft.is_new() && person.action == Some(Action::Add) {
                    self.match_by_other_ids()?;
                }
            }
        }
        self.note_merged_id();
        match (person.action, self.draft.is_new()) {
            (Some(Action::Insert), false) => {
                return Err(SectionError::Fault(
                    MessageId::MATCH_FOUND,
                    message!(ALREADY_STORED, key_type, key, self.draft.id).at(at),
                ));
            }
            (Some(Action::Add | Action::Insert), true) => self.draft.id = self.new_id()?,
            (Some(_), true) if key.is_empty() => return fault(message!(NO_MATCH_ID), at),
            (Some(_), true) => {
                let other = holders.iter().find(|holder| {
                    holder.key_type != key_type && self.rules.site.sees(&holder.library)
                });
                let cause = match other {
                    Some(holder) => {
                        message!(MATCH_OF_OTHER_TYPE, key_type, key, holder.patron, holder.key_type)
                    }
                    None => message!(NO_MATCH, key_type, key),
                };
                return fault(cause, at);
            }
            _ => {}
        }
        Ok(person.action)
    }

    /// Rule 11.3: a feed that matches by barcode finds the patron by a card that the desk has replaced.
    /// It would otherwise create a second patron, with the lost card in force.
    fn match_by_lost_card(&mut self) -> Result<(), DbError> {
        let record = self.record;
        if record.match_type() != BARCODE || !self.rules.origin.is_feed() {
            return Ok(());
        }
        for id in self.lookup.losers_of_card(record.match_id())? {
            let patron = self.lookup.patron(&id)?;
            let Some(stored) = patron.person() else { continue };
            // The card may have been given to someone new.
            let name =
                Some(record.name()).filter(|name| !name.is_empty()).unwrap_or(patron.name().into());
            let birth_date = record.person.get(z303::BIRTH_DATE);
            let is_confirmed =
                !stored.is_blank(z303::BIRTH_DATE) && birth_date == Some(&stored[z303::BIRTH_DATE]);
            let is_another = looks_like_another_person(
                stored,
                &name,
                birth_date.unwrap_or(&stored[z303::BIRTH_DATE]),
                is_confirmed,
            );
            if !is_another && self.rules.site.sees(&stored[z303::USER_LIBRARY]) {
                self.found_by =
                    Some(message!(FOUND_BY_LOST_CARD, record.match_id()).at(record.person.line));
                self.draft = Draft::new(self.rules, id, patron);
                break;
            }
        }
        Ok(())
    }

    /// Tries the record's other IDs of the types in `also-match`. The name and birth date must agree
    /// too, because a card can be given to a new person.
    fn match_by_other_ids(&mut self) -> Result<(), DbError> {
        let record = self.record;
        let rules = self.rules;
        for key_type in &rules.also_match {
            for section in record.sections_of(&z308::TABLE) {
                let is_given = section.get(z308::KEY_TYPE) == Some(key_type)
                    && !matches!(section.action, Some(Action::Delete | Action::Skip));
                if !is_given {
                    continue;
                }
                let Some(data) = section.get(z308::KEY_DATA) else { continue };
                let holders = self.holders(data)?;
                if let Match::One(id, patron) =
                    match_among(&holders, key_type, &rules.site, self.lookup)?
                    && patron.person().is_some_and(|stored| {
                        is_same_person(stored, |field| record.person.get(field))
                    })
                {
                    let detail = message!(
                        FOUND_BY_OTHER_ID,
                        key_type,
                        data,
                        record.match_type(),
                        record.match_id()
                    );
                    self.found_by = Some(detail.at(section.line_of(z308::KEY_DATA)));
                    self.draft = Draft::new(rules, id, patron);
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Rule 3.3: returns the system ID that the record gives for a new patron, if it gives one.
    fn offered_id(&self) -> Option<&'a Given> {
        let record = self.record;
        if let Some(id) = record.person.given(z303::ID) {
            return Some(id);
        }
        for section in record.sections_of(&z308::TABLE) {
            if section.get(z308::KEY_TYPE) == Some(SYSTEM_ID)
                && !section.is_skipped()
                && let Some(id) = section.given(z308::KEY_DATA)
            {
                return Some(id);
            }
        }
        if record.match_type() == SYSTEM_ID { record.person.given(matching::ID) } else { None }
    }

    /// Returns the ID that the report shows for a rejected record.
    pub(super) fn cur_id(&self) -> &str {
        if !self.draft.is_new() {
            return &self.draft.id;
        }
        self.offered_id().map_or(self.record.match_id(), |offered| &offered.text)
    }

    fn new_id(&mut self) -> Step<Value> {
        let Some(Given { text: id, line, .. }) = self.offered_id() else {
            return self.next_from_counter(Counter::Patron);
        };
        if id.len() > z303::ID.width {
            return fault(too_long(z303::ID, id), *line);
        }
        if !self.lookup.has_rows(id)? {
            return Ok(id.clone());
        }
        let record = self.record;
        let is_patron = self.lookup.patron(id)?.person().is_some();
        fault(
            if is_patron {
                message!(ID_IN_USE, id, record.match_type(), record.match_id())
            } else {
                message!(ID_OF_ORPHANS, id)
            },
            *line,
        )
    }

    /// Rule 3.3: returns the counter's next value that nobody has as an ID of any type.
    pub(super) fn next_from_counter(&mut self, counter: Counter) -> Step<Value> {
        while self.counters[counter] < LAST_NUMBER {
            let number = self.counters[counter] + 1;
            let value = counter.value(number);
            if self.lookup.holders(&value)?.is_empty() && !self.lookup.has_rows(&value)? {
                self.counters_if_accepted[counter] = number;
                self.known_holders.push((value.clone(), Vec::new()));
                return Ok(value);
            }
            // A value that is in use is skipped permanently, even if this record is rejected.
            self.counters[counter] = number;
        }
        Err(SectionError::Fault(
            MessageId::ID_NOT_GENERATED,
            message!(COUNTER_EXHAUSTED).at(self.record.person.line),
        ))
    }

    /// Rule 3.9: warns if the same record would not find this patron again. It would otherwise
    /// create a duplicate every night.
    pub(super) fn warn_of_next_match(&mut self) {
        let record = self.record;
        let draft = &self.draft;
        let key_type = record.match_type();
        let key = record.match_id();
        let warning = if key.is_empty() {
            message!(WILL_NOT_MATCH_BLANK, draft.id)
        } else {
            let is_system_id = key_type == SYSTEM_ID && same_id(key, &draft.id);
            let row = draft.now.find_id(key_type, key).map(|index| &draft.now[&z308::TABLE][index]);
            if is_system_id
                || self.is_lost_card(key_type, key)
                || row.is_some_and(|row| self.rules.site.sees(&row[z308::USER_LIBRARY]))
            {
                return;
            }
            message!(WILL_NOT_MATCH, draft.id, key_type, key)
        };
        self.warnings.push(warning.at(record.person.line_of(matching::ID)));
    }
}
