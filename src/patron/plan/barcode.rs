//! This module handles a record that has several sections about the barcode, such as one that
//! deletes the old card and one that gives the new card (rule 6.2).

use super::replace::{Progress, may_name};
use super::{Planner, Step, fault};
use crate::layout::Row;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE, TABLE, VERIFICATION};
use crate::message::message;
use crate::patron::record::{Action, Section};
use crate::patron::rows::{BARCODE, same_id};
use crate::report::{Line, Op};

impl Planner<'_> {
    /// Returns the barcode that a section deletes, if it deletes one.
    ///
    /// A blank value stands for the stored barcode. It does not if the site has its blank sections
    /// skipped, or if the value may be in something that was skipped.
    pub(super) fn deleted_barcode<'a>(&'a self, section: &'a Section) -> Option<&'a str> {
        if section.action != Some(Action::Delete) || section.get(KEY_TYPE) != Some(BARCODE) {
            return None;
        }
        let is_meant_blank = !self.rules.skip_blank_ids && self.record.skipped_ids.is_empty();
        section.get(KEY_DATA).or_else(|| self.draft.stored.barcode().filter(|_| is_meant_blank))
    }

    /// Returns the line for a section that deletes the barcode and has nothing left to do.
    pub(super) fn finished_deletion(
        &self,
        section: &Section,
        progress: &mut Progress,
    ) -> Option<Line> {
        let barcode = self.deleted_barcode(section)?;
        let line = match progress.early_deletion.take_if(|(old, _)| same_id(old, barcode)) {
            Some((_, line)) => line,
            // A feed may send a blank deletion and the new card every night. From the second night
            // on, the new card is the stored one, and it must stay.
            None if section.get(KEY_DATA).is_none() && self.gives_barcode(barcode) => Line {
                details: vec![message!(NO_ID_LOST).at(section.line)],
                ..self.draft.success(&TABLE, Op::Delete, section.line)
            },
            None => return None,
        };
        progress.sent(Action::Delete, BARCODE, barcode);
        Some(line)
    }

    fn gives_barcode(&self, barcode: &str) -> bool {
        self.record.sections_of(&TABLE).any(|section| {
            section.action != Some(Action::Delete)
                && section.get(KEY_TYPE) == Some(BARCODE)
                && section.get(KEY_DATA).is_none_or(|data| same_id(data, barcode))
        })
    }

    /// Deals with the record's other sections about the old barcode, before `section` gives the
    /// patron the barcode `new`.
    ///
    /// A later section that deletes the old one is applied now, so that the order of the two does
    /// not matter. A section that leaves the old one alone contradicts the new one.
    pub(super) fn make_way_for_barcode(
        &mut self,
        section: &Section,
        new: &str,
        progress: &mut Progress,
    ) -> Step<()> {
        let Some(index) = self.draft.now.first_id(BARCODE) else { return Ok(()) };
        let old = &self.draft.now[&TABLE][index];
        let deletes_old = |other: &&Section| {
            self.deleted_barcode(other).is_some_and(|deleted| same_id(deleted, &old[KEY_DATA]))
        };
        let sections = self.record.sections_of(&TABLE);
        let mut later = sections.skip_while(|other| !std::ptr::eq(*other, section));
        if let Some(deletion) = later.find(deletes_old) {
            let old = old[KEY_DATA].into();
            progress.early_deletion = Some((old, self.draft.delete(&TABLE, index, deletion.line)));
            return Ok(());
        }
        let keeps_old = |other: &Section| {
            other.is_skipped() && other.get(KEY_DATA).is_some() && may_name(other, old)
        };
        if self.record.unapplied_ids().any(keeps_old) {
            return fault(message!(SECOND_BARCODE, &old[KEY_DATA], new), section.line_of(KEY_DATA));
        }
        Ok(())
    }

    /// Gives a new barcode the PIN of the stored one that this record has deleted.
    pub(super) fn take_over_pin(&self, new: &mut Row) {
        let stored = &self.draft.stored;
        let old = stored.first_id(BARCODE).map(|index| &stored[&TABLE][index]);
        if let Some(old) = old.filter(|old| !same_id(&old[KEY_DATA], &new[KEY_DATA])) {
            for field in [VERIFICATION, z308::VERIFICATION_TYPE, z308::ENCRYPTION] {
                new.set(field, &old[field]);
            }
        }
    }
}
