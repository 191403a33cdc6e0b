//! A patron being edited. Every edit passes protection here, and yields its report line.

use super::Rules;
use super::protection::{Cover, Protection, key_within_patron};
use crate::layout::tables::{claim, z304, z308};
use crate::layout::{Change, Field, Row, Rule, Table};
use crate::message::{Msg, note};
use crate::patron::claims::{Claims, Listing, Part};
use crate::patron::record::Section;
use crate::patron::rows::{Patron, TABLES};
use crate::patron::standing::is_barred;
use crate::report::{FieldChange, Line, Op, Verdict};
use crate::text::Value;
use itertools::Itertools;

pub struct Draft<'a> {
    rules: &'a Rules,
    pub id: Value,
    pub stored: Patron,
    pub now: Patron,
    pub protection: Protection<'a>,
    /// As they are now. They become rows when the draft is finished.
    pub claims: Claims,
    /// How the speaker knows the patron, if it is a source.
    pub listing: Listing,
    /// Rows that the record deleted, and that protection kept.
    reprieved: Vec<Row>,
}

/// Sets the fields that a section gives. Keys find a row, so each table's rules deal with them.
pub fn overlay(row: &mut Row, section: &Section, is_new: bool) {
    for given in &section.values {
        if matches!(given.field.rule, Rule::Clear | Rule::Keep)
            || (is_new && given.field.rule == Rule::Once)
        {
            row.set(given.field, given.text.as_str());
        }
    }
}

impl<'a> Draft<'a> {
    pub fn new(rules: &'a Rules, id: Value, stored: Patron) -> Self {
        let claims = Claims::of(&stored);
        let protection = Protection::new(&stored, &claims, rules);
        let listing =
            rules.speaker.source().map(|source| claims.listing(source)).unwrap_or_default();
        Self {
            rules,
            id,
            now: stored.clone(),
            stored,
            protection,
            claims,
            listing,
            reprieved: Vec::new(),
        }
    }

    pub fn is_new(&self) -> bool {
        self.stored.person().is_none()
    }

    pub fn success(&self, table: &Table, op: Op, at: u64) -> Line {
        let msg = if self.protection.codes().is_empty() { Msg::SUCCEEDED } else { Msg::RESTRICTED };
        Line { msg, ..Line::success(table.name, op, at) }
    }

    pub fn insert(&mut self, row: Row, at: u64) -> Line {
        let mut line = self.success(row.table(), Op::Write, at);
        if self.protection.closes(row.table()) {
            line.details
                .push(note!(ADDITION_WITHHELD, row.table().name, key_within_patron(&row)).at(at));
            return line;
        }
        if self.rules.preview {
            line.changes = FieldChange::between(None, Some(&row));
        }
        self.now[row.table()].push(row);
        line
    }

    /// Puts `row` in place of the one at `index`, but for the fields that are protected.
    pub fn update(&mut self, index: usize, mut row: Row, op: Op, at: u64) -> Line {
        let mut line = self.success(row.table(), op, at);
        let old = &mut self.now[row.table()][index];
        if *old == row {
            return line;
        }
        // Protection is for what was stored before this record.
        let is_stored = self.stored.find(old).is_some();
        let covered = old
            .differences(&row)
            .filter(|_| is_stored)
            .filter_map(|field| Some((self.protection.cover(old, field)?, field)));
        let withheld: Vec<(Cover, &Field)> = covered.collect();
        withheld.iter().for_each(|(_, field)| row.set(field, &old[field]));
        for cover in Cover::ALL {
            let labels = withheld
                .iter()
                .filter(|(by, _)| *by == cover)
                .map(|(_, field)| field.label)
                .join(", ");
            if !labels.is_empty() {
                line.details.push(self.protection.withheld(cover, &labels).at(at));
            }
        }
        line.changes = FieldChange::between(Some(old), Some(&row));
        *old = row;
        line
    }

    /// A barcode that is about to be replaced takes its `NA` with it, whatever protects the status.
    pub fn unbar_new_card(&mut self, index: usize) {
        let row = &mut self.now[&z308::TABLE][index];
        if is_barred(row) && self.protection.cover(row, z308::KEY_DATA).is_none() {
            row.set(z308::STATUS, z308::STATUS.initial(&self.rules.clock));
        }
    }

    /// Deletes the row at `index`, unless that would lose something protected.
    pub fn delete(&mut self, table: &'static Table, index: usize, at: u64) -> Line {
        let row = &self.now[table][index];
        let Some(detail) = self.protection.keeps(row).filter(|_| self.stored.find(row).is_some())
        else {
            return self.remove(table, index, at);
        };
        self.reprieved.push(row.clone());
        Line { details: vec![detail.at(at)], ..self.success(table, Op::Delete, at) }
    }

    /// Deletes the row at `index`, whatever protects it.
    pub fn remove(&mut self, table: &'static Table, index: usize, at: u64) -> Line {
        let row = self.now[table].remove(index);
        if *table == z304::TABLE {
            self.claims.forget(Part::Address(&row[z304::SEQUENCE]));
            self.listing.forget(Part::Address(&row[z304::SEQUENCE]));
        }
        let mut line = self.success(table, Op::Delete, at);
        if self.rules.preview {
            line.changes = FieldChange::between(Some(&row), None);
        }
        line
    }

    /// Notes that the source has sent `part`, unless rank has withheld something on its `line`.
    pub fn note_sent(&mut self, part: Part, line: &Line) {
        if self.rules.speaker.source().is_some() && !line.has_detail(Msg::OUTRANKED) {
            self.listing.send(part);
        }
    }

    pub fn is_reprieved(&self, table: &Table, index: usize) -> bool {
        self.reprieved.iter().any(|row| row.same_key(&self.now[table][index]))
    }

    /// The real changes, stamped with the run's time.
    pub fn finish(mut self) -> (Verdict, Vec<Change>) {
        let (was, is) = (self.stored.person().is_some(), self.now.person().is_some());
        if !is {
            TABLES.iter().for_each(|table| self.now[table].clear());
        } else if self.claims != Claims::of(&self.stored) {
            self.claims.store(&self.id, &mut self.now);
        }
        let mut changes = self.stored.changes_to(self.now);
        // A row that was deleted and inserted again differs at least in its stamps.
        changes.retain(|change| match change {
            Change::Update { old, new } => old.differences(new).next().is_some(),
            _ => true,
        });
        for change in changes.iter_mut().filter(|_| was) {
            if let Change::Insert(row) | Change::Update { new: row, .. } = change {
                row.stamp(&self.rules.clock);
            }
        }
        let verdict = match (was, is) {
            (false, _) => Verdict::New,
            (_, false) => Verdict::Deleted,
            _ if changes.iter().any(|change| *change.row().table() != claim::TABLE) => {
                Verdict::Changed
            }
            _ => Verdict::Unchanged,
        };
        (verdict, changes)
    }
}
