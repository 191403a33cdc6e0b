//! This module combines two z303 rows, or two z305 rows for the same sub-library, field by field.

use super::Merger;
use crate::layout::tables::{z303, z305};
use crate::layout::{Field, Row, Rule};
use crate::message::message;
use crate::patron::standing::{blocks, debt, ends_later};

/// The four fields of one block: its code, its note, its date and its author.
type Slot = [&'static Field; 4];

macro_rules! slots {
    ($table:ident) => {
        [
            [
                $table::DELINQ_1,
                $table::DELINQ_N_1,
                $table::DELINQ_1_UPDATE_DATE,
                $table::DELINQ_1_CAT_NAME,
            ],
            [
                $table::DELINQ_2,
                $table::DELINQ_N_2,
                $table::DELINQ_2_UPDATE_DATE,
                $table::DELINQ_2_CAT_NAME,
            ],
            [
                $table::DELINQ_3,
                $table::DELINQ_N_3,
                $table::DELINQ_3_UPDATE_DATE,
                $table::DELINQ_3_CAT_NAME,
            ],
        ]
    };
}
const GLOBAL: [Slot; 3] = slots!(z303);
const LOCAL: [Slot; 3] = slots!(z305);

impl Merger<'_> {
    pub(super) fn lose(&mut self, row: &Row, field: &Field) {
        let value = field.masked(&row[field]);
        self.merged.lost.push(message!(MERGE_LOSES_VALUE, row.title(), field.label, value));
    }

    pub(super) fn join_people(&mut self, own: &mut Row, other: &Row) {
        self.join_blocks(own, other, GLOBAL);
        let notes = [z303::NOTE_1, z303::NOTE_2];
        join_notes(own, other, &notes);
        // If the names differ, the other record's last and first name must not fill blanks in this
        // one.
        let parts = [z303::LAST_NAME, z303::FIRST_NAME];
        let apart = if own.agrees(other, z303::NAME) { &[][..] } else { &parts };
        self.join_the_rest(own, other, &[GLOBAL.as_flattened(), &notes, apart].concat());
    }

    pub(super) fn join_rights(&mut self, own: &mut Row, other: &Row) {
        if ends_later(&other[z305::EXPIRY_DATE], &own[z305::EXPIRY_DATE]) {
            own.set(z305::EXPIRY_DATE, &other[z305::EXPIRY_DATE]);
        }
        self.join_local_blocks(own, other);
        join_notes(own, other, &[z305::NOTE]);
        self.join_debts(own, other);
        let joined =
            [z305::EXPIRY_DATE, z305::END_BLOCK_DATE, z305::NOTE, z305::SUM, z305::CREDIT_DEBIT];
        self.join_the_rest(own, other, &[LOCAL.as_flattened(), &joined].concat());
    }

    /// Fills the blank fields of `own` from `other`, except those in `but`. A different value is
    /// reported as lost, unless it is only the default.
    fn join_the_rest(&mut self, own: &mut Row, other: &Row, but: &[&Field]) {
        for (field, value) in other.filled() {
            if !matches!(field.rule, Rule::Clear | Rule::Keep)
                || but.contains(&field)
                || own.agrees(other, field)
            {
                continue;
            }
            if own.is_blank(field) {
                own.set(field, value);
            } else if value != field.initial(self.clock) {
                self.lose(other, field);
            }
        }
    }

    fn join_blocks(&mut self, own: &mut Row, other: &Row, slots: [Slot; 3]) {
        let is_free = |row: &Row, [code, note, ..]: &Slot| row.is_blank(code) && row.is_blank(note);
        for from in slots.iter().filter(|slot| !is_free(other, slot)) {
            if slots.iter().any(|to| (0..2).all(|part| own[to[part]] == other[from[part]])) {
                continue;
            }
            match slots.iter().find(|slot| is_free(own, slot)) {
                Some(to) => to.iter().zip(from).for_each(|(to, from)| own.set(to, &other[from])),
                None if other.is_blank(from[0]) => self.lose(other, from[1]),
                None => self.merged.obstacles.push(message!(
                    NO_ROOM_FOR_BLOCK,
                    other.title(),
                    &other[from[0]],
                    self.id
                )),
            }
        }
    }

    /// Combines the blocks of two z305 rows. All blocks of a row share one end date, so this makes
    /// sure that none ends sooner, and that none that has ended returns.
    fn join_local_blocks(&mut self, own: &mut Row, other: &Row) {
        let today = self.clock.today();
        let end = z305::END_BLOCK_DATE;
        let has_ended = |row: &Row| !row.is_blank(end) && row[end] < *today;
        let words = LOCAL.iter().flat_map(|slot| &slot[..2]);
        if has_ended(other) {
            for field in words.filter(|field| !other.is_blank(field)) {
                self.lose(other, field);
            }
            return;
        }
        if !blocks(other, today).is_empty() {
            if has_ended(own) {
                for field in words.filter(|field| !own.is_blank(field)) {
                    self.lose(own, field);
                }
                for field in LOCAL.as_flattened() {
                    own.set(field, field.blank());
                }
            }
            if blocks(own, today).is_empty() || ends_later(&other[end], &own[end]) {
                own.set(end, &other[end]);
            }
        }
        self.join_blocks(own, other, LOCAL);
    }

    fn join_debts(&mut self, own: &mut Row, other: &Row) {
        if debt(other) == Some(0) {
            return;
        }
        let total = debt(own).zip(debt(other)).and_then(|(own, other)| own.checked_add(other));
        let digits = total.map(|total| format!("{:010}", total.unsigned_abs()));
        match digits.filter(|digits| digits.len() <= z305::SUM.width) {
            Some(digits) => {
                own.set(z305::SUM, digits);
                own.set(z305::CREDIT_DEBIT, if total < Some(0) { "C" } else { "D" });
            }
            None => self.merged.obstacles.push(message!(
                NO_ROOM_FOR_DEBT,
                other.title(),
                &other[z305::SUM],
                self.id
            )),
        }
    }
}

/// Adds each of the other row's notes to a free note field, or else to the end of the last one.
fn join_notes(own: &mut Row, other: &Row, fields: &[&Field]) {
    for note in fields.iter().map(|field| &other[field]) {
        if fields.iter().any(|field| own[field].contains(note)) {
            continue;
        }
        match (fields.iter().find(|field| own.is_blank(field)), fields.last()) {
            (Some(free), _) => own.set(free, note),
            (None, Some(last)) => own.set(last, format!("{}; {note}", &own[last])),
            (None, None) => {}
        }
    }
}
