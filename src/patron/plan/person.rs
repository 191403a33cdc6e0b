//! This module applies a record's z303 section, which holds the patron's name and personal details
//! (rule 3).

use super::draft::overlay;
use super::{Planner, Step, fault};
use crate::layout::tables::z303;
use crate::layout::{Field, Row};
use crate::message::message;
use crate::patron::name::{has_parts, is_a_name, looks_like_another_person, split};
use crate::patron::record::{Action, Section};
use crate::patron::rows::{ALEPH_TABLES, SYSTEM_ID, same_id};
use crate::patron::standing::GLOBAL_BLOCKS;
use crate::report::{Line, Op};
use crate::text::{Value, fold_name};
use compact_str::format_compact;

/// Rule 3.6: the number of characters of the name in a name-key. The patron's ID follows them.
const NAME_KEY_LENGTH: usize = 38;

fn name_key(name: &str, id: &str) -> Value {
    let mut key = String::with_capacity(z303::NAME_KEY.width);
    key.extend(fold_name(name).chars().chain(std::iter::repeat(' ')).take(NAME_KEY_LENGTH));
    (key + id).into()
}

impl Planner<'_> {
    pub(super) fn person(&mut self, section: &Section, _: Action) -> Step<Option<Line>> {
        let stored = self.draft.stored.person().cloned();
        let stored = stored.as_ref();
        let mut row = stored.cloned().unwrap_or_else(|| self.new_row(&z303::TABLE));
        overlay(&mut row, section, stored.is_none());
        let is_name_given =
            section.get(z303::NAME).is_some_and(|name| name.is_empty() || is_a_name(name));
        if !is_name_given {
            row.set(z303::NAME, self.draft.stored.name());
        }
        let mut kept = Vec::from_iter(
            stored.and_then(|stored| self.apply_corrections(stored, &mut row, section)),
        );
        if !is_name_given {
            self.compose_name(section, &mut row);
            kept.extend(stored.and_then(|stored| {
                self.apply_corrections_of(&[z303::NAME], stored, &mut row, section)
            }));
        }
        if let Some(stored) = stored {
            self.align_name_parts(stored, &mut row, section);
        }
        let name = &Value::from(self.resulting(&row, z303::NAME));
        if name.is_empty() || (stored.is_none() && !is_a_name(name)) {
            return fault(message!(NO_NAME), section.line_of(z303::NAME));
        }
        let differs =
            |field| stored.is_none_or(|stored| stored[field] != *self.resulting(&row, field));
        let new_name = differs(z303::NAME);
        let new_birth_date = differs(z303::BIRTH_DATE);
        if new_name {
            row.set(z303::NAME_KEY, name_key(name, &self.draft.id));
        }
        if new_birth_date && row[z303::BIRTH_DATE] > *self.rules.clock.today() {
            let warning = message!(BORN_IN_FUTURE, self.draft.id, &row[z303::BIRTH_DATE]);
            self.warnings.push(warning.at(section.line_of(z303::BIRTH_DATE)));
        }
        if (new_name || new_birth_date) && self.rules.site.tab100.unique_name_and_birth {
            self.refuse_namesake(section, &row)?;
        }
        if self.draft.is_new() {
            row.set(z303::USER_LIBRARY, self.rules.site.library());
            return Ok(Some(self.draft.insert(row, section.line)));
        }
        if new_name && let Some(stored) = stored {
            self.check_identity(stored, name, &row, section)?;
        }
        let id = &self.draft.id;
        if let Some(other) = section.given(z303::ID)
            && !same_id(&other.text, id)
            && self.draft.stored.find_id(SYSTEM_ID, &other.text).is_none()
        {
            self.warnings.push(message!(ID_NEVER_CHANGES, other.text, id).at(other.line));
        }
        if new_name
            && new_birth_date
            && let Some(stored) = self.draft.stored.person()
        {
            self.warnings.push(
                message!(PERHAPS_ANOTHER_PERSON, id, &stored[z303::NAME], &row[z303::NAME])
                    .at(section.line),
            );
        }
        let mut line = self.draft.update(0, row, Op::Rewrite, section.line);
        line.details.extend(kept);
        self.warn_of_lifted_blocks(&line, GLOBAL_BLOCKS, section);
        Ok(Some(line))
    }

    /// Returns the value that a field will have: the stored one if it is protected, and otherwise
    /// the proposed one.
    fn resulting<'r>(&'r self, proposed: &'r Row, field: &Field) -> &'r str {
        match self.draft.stored.person() {
            Some(stored) if self.draft.protection.protected_by(stored, field).is_some() => {
                &stored[field]
            }
            _ => &proposed[field],
        }
    }

    /// Rule 12.1: notes that the record looks like another person, or rejects it for that.
    fn check_identity(
        &mut self,
        stored: &Row,
        name: &str,
        row: &Row,
        section: &Section,
    ) -> Step<()> {
        let birth_date = self.resulting(row, z303::BIRTH_DATE);
        let is_confirmed = !stored.is_blank(z303::BIRTH_DATE)
            && section.get(z303::BIRTH_DATE).is_some()
            && row.agrees(stored, z303::BIRTH_DATE);
        if self.rules.origin == super::ChangeOrigin::Person
            || !looks_like_another_person(stored, name, birth_date, is_confirmed)
        {
            return Ok(());
        }
        let (id, old_name) = (&self.draft.id, &stored[z303::NAME]);
        if self.rules.check_identity {
            let cause = message!(ANOTHER_PERSON, id, old_name, name, self.record.match_id());
            return fault(cause, section.line_of(z303::NAME));
        }
        self.identity.another_person = Some(message!(CASE_OF_NAME, id, old_name, name));
        Ok(())
    }

    /// Rule 3.10: keeps the last and first name in step with the name, if the record changes the name
    /// without them, or if its name is withheld.
    fn align_name_parts(&self, stored: &Row, row: &mut Row, section: &Section) {
        let parts = [z303::LAST_NAME, z303::FIRST_NAME];
        let name = Value::from(self.resulting(row, z303::NAME));
        let is_withheld = row[z303::NAME] != name
            || section.get(z303::NAME).is_some_and(|given| is_a_name(given) && given != name);
        let has_sent_parts = parts.iter().any(|part| section.get(part).is_some());
        let is_renamed_alone = stored[z303::NAME] != name && !has_sent_parts;
        if parts.iter().all(|part| row.is_blank(part)) {
            return;
        }
        let aligned = if is_renamed_alone {
            split(&name)
        } else if !is_withheld || has_parts(&name, parts.map(|part| &row[part])) {
            return;
        } else if has_parts(&name, parts.map(|part| &stored[part])) {
            parts.map(|part| &stored[part])
        } else {
            split(&name)
        };
        // Parts that only lack a title or an initial of the new name can stay.
        if is_renamed_alone
            && self.rules.origin.is_feed()
            && has_parts(&name, parts.map(|part| &stored[part]))
        {
            return;
        }
        for (part, value) in parts.into_iter().zip(aligned) {
            row.set(part, value);
        }
    }

    fn compose_name(&self, section: &Section, row: &mut Row) {
        let parts = [z303::LAST_NAME, z303::FIRST_NAME];
        if parts.iter().all(|part| section.get(part).is_none_or(|text| !is_a_name(text))) {
            return;
        }
        let name = match parts.map(|part| self.resulting(row, part)) {
            ["", only] | [only, ""] if row.is_blank(z303::NAME) => only.into(),
            ["", _] | [_, ""] => return,
            [last, first] => format_compact!("{last}, {first}"),
        };
        row.set(z303::NAME, name);
    }

    fn refuse_namesake(&mut self, section: &Section, row: &Row) -> Step<()> {
        let [name, birth_date] =
            [z303::NAME, z303::BIRTH_DATE].map(|field| Value::from(self.resulting(row, field)));
        if birth_date == z303::BIRTH_DATE.blank() {
            return Ok(());
        }
        let is_another = |other: &Row| {
            other[z303::ID] != *self.draft.id && self.rules.site.sees(&other[z303::USER_LIBRARY])
        };
        match self.lookup.namesakes(&name, &birth_date)?.into_iter().find(is_another) {
            Some(other) => fault(
                message!(NAMESAKE, name, birth_date, &other[z303::ID]),
                section.line_of(z303::NAME),
            ),
            None => Ok(()),
        }
    }

    pub(super) fn warn_of_lifted_blocks(
        &mut self,
        line: &Line,
        blocks: [[&Field; 2]; 3],
        section: &Section,
    ) {
        // A person who lifts a block with `set` means to.
        if self.rules.origin == super::ChangeOrigin::Person {
            return;
        }
        for change in line
            .changes
            .iter()
            .filter(|change| blocks.iter().any(|[code, _]| *code == change.field))
        {
            if let (Some(old), Some(new)) = (&change.old, &change.new)
                && new == change.field.blank()
            {
                self.warnings.push(
                    message!(BLOCK_LIFTED, self.draft.id, change.field.label, old)
                        .at(section.line_of(change.field)),
                );
            }
        }
    }

    pub(super) fn delete_patron(&mut self) {
        let at = self.record.person.line;
        let objection = self.draft.protection.reason_to_keep_patron();
        for table in ALEPH_TABLES {
            for _ in 0..self.draft.stored[table].len() {
                self.lines.push(match objection {
                    Some(_) => self.draft.success(table, Op::Delete, at),
                    None => self.draft.remove(table, 0, at),
                });
            }
        }
        if let (Some(line), Some(objection)) = (self.lines.first_mut(), objection) {
            line.details.push(objection.at(at));
        }
    }
}
