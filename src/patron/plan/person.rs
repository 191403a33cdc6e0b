//! The person: z303.

use super::draft::overlay;
use super::{Planner, Step, fault};
use crate::layout::tables::z303;
use crate::layout::{Field, Row};
use crate::message::note;
use crate::patron::record::{Action, Section};
use crate::patron::rows::{ALEPH_TABLES, SYSTEM_ID, same_id};
use crate::patron::standing::GLOBAL_BLOCKS;
use crate::report::{Line, Op};
use crate::text::{Value, fold_name};
use compact_str::format_compact;

/// How much of a name-key is the name; the patron's ID follows.
const NAME_KEY_LENGTH: usize = 38;

fn name_key(name: &str, id: &str) -> Value {
    let mut key = String::with_capacity(z303::NAME_KEY.width);
    key.extend(fold_name(name).chars().chain(std::iter::repeat(' ')).take(NAME_KEY_LENGTH));
    (key + id).into()
}

impl Planner<'_> {
    pub(super) fn person(&mut self, section: &Section, _: Action) -> Step<Option<Line>> {
        let stored = self.draft.stored.person();
        let mut row = stored.cloned().unwrap_or_else(|| self.new_row(&z303::TABLE));
        overlay(&mut row, section, stored.is_none());
        if section.get(z303::NAME).is_none() {
            self.compose_name(section, &mut row);
        }
        let name = self.resulting(&row, z303::NAME);
        if name.is_empty() {
            return fault(note!(NO_NAME), section.line_of(z303::NAME));
        }
        let differs =
            |field| stored.is_none_or(|stored| stored[field] != *self.resulting(&row, field));
        let (new_name, new_birth_date) = (differs(z303::NAME), differs(z303::BIRTH_DATE));
        if new_name {
            row.set(z303::NAME_KEY, name_key(name, &self.draft.id));
        }
        if new_birth_date && row[z303::BIRTH_DATE] > *self.rules.clock.today() {
            let warning = note!(BORN_IN_FUTURE, self.draft.id, &row[z303::BIRTH_DATE]);
            self.warnings.push(warning.at(section.line_of(z303::BIRTH_DATE)));
        }
        if (new_name || new_birth_date) && self.rules.site.tab100.unique_name_and_birth {
            self.refuse_namesake(section, &row)?;
        }
        if self.draft.is_new() {
            row.set(z303::USER_LIBRARY, self.rules.site.library());
            return Ok(Some(self.draft.insert(row, section.line)));
        }
        let id = &self.draft.id;
        if let Some(other) = section.given(z303::ID)
            && !same_id(&other.text, id)
            && self.draft.stored.find_id(SYSTEM_ID, &other.text).is_none()
        {
            self.warnings.push(note!(ID_NEVER_CHANGES, other.text, id).at(other.line));
        }
        if let (true, true, Some(stored)) = (new_name, new_birth_date, self.draft.stored.person()) {
            self.warnings.push(
                note!(PERHAPS_ANOTHER_PERSON, id, &stored[z303::NAME], &row[z303::NAME])
                    .at(section.line),
            );
        }
        let line = self.draft.update(0, row, Op::Rewrite, section.line);
        self.warn_of_lifted_blocks(&line, GLOBAL_BLOCKS, section);
        Ok(Some(line))
    }

    /// A field's value once protection has had its say.
    fn resulting<'r>(&'r self, proposed: &'r Row, field: &Field) -> &'r str {
        match self.draft.stored.person() {
            Some(stored) if self.draft.protection.cover(stored, field).is_some() => &stored[field],
            _ => &proposed[field],
        }
    }

    fn compose_name(&self, section: &Section, row: &mut Row) {
        let parts = [z303::LAST_NAME, z303::FIRST_NAME];
        if parts.iter().all(|part| section.get(part).is_none_or(str::is_empty)) {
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
                note!(NAMESAKE, name, birth_date, &other[z303::ID]),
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
        for change in line
            .changes
            .iter()
            .filter(|change| blocks.iter().any(|[code, _]| *code == change.field))
        {
            if let (Some(old), Some(new)) = (&change.old, &change.new)
                && new == change.field.blank()
            {
                self.warnings.push(
                    note!(BLOCK_LIFTED, self.draft.id, change.field.label, old)
                        .at(section.line_of(change.field)),
                );
            }
        }
    }

    pub(super) fn delete_patron(&mut self) {
        let (at, objection) = (self.record.person.line, self.draft.protection.keeps_patron());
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
