//! This module handles a record that has several sections about the barcode, such as one that
//! deletes the old card and one that gives the new card (rule 6.2).
//!
//! Such a pair is one replacement, in either order. The section with the new card makes the whole
//! change, so the PIN, protection and corrections are treated as for any new barcode.

use super::replace::{Progress, may_name};
use super::{Planner, Step, fault};
use crate::layout::tables::z308::{KEY_DATA, KEY_TYPE, TABLE};
use crate::message::message;
use crate::patron::record::{Action, Section};
use crate::patron::rows::{BARCODE, same_id};
use crate::report::{Line, Op};

impl Planner<'_> {
    /// Whether a section deletes the stored barcode by giving no value. A blank one does not if the
    /// site has such sections skipped, or if its value may be in something that was skipped.
    pub(super) fn is_blank_deletion(&self, section: &Section) -> bool {
        deletes_barcode(section)
            && section.get(KEY_DATA).is_none()
            && !self.rules.skip_blank_ids
            && self.record.skipped_ids.is_empty()
    }

    /// Whether a section deletes the barcode that another section replaces.
    ///
    /// A feed may send a blank deletion with each patron's card every night. That card must stay,
    /// whether it is new or not.
    pub(super) fn is_half_of_swap(&self, section: &Section) -> bool {
        if !deletes_barcode(section) {
            return false;
        }
        let stored = &self.draft.stored;
        let mut givers = self.record.sections_of(&TABLE).filter(|other| {
            other.get(KEY_TYPE) == Some(BARCODE) && other.action != Some(Action::Delete)
        });
        let Some(deleted) = section.get(KEY_DATA) else {
            return self.is_blank_deletion(section) && givers.next().is_some();
        };
        let gives_new = |other: &Section| {
            let is_new = |data| stored.find_id(BARCODE, data).is_none();
            !other.is_skipped() && other.get(KEY_DATA).is_some_and(is_new)
        };
        stored.barcode().is_some_and(|old| same_id(old, deleted)) && givers.any(gives_new)
    }

    /// Returns the line for the section that deletes the old barcode of a swap.
    pub(super) fn deletion_in_swap(&self, section: &Section, progress: &mut Progress) -> Line {
        let old = self.draft.stored.barcode().unwrap_or_default();
        progress.rival_barcode(Action::Delete, old);
        progress.sent(Action::Delete, BARCODE, old);
        progress.swap_lines.push(self.lines.len());
        self.draft.success(&TABLE, Op::Delete, section.line)
    }

    /// Adds a detail to the deletion of a swap, if the old barcode has not been replaced after all.
    pub(super) fn explain_unfinished_swap(&mut self, progress: &Progress) {
        let Some(old) = self.draft.stored.first_id(BARCODE) else { return };
        let old = &self.draft.stored[&TABLE][old];
        if self.draft.now.find_id(BARCODE, &old[KEY_DATA]).is_none() {
            return;
        }
        for &index in &progress.swap_lines {
            let detail = self.draft.protection.reason_to_keep(old);
            let line = &mut self.lines[index];
            line.details
                .push(detail.unwrap_or(message!(BARCODE_STAYS, &old[KEY_DATA])).at(line.at));
        }
    }

    /// A section that leaves the old barcode alone contradicts one that gives a new barcode.
    pub(super) fn refuse_replacing_named_barcode(
        &self,
        old: usize,
        new: &str,
        at: u64,
    ) -> Step<()> {
        let old = &self.draft.now[&TABLE][old];
        let keeps_old = |other: &Section| {
            other.is_skipped() && other.get(KEY_DATA).is_some() && may_name(other, old)
        };
        if self.record.unapplied_ids().any(keeps_old) {
            return fault(message!(SECOND_BARCODE, &old[KEY_DATA], new), at);
        }
        Ok(())
    }
}

fn deletes_barcode(section: &Section) -> bool {
    section.action == Some(Action::Delete) && section.get(KEY_TYPE) == Some(BARCODE)
}
