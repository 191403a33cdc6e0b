//! Converts a patron to and from the record of what a target has been sent.

use super::rows::Patron;
use crate::layout::Row;
use crate::layout::tables::{z305, z308};
use crate::stored::target::{SENT_TABLES, SentPatron, SentRows, SentStatus, SentUser};

impl SentPatron {
    /// Returns true if a target that has `self` needs nothing in order to have `now`.
    pub fn is_up_to_date(&self, now: &Self) -> bool {
        let digest = |sent: &Self| sent.user.as_ref().map(|user| user.digest);
        self.status == now.status
            && self.main_id == now.main_id
            && digest(self) == digest(now)
            && self.rows == now.rows
    }

    /// Returns what the target has after it has refused a record, so that the next delivery sends
    /// it again. `columns` has a bit for each of Koha's columns that the record carried.
    pub fn refused(mut self, columns: u32) -> Self {
        self.status = SentStatus::Present;
        match &mut self.user {
            Some(user) => {
                user.digest = 0;
                user.cells.resize(user.cells.len().max(32 - columns.leading_zeros() as usize), 0);
                for (column, cell) in user.cells.iter_mut().enumerate() {
                    if columns.checked_shr(column as u32).is_some_and(|rest| rest & 1 == 1) {
                        // No value has this hash, so the cell counts as changed.
                        *cell = u32::MAX;
                    }
                }
            }
            // Aleph is sent every field again, under the same ID.
            None => self.rows.0[0].clear(),
        }
        self
    }
    /// The least that must be kept of an erased patron, so that the target can still be told to
    /// withdraw them. Nothing is kept if the target has withdrawn them already, unless it is FOLIO,
    /// where their user name must still be freed.
    pub fn erased(&self) -> Option<Self> {
        let holds_name = self
            .user
            .as_ref()
            .is_some_and(|user| !user.system_id.is_empty() && user.system_id != self.main_id);
        if self.status == SentStatus::Withdrawn && !holds_name {
            return None;
        }
        let mut kept = Patron::default();
        for rights in &self.rows.patron()[&z305::TABLE] {
            let mut row = Row::blank(&z305::TABLE);
            row.set(z305::SUB_LIBRARY, &rights[z305::SUB_LIBRARY]);
            kept[&z305::TABLE].push(row);
        }
        Some(Self {
            status: SentStatus::Erased,
            user: self.user.as_ref().map(SentUser::required_part),
            rows: SentRows::of(&kept),
            ..self.clone()
        })
    }
}

impl SentUser {
    /// The values that a system requires in every record, even in one that withdraws the user.
    pub fn required_part(&self) -> Self {
        let Self { system_id, group, branch, .. } = self.clone();
        Self { system_id, group, branch, ..Self::default() }
    }
}

impl SentRows {
    pub fn of(patron: &Patron) -> Self {
        Self(SENT_TABLES.map(|table| patron[table].iter().map(joined_with_tabs).collect()))
    }

    /// Only the patron's encrypted PINs, each with the type of ID that it belongs to.
    pub fn of_pins(patron: &Patron) -> Self {
        let kept = [z308::ID, z308::KEY_TYPE, z308::VERIFICATION];
        let mut pins = Patron::default();
        for id in patron[&z308::TABLE].iter().filter(|id| !id.is_blank(z308::VERIFICATION)) {
            let value = |field| if kept.contains(&field) { &id[field] } else { "" };
            pins[&z308::TABLE].push(Row::from_fn(&z308::TABLE, value));
        }
        Self::of(&pins)
    }

    pub fn patron(&self) -> Patron {
        let mut patron = Patron::default();
        for (table, lines) in SENT_TABLES.into_iter().zip(&self.0) {
            // Decoding has checked that each line has the right number of values.
            patron[table] =
                lines.iter().filter_map(|line| Row::from_joined(table, line, b'\t')).collect();
        }
        patron
    }
}

/// A tab inside a value becomes a space.
fn joined_with_tabs(row: &Row) -> String {
    let mut line = String::with_capacity(256);
    for (field, value) in row.iter() {
        if field.index > 0 {
            line.push('\t');
        }
        line.extend(value.chars().map(|c| if c == '\t' { ' ' } else { c }));
    }
    line
}
