//! This module holds a patron while a record edits them. Every insert, update and delete goes
//! through [`Draft`], which applies protection and returns the line for the report.

use super::Rules;
use super::protection::{ProtectedBy, Protection, key_within_patron};
use crate::layout::tables::{correction, z304, z308};
use crate::layout::{Change, Field, Row, Rule, Table};
use crate::message::{MessageId, message};
use crate::patron::claims::{Claims, Listing, Part};
use crate::patron::record::Section;
use crate::patron::rows::{Patron, TABLES, is_bookkeeping};
use crate::patron::standing::is_barred;
use crate::report::{FieldChange, Line, Op, Verdict};
use crate::text::Value;
use itertools::Itertools;

/// One patron as they are stored, and as the record has changed them so far.
pub struct Draft<'a> {
    rules: &'a Rules,
    pub id: Value,
    pub stored: Patron,
    pub now: Patron,
    pub protection: Protection<'a>,
    /// The claims as they are now. They are turned into rows when the draft is finished.
    pub claims: Claims,
    /// What this run's source has sent about the patron. It is empty if the run has no source.
    pub listing: Listing,
    /// The rows that the record tried to delete, and that protection kept.
    kept_by_protection: Vec<Row>,
}

/// Copies a section's values into a row. Key fields are left out, because each table has its own
/// rules for them.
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
            rules.origin.source().map(|source| claims.listing(source)).unwrap_or_default();
        Self {
            rules,
            id,
            now: stored.clone(),
            stored,
            protection,
            claims,
            listing,
            kept_by_protection: Vec::new(),
        }
    }

    pub fn is_new(&self) -> bool {
        self.stored.person().is_none()
    }

    /// The patron's name. If the record has deleted them, it is the name that they had.
    pub fn name(&self) -> &str {
        if self.now.person().is_some() { self.now.name() } else { self.stored.name() }
    }

    pub fn success(&self, table: &Table, op: Op, at: u64) -> Line {
        let msg = if self.protection.codes().is_empty() {
            MessageId::SUCCEEDED
        } else {
            MessageId::RESTRICTED
        };
        Line { msg, ..Line::success(table.name, op, at) }
    }

    pub fn insert(&mut self, row: Row, at: u64) -> Line {
        let mut line = self.success(row.table(), Op::Write, at);
        if self.protection.protects_table(row.table()) {
            line.details.push(
                message!(ADDITION_WITHHELD, row.table().name, key_within_patron(&row)).at(at),
            );
            return line;
        }
        if self.rules.preview {
            line.changes = FieldChange::between(None, Some(&row));
        }
        self.now[row.table()].push(row);
        line
    }

    /// Replaces the row at `index` with `row`. Protected fields keep their stored values (rule
    /// 8.1).
    pub fn update(&mut self, index: usize, mut row: Row, op: Op, at: u64) -> Line {
        let mut line = self.success(row.table(), op, at);
        let old = &mut self.now[row.table()][index];
        if *old == row {
            return line;
        }
        // Protection does not apply to a row that this same record inserted.
        let is_stored = self.stored.find(old).is_some();
        let mut withheld: Vec<(ProtectedBy, &Field)> = Vec::new();
        for field in old.differences(&row) {
            if is_stored && let Some(reason) = self.protection.protected_by(old, field) {
                withheld.push((reason, field));
            }
        }
        for (_, field) in &withheld {
            row.set(field, &old[field]);
        }
        for reason in ProtectedBy::ALL {
            let labels = withheld
                .iter()
                .filter(|(by, _)| *by == reason)
                .map(|(_, field)| field.label)
                .join(", ");
            if !labels.is_empty() {
                line.details.push(self.protection.withheld(reason, &labels).at(at));
            }
        }
        line.changes = FieldChange::between(Some(old), Some(&row));
        *old = row;
        line
    }

    /// Rule 6.2: a new barcode does not inherit the status `NA` of the card that it replaces, even
    /// if the status is protected.
    pub fn unbar_new_card(&mut self, index: usize) {
        let row = &mut self.now[&z308::TABLE][index];
        if is_barred(row) && self.protection.protected_by(row, z308::KEY_DATA).is_none() {
            row.set(z308::STATUS, z308::STATUS.initial(&self.rules.clock));
        }
    }

    /// Deletes the row at `index`, unless it has a value in a protected field (rule 8.1).
    pub fn delete(&mut self, table: &'static Table, index: usize, at: u64) -> Line {
        let row = &self.now[table][index];
        let is_stored = self.stored.find(row).is_some();
        let objection = if is_stored { self.protection.reason_to_keep(row) } else { None };
        let Some(detail) = objection else {
            return self.remove(table, index, at);
        };
        self.kept_by_protection.push(row.clone());
        Line { details: vec![detail.at(at)], ..self.success(table, Op::Delete, at) }
    }

    /// Deletes the row at `index` without checking protection.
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

    /// Records that the source has sent `part`, unless a higher source's rank withheld a change on
    /// this `line`.
    pub fn note_sent(&mut self, part: Part, line: &Line) {
        if self.rules.origin.source().is_some() && !line.has_detail(MessageId::OUTRANKED) {
            self.listing.send(part);
        }
    }

    pub fn was_kept_by_protection(&self, table: &Table, index: usize) -> bool {
        self.kept_by_protection.iter().any(|row| row.same_key(&self.now[table][index]))
    }

    /// Returns the verdict and the changes to store. Changed rows get the run's time stamp.
    pub fn finish(mut self) -> (Verdict, Vec<Change>) {
        let existed = self.stored.person().is_some();
        let exists = self.now.person().is_some();
        if !exists {
            for table in &TABLES {
                self.now[table].clear();
            }
        } else if self.claims != Claims::of(&self.stored) {
            self.claims.store(&self.id, &mut self.now);
        }
        if existed && exists && !self.rules.origin.is_feed() {
            self.now.remember_corrections(&self.stored, &self.rules.clock);
            self.now.remember_lost_card(&self.stored);
        } else if !self.now[&correction::TABLE].is_empty() {
            self.now.forget_missing_rows();
        }
        let mut changes = self.stored.changes_to(self.now);
        // A row that was deleted and inserted again with the same values differs only in its time
        // stamp. That is not a change.
        changes.retain(|change| match change {
            Change::Update { old, new } => old.differences(new).next().is_some(),
            _ => true,
        });
        // A new patron's rows already got their time stamp when they were created.
        if existed {
            for change in &mut changes {
                if let Change::Insert(row) | Change::Update { new: row, .. } = change {
                    row.stamp(&self.rules.clock);
                }
            }
        }
        let verdict = if !existed {
            Verdict::New
        } else if !exists {
            Verdict::Deleted
        } else if changes.iter().any(|change| !is_bookkeeping(change.row())) {
            Verdict::Changed
        } else {
            Verdict::Unchanged
        };
        (verdict, changes)
    }
}
