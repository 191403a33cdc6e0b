//! Replacing a patron's IDs by the record's, and the closing DELETE that reports it.

use super::Planner;
use crate::layout::Row;
use crate::layout::tables::z308::{KEY_DATA, KEY_TYPE, TABLE};
use crate::message::note;
use crate::patron::claims::Listing;
use crate::patron::record::Action;
use crate::patron::rows::{BARCODE, SYSTEM_ID, same_id};
use crate::report::Op;
use crate::text::Value;
use itertools::Itertools;

/// What a record whose ID sections all have action I does to the patron's other IDs.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum IdReplace {
    /// Remove them, as Aleph does
    #[default]
    Set,
    /// Remove only those of a type that the record has
    Type,
    /// Remove none, and reject an I on an ID that the patron has
    Never,
}

struct Id {
    key_type: Value,
    data: Value,
}

impl Id {
    fn new(key_type: &str, data: &str) -> Self {
        Self { key_type: key_type.into(), data: data.into() }
    }
}

/// What a record's z308 sections have done so far.
#[derive(Default)]
pub(super) struct Progress {
    sent: Vec<Id>,
    has_action_other_than_insert: bool,
    /// The IDs that were not there before this record.
    written: Vec<Id>,
    /// The types of blank sections that were skipped.
    spared: Vec<Value>,
    /// The barcode that a section has spelt out.
    barcode: Option<Value>,
    /// The line of the last `I` that displaced a stored ID.
    displaced_at: Option<u64>,
}

impl Progress {
    pub fn sent(&mut self, action: Action, key_type: &str, data: &str) {
        self.sent.push(Id::new(key_type, data));
        self.has_action_other_than_insert |= action != Action::Insert;
    }

    pub fn wrote(&mut self, key_type: &str, data: &str) {
        self.written.push(Id::new(key_type, data));
    }

    pub fn spare(&mut self, key_type: Option<&str>) {
        self.spared.extend(key_type.map(Value::from));
    }

    pub fn displace(&mut self, key_type: &str, data: &str, at: u64) {
        if !self.written.iter().any(|id| id.key_type == key_type && id.data == data) {
            self.displaced_at = Some(at);
        }
    }

    /// Notes a barcode, and gives the different one that the record has already asked for.
    /// Letting the second overlay the first would drop a card without a word.
    pub fn rival_barcode(&mut self, action: Action, data: &str) -> Option<Value> {
        if action == Action::Delete {
            self.barcode.take_if(|barcode| barcode == data);
            return None;
        }
        Some(self.barcode.get_or_insert_with(|| data.into()).clone()).filter(|first| first != data)
    }

    fn has(&self, key_type: &str, data: Option<&str>) -> bool {
        self.sent
            .iter()
            .any(|id| id.key_type == key_type && data.is_none_or(|data| same_id(&id.data, data)))
    }
}

impl Planner<'_> {
    pub(super) fn replace_ids(&mut self, progress: &Progress) {
        let at = progress.displaced_at.unwrap_or(self.record.person.line);
        let mut closing = self.draft.success(&TABLE, Op::Delete, at);
        let mut is_due = progress.displaced_at.is_some();
        for index in (0..self.draft.now[&TABLE].len()).rev() {
            if self.is_replaced(&self.draft.now[&TABLE][index], progress) {
                let removal = self.draft.delete(&TABLE, index, at);
                closing.details.splice(..0, removal.details);
                closing.changes.splice(..0, removal.changes);
                is_due = true;
            }
        }
        if !is_due {
            return;
        }
        let lost = (self.draft.stored[&TABLE].iter())
            .filter(|row| self.draft.now.find_id(&row[KEY_TYPE], &row[KEY_DATA]).is_none())
            .map(|row| format!("{} {}", &row[KEY_TYPE], &row[KEY_DATA]))
            .join(", ");
        closing.details.insert(
            0,
            if lost.is_empty() { note!(NO_ID_LOST) } else { note!(IDS_REMOVED, lost) }.at(at),
        );
        self.add_unasked(closing);
    }

    fn is_replaced(&self, row: &Row, progress: &Progress) -> bool {
        let (key_type, data, record) = (&row[KEY_TYPE], &row[KEY_DATA], self.record);
        let replaces = !record.person.is_skipped()
            && !progress.sent.is_empty()
            && !progress.has_action_other_than_insert;
        let is_matched_by = key_type == record.match_type() && same_id(data, record.match_id());
        let finds_by = |listing: &Listing| {
            if listing.is_known() {
                listing.is_by(key_type, data)
            } else {
                !progress.has(key_type, None)
            }
        };
        match self.rules.id_replace {
            _ if !replaces || progress.has(key_type, Some(data)) => false,
            _ if key_type == SYSTEM_ID
                || progress.spared.iter().any(|spared| spared == key_type) =>
            {
                false
            }
            IdReplace::Never => false,
            _ if self.draft.stored.is_lasting(row) => false,
            _ if self.rival_claims().any(|claim| finds_by(&claim.listing)) => false,
            _ if progress.has(key_type, None) => true,
            IdReplace::Type => false,
            IdReplace::Set => key_type != BARCODE && !is_matched_by,
        }
    }
}
