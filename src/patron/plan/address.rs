//! This module applies a record's z304 sections, which are the patron's addresses (rule 4).

use super::draft::overlay;
use super::{Planner, Step, Target, fault};
use crate::db::DbError;
use crate::layout::Row;
use crate::layout::tables::z304::{ADDRESS_TYPE, SEQUENCE, TABLE};
use crate::message::message;
use crate::patron::claims::Part;
use crate::patron::record::{Action, Section};
use crate::report::Line;
use crate::text::Value;
use compact_str::format_compact;

impl Planner<'_> {
    pub(super) fn addresses(&mut self) -> Result<(), DbError> {
        // This lists the sequences of the addresses that earlier sections inserted or updated.
        let mut taken = Vec::new();
        self.each(&TABLE, |planner, section, action| {
            planner.address(section, action, &mut taken).map(Some)
        })
    }

    fn address(&mut self, section: &Section, action: Action, taken: &mut Vec<Value>) -> Step<Line> {
        let sequence = section.get(SEQUENCE);
        let default_type = ADDRESS_TYPE.initial(&self.rules.clock);
        let (by, wanted) = match (section.get(ADDRESS_TYPE), sequence) {
            (_, Some(sequence)) if section.is_exact(SEQUENCE) => (SEQUENCE, sequence),
            (None, Some(sequence)) => (SEQUENCE, sequence),
            (address_type, _) => (ADDRESS_TYPE, address_type.unwrap_or(default_type)),
        };
        let is_candidate = |index: usize, row: &Row| {
            let is_written_already =
                by != SEQUENCE && taken.iter().any(|taken| *taken == row[SEQUENCE]);
            let is_deleted_already =
                action == Action::Delete && self.draft.was_kept_by_protection(&TABLE, index);
            row[by] == *wanted && !is_written_already && !is_deleted_already
        };
        // Rule 4.1: the address with the section's sequence comes first, and then the lowest.
        let found = self.draft.now[&TABLE]
            .iter()
            .enumerate()
            .filter(|&(index, row)| is_candidate(index, row))
            .min_by_key(|(_, row)| (Some(&row[SEQUENCE]) != sequence, &row[SEQUENCE]))
            .map(|(index, _)| index);
        let key = || format_compact!("{} {wanted}", by.name);
        let line = match self.resolve(section, action, found, key)? {
            Target::Delete(index) => {
                taken.retain(|taken| *taken != self.draft.now[&TABLE][index][SEQUENCE]);
                return Ok(self.draft.delete(&TABLE, index, section.line));
            }
            Target::Update(index, op) => {
                let stored = self.draft.now[&TABLE][index].clone();
                let mut row = stored.clone();
                overlay(&mut row, section, false);
                let kept = self.apply_corrections(&stored, &mut row, section);
                taken.push(row[SEQUENCE].into());
                let mut line = self.draft.update(index, row, op, section.line);
                line.details.extend(kept);
                line
            }
            Target::Insert => {
                let mut row = self.new_row(&TABLE);
                overlay(&mut row, section, true);
                row.set(ADDRESS_TYPE, section.get(ADDRESS_TYPE).unwrap_or(default_type));
                row.set(SEQUENCE, self.free_sequence(section)?);
                taken.push(row[SEQUENCE].into());
                self.draft.insert(row, section.line)
            }
        };
        if let Some(sequence) = taken.last() {
            self.draft.note_sent(Part::Address(sequence), &line);
        }
        Ok(line)
    }

    fn free_sequence(&self, section: &Section) -> Step<Value> {
        let is_free =
            |sequence: &Value| self.draft.now[&TABLE].iter().all(|row| row[SEQUENCE] != **sequence);
        let lowest_first = (1..=99).map(|number| format_compact!("{number:02}"));
        let free =
            section.get(SEQUENCE).map(Value::from).into_iter().chain(lowest_first).find(is_free);
        match free {
            Some(sequence) => Ok(sequence),
            None => fault(message!(TOO_MANY_ADDRESSES), section.line),
        }
    }
}
