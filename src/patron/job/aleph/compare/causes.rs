//! This module describes a difference between the tables in words that name nobody.

use super::{Compared, Difference, Kind};
use crate::layout::tables::{z303, z308};
use crate::layout::{Field, Kind as FieldKind, Row};
use crate::message::{Message, Messages, message};
use crate::parallel::{Cause, PatronIds, WIDEST_CODE};
use crate::patron::rows::{BARCODE, Patron, same_id};
use crate::text::Value;
use itertools::Itertools;

impl Compared {
    pub fn patron(&self) -> PatronIds {
        let system_id = |patron: &Patron| patron.rows().next().map_or("", Row::owner).into();
        let ids = [&self.ours, &self.aleph].into_iter().flat_map(|patron| &patron[&z308::TABLE]);
        let given = ids.filter(|id| !same_id(&id[z308::KEY_DATA], id.owner()));
        // The first of these is shown, and a card is replaced more often than another ID.
        let given = given.sorted_by_key(|id| &id[z308::KEY_TYPE] == BARCODE);
        PatronIds {
            aleph: system_id(&self.aleph),
            ours: system_id(&self.ours),
            is_ours_ambiguous: self.aleph_has_our_id,
            others: given.map(|id| Value::from(&id[z308::KEY_DATA])).collect(),
        }
    }
}

impl Difference {
    pub fn cause(&self, messages: &Messages) -> Cause {
        let message = match (self.field, &self.aleph, &self.ours) {
            (Some(field), Some(theirs), Some(own)) => of_field(field, theirs.trim(), own.trim()),
            (_, in_aleph, _) => {
                let what = messages.text(&match &self.row_code {
                    Some((field, code)) => message!(CAUSE_ROW, self.table, field.name, code),
                    None => message!(CAUSE_PATRON),
                });
                match in_aleph {
                    Some(_) => message!(CAUSE_ONLY_ALEPH, what),
                    None => message!(CAUSE_ONLY_OURS, what),
                }
            }
        };
        Cause {
            text: messages.text(&message),
            rank: u8::from(self.kind != Kind::Patron),
            values: [&self.aleph, &self.ours].map(|side| side.as_deref().map(String::from)),
        }
    }
}

/// Whether a field has few different values, which many patrons share.
fn is_code(field: &Field) -> bool {
    let is_coded = matches!(field.kind, FieldKind::Code | FieldKind::NumberedCode);
    let is_numbered = field.kind == FieldKind::Number && field.width <= 2;
    let is_library = field == z303::ILL_LIBRARY;
    (is_coded && field.width <= WIDEST_CODE && field != z303::GENDER) || is_numbered || is_library
}

fn of_field(field: &Field, theirs: &str, own: &str) -> Message {
    let label = field.label;
    if is_code(field) {
        return match (theirs, own) {
            ("", _) => message!(CAUSE_CODE_ONLY_HERE, label, own),
            (_, "") => message!(CAUSE_CODE_ONLY_IN_ALEPH, label, theirs),
            _ => message!(CAUSE_CODES, label, theirs, own),
        };
    }
    let is_blank = |value: &str| value.is_empty() || value == field.blank();
    let [plain_theirs, plain_own] =
        [theirs, own].map(|value| value.split_whitespace().join("").to_uppercase());
    // A value that is cut at a number of bytes may end in half a character.
    let is_start_of =
        |long: &str, short: &str| long.starts_with(short.trim_end_matches('\u{fffd}'));
    if is_blank(theirs) {
        message!(CAUSE_BLANK_IN_ALEPH, label)
    } else if is_blank(own) {
        message!(CAUSE_BLANK_HERE, label)
    } else if field.kind == FieldKind::Secret {
        message!(CAUSE_OTHER_VALUE, label)
    } else if plain_theirs == plain_own {
        message!(CAUSE_CASE_OR_SPACING, label)
    } else if is_start_of(own, theirs) {
        message!(CAUSE_CUT_IN_ALEPH, label)
    } else if is_start_of(theirs, own) {
        message!(CAUSE_CUT_HERE, label)
    } else {
        message!(CAUSE_OTHER_VALUE, label)
    }
}
