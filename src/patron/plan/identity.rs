//! Which patron a record means, and what ID a new one gets.

use super::draft::Draft;
use super::{Halt, Holder, Lookup, Planner, Step, fault};
use crate::db::DbError;
use crate::layout::tables::{matching, z303, z308};
use crate::layout::value::{Given, too_long};
use crate::message::{Msg, note};
use crate::order::Ordered;
use crate::patron::counters::{Counter, LAST_NUMBER};
use crate::patron::record::{Action, Record};
use crate::patron::rows::{Patron, SYSTEM_ID, same_id};
use crate::patron::standing::may_be;
use crate::site::Site;
use crate::text::Value;

pub enum Match {
    Nobody,
    One(Value, Patron),
    Several(Vec<Value>),
}

/// Looks up a record's match-id.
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
    Ok(match found.pop() {
        None => Match::Nobody,
        Some((id, patron)) if found.is_empty() => Match::One(id, patron),
        Some((last, _)) => {
            Match::Several(found.into_iter().map(|(id, _)| id).chain([last]).ordered().collect())
        }
    })
}

impl<'a> Planner<'a> {
    /// Everyone who has `data`. A record asks about most of its IDs twice.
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

    /// Starts the draft. Gives no action if the z303 section is too faulty to say whom it means.
    pub(super) fn identify(&mut self) -> Step<Option<Action>> {
        let (record, person) = (self.record, &self.record.person);
        let (key_type, key, at) =
            (record.match_type(), record.match_id(), person.line_of(matching::ID));
        let holders = self.holders(key)?;
        match match_among(&holders, key_type, &self.rules.site, self.lookup)? {
            Match::One(id, patron) => self.draft = Draft::new(self.rules, id, patron),
            Match::Several(ids) => {
                return fault(note!(SEVERAL_MATCHES, key_type, key, ids.join(", ")), at);
            }
            Match::Nobody if key.is_empty() && !person.faults.is_empty() => return Ok(None),
            Match::Nobody if person.action == Some(Action::Add) => self.match_by_other_ids()?,
            Match::Nobody => {}
        }
        match (person.action, self.draft.is_new()) {
            (Some(Action::Insert), false) => {
                return Err(Halt::Fault(
                    Msg::MATCH_FOUND,
                    note!(ALREADY_STORED, key_type, key, self.draft.id).at(at),
                ));
            }
            (Some(Action::Add | Action::Insert), true) => self.draft.id = self.new_id()?,
            (Some(_), true) if key.is_empty() => return fault(note!(NO_MATCH_ID), at),
            (Some(_), true) => {
                let other = holders.iter().find(|holder| {
                    holder.key_type != key_type && self.rules.site.sees(&holder.library)
                });
                let cause = other.map_or_else(
                    || note!(NO_MATCH, key_type, key),
                    |holder| {
                        note!(MATCH_OF_OTHER_TYPE, key_type, key, holder.patron, holder.key_type)
                    },
                );
                return fault(cause, at);
            }
            _ => {}
        }
        Ok(person.action)
    }

    /// Cards are handed out again, so an ID alone is not enough.
    fn match_by_other_ids(&mut self) -> Result<(), DbError> {
        let (record, rules) = (self.record, self.rules);
        for key_type in &rules.also_match {
            for section in record.sections_of(&z308::TABLE) {
                let is_given = section.get(z308::KEY_TYPE) == Some(key_type)
                    && !matches!(section.action, Some(Action::Delete | Action::Skip));
                let Some(data) = section.get(z308::KEY_DATA).filter(|_| is_given) else { continue };
                let holders = self.holders(data)?;
                if let Match::One(id, patron) =
                    match_among(&holders, key_type, &rules.site, self.lookup)?
                    && patron
                        .person()
                        .is_some_and(|it| may_be(it, |field| record.person.get(field)))
                {
                    let detail = note!(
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

    /// The ID that the record offers for a new patron.
    fn offered_id(&self) -> Option<&'a Given> {
        let record = self.record;
        let mut system_ids = record.sections_of(&z308::TABLE).filter(|section| {
            section.get(z308::KEY_TYPE) == Some(SYSTEM_ID) && !section.is_skipped()
        });
        (record.person.given(z303::ID))
            .or_else(|| system_ids.find_map(|section| section.given(z308::KEY_DATA)))
            .or_else(|| {
                record.person.given(matching::ID).filter(|_| record.match_type() == SYSTEM_ID)
            })
    }

    /// What the lines of a rejected record call the patron.
    pub(super) fn cur_id(&self) -> &str {
        match self.offered_id() {
            _ if !self.draft.is_new() => &self.draft.id,
            Some(offered) => &offered.text,
            None => self.record.match_id(),
        }
    }

    fn new_id(&mut self) -> Step<Value> {
        let Some(Given { text: id, line, .. }) = self.offered_id() else {
            return self.draw(Counter::Patron);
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
                note!(ID_IN_USE, id, record.match_type(), record.match_id())
            } else {
                note!(ID_OF_ORPHANS, id)
            },
            *line,
        )
    }

    /// The counter's next value that is nobody's ID or key data.
    pub(super) fn draw(&mut self, counter: Counter) -> Step<Value> {
        while self.counters[counter] < LAST_NUMBER {
            let number = self.counters[counter] + 1;
            let value = counter.value(number);
            if self.lookup.holders(&value)?.is_empty() && !self.lookup.has_rows(&value)? {
                self.drawn[counter] = number;
                self.known_holders.push((value.clone(), Vec::new()));
                return Ok(value);
            }
            // A value in use is passed for good, whatever becomes of this record.
            self.counters[counter] = number;
        }
        Err(Halt::Fault(
            Msg::ID_NOT_GENERATED,
            note!(COUNTER_EXHAUSTED).at(self.record.person.line),
        ))
    }

    /// A wrong match key would otherwise create the same person again every night.
    pub(super) fn warn_of_next_match(&mut self) {
        let (record, draft) = (self.record, &self.draft);
        let (key_type, key) = (record.match_type(), record.match_id());
        let row = draft.now.find_id(key_type, key).map(|index| &draft.now[&z308::TABLE][index]);
        let warning = match row {
            _ if key.is_empty() => note!(WILL_NOT_MATCH_BLANK, draft.id),
            _ if key_type == SYSTEM_ID && same_id(key, &draft.id) => return,
            Some(row) if self.rules.site.sees(&row[z308::USER_LIBRARY]) => return,
            _ => note!(WILL_NOT_MATCH, draft.id, key_type, key),
        };
        self.warnings.push(warning.at(record.person.line_of(matching::ID)));
    }
}
