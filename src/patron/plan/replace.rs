//! This module removes the IDs that a record's list of IDs replaces, and adds the closing DELETE
//! line that reports it (rules 6.3 to 6.5).

use super::Planner;
use crate::layout::Row;
use crate::layout::tables::z308::{KEY_DATA, KEY_TYPE, TABLE};
use crate::message::message;
use crate::patron::plan::Message;
use crate::patron::record::{Action, Section};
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
    /// The IDs that this record has added.
    written: Vec<Id>,
    /// The types of the blank sections that were skipped.
    spared: Vec<Value>,
    /// The places in the report of the lines that delete the old barcode of a swap.
    pub swap_lines: Vec<usize>,
    /// The barcode that a section has given.
    barcode: Option<Value>,
    /// The line of the last `I` section that overwrote a stored ID.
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

    /// Records a section's barcode. If the record has already given a different one, that is
    /// returned, and rule 6.1 rejects the record. Otherwise one card would silently replace the
    /// other.
    pub fn rival_barcode(&mut self, action: Action, data: &str) -> Option<Value> {
        if action == Action::Delete {
            self.barcode.take_if(|barcode| barcode == data);
            return None;
        }
        let first = self.barcode.get_or_insert_with(|| data.into());
        if first == data { None } else { Some(first.clone()) }
    }

    fn lists_id(&self, key_type: &str, data: &str) -> bool {
        self.sent.iter().any(|id| id.key_type == key_type && same_id(&id.data, data))
    }

    fn lists_type(&self, key_type: &str) -> bool {
        self.sent.iter().any(|id| id.key_type == key_type)
    }

    /// Rule 6.2: a blank section that was skipped protects the stored IDs of its type.
    fn has_skipped_type(&self, key_type: &str) -> bool {
        self.spared.iter().any(|skipped| skipped == key_type)
    }
}

/// Whether a section that is not applied is about this ID. If it has only one of the type and the
/// value, the other could be anything.
pub(super) fn may_name(section: &Section, id: &Row) -> bool {
    let (key_type, data) = (section.get(KEY_TYPE), section.get(KEY_DATA));
    key_type.or(data).is_some()
        && key_type.is_none_or(|key_type| id[KEY_TYPE] == *key_type)
        && data.is_none_or(|data| same_id(data, &id[KEY_DATA]))
}

fn listed<'a>(ids: impl Iterator<Item = &'a Row>) -> String {
    ids.map(|id| format!("{} {}", &id[KEY_TYPE], &id[KEY_DATA])).join(", ")
}

impl Planner<'_> {
    /// Removes the IDs that the record replaces (rule 6.3), and adds the closing DELETE line if
    /// any ID was removed or overwritten (rule 6.4).
    pub(super) fn replace_ids(&mut self, progress: &Progress) {
        let at = progress.displaced_at.unwrap_or(self.record.person.line);
        let mut closing = self.draft.success(&TABLE, Op::Delete, at);
        let mut needs_closing_line = progress.displaced_at.is_some();
        let ids = &self.draft.now[&TABLE];
        let replaced = ids.iter().positions(|id| self.is_replaced(id, progress)).collect_vec();
        match self.record.skipped_ids.first() {
            _ if replaced.is_empty() => {}
            Some(skipped) => {
                let kept = listed(replaced.iter().map(|&index| &ids[index]));
                self.warnings.push(message!(NOT_A_FULL_LIST, kept).at(skipped.line));
            }
            None => {
                // Going backwards, removing a row does not move those that are still to come.
                for &index in replaced.iter().rev() {
                    let removal = self.draft.delete(&TABLE, index, at);
                    closing.details.splice(..0, removal.details);
                    closing.changes.splice(..0, removal.changes);
                }
                needs_closing_line = true;
            }
        }
        if needs_closing_line {
            closing.details.insert(0, self.lost_ids().at(at));
            self.add_extra_line(closing);
        }
    }

    /// The detail of the closing line, which names the IDs that the patron no longer has.
    fn lost_ids(&self) -> Message {
        let is_lost = |row: &&Row| self.draft.now.find_id(&row[KEY_TYPE], &row[KEY_DATA]).is_none();
        let lost = listed(self.draft.stored[&TABLE].iter().filter(is_lost));
        if lost.is_empty() { message!(NO_ID_LOST) } else { message!(IDS_REMOVED, lost) }
    }

    /// Rules 6.3 and 6.5: whether the record removes this ID from the patron.
    fn is_replaced(&self, id: &Row, progress: &Progress) -> bool {
        let key_type = &id[KEY_TYPE];
        let data = &id[KEY_DATA];
        if self.rules.id_replace == IdReplace::Never || !self.record_lists_all_ids(progress) {
            return false;
        }
        if progress.lists_id(key_type, data) || self.is_always_kept(id, progress) {
            return false;
        }
        if progress.lists_type(key_type) {
            return true;
        }
        // The record has no ID of this type.
        if self.rules.id_replace == IdReplace::Type {
            return false;
        }
        let is_match_id =
            key_type == self.record.match_type() && same_id(data, self.record.match_id());
        key_type != BARCODE && !is_match_id
    }

    /// Rule 6.3: the z308 sections are the full list of IDs if they all have action I, and the
    /// person's own action is not X.
    fn record_lists_all_ids(&self, progress: &Progress) -> bool {
        !self.record.person.is_skipped()
            && !progress.sent.is_empty()
            && !progress.has_action_other_than_insert
    }

    /// Whether the ID stays, even though the record's list has another one of its type.
    fn is_always_kept(&self, id: &Row, progress: &Progress) -> bool {
        &id[KEY_TYPE] == SYSTEM_ID
            || progress.has_skipped_type(&id[KEY_TYPE])
            || self.record.unapplied_ids().any(|section| may_name(section, id))
            || self.draft.stored.is_kept_from_replacement(id)
            || self.is_match_id_of_another_source(id, progress)
    }

    /// Rule 10.4: a source never removes the ID by which another source finds the patron.
    fn is_match_id_of_another_source(&self, id: &Row, progress: &Progress) -> bool {
        self.rival_claims().any(|claim| {
            if claim.listing.is_known() {
                claim.listing.is_by(&id[KEY_TYPE], &id[KEY_DATA])
            } else {
                // A claim from before schema 8 does not name its match-id. That could be any ID of
                // a type that this record does not have.
                !progress.lists_type(&id[KEY_TYPE])
            }
        })
    }
}
