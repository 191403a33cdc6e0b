//! This module decides what a feed's record does to the desk's corrections (rule 11). It is the same
//! for every field: a correction stays while the feed has the old value, and ends when the feed has
//! any other.

use super::Planner;
use super::draft::Draft;
use crate::layout::tables::{correction, z303, z304, z305, z308};
use crate::layout::{Field, Row};
use crate::message::{LocatedMessage, message};
use crate::patron::corrections::place;
use crate::patron::record::Section;
use crate::patron::rows::{BARCODE, same_id};
use crate::report::Op;
use crate::text::Value;
use itertools::Itertools;

impl Planner<'_> {
    /// Compares the `proposed` form of a stored row with the corrections of that row. If corrections
    /// are kept, it puts the corrected values back and returns a detail that says so.
    pub(super) fn apply_corrections(
        &mut self,
        stored: &Row,
        proposed: &mut Row,
        section: &Section,
    ) -> Option<LocatedMessage> {
        self.apply_corrections_of(stored.table().fields, stored, proposed, section)
    }

    pub(super) fn apply_corrections_of(
        &mut self,
        fields: &[&'static Field],
        stored: &Row,
        proposed: &mut Row,
        section: &Section,
    ) -> Option<LocatedMessage> {
        if !self.rules.origin.is_feed() || self.draft.now[&correction::TABLE].is_empty() {
            return None;
        }
        let place = place(stored);
        let mut outdated = Vec::new();
        for &field in fields {
            let corrected = self.corrected_value(stored, field);
            let is_sent = section.get(field).is_some() || proposed[field] != corrected;
            // A protected field is withheld anyway, so its correction has nothing to do yet.
            if !is_sent || self.draft.protection.protected_by(stored, field).is_some() {
                continue;
            }
            let is_outdated = proposed[field] != corrected
                && self
                    .draft
                    .now
                    .former_values(field.label, &place)
                    .any(|former| *former == proposed[field]);
            if is_outdated {
                outdated.push(field.label);
            }
            if is_outdated && self.rules.keep_corrections {
                proposed.set(field, corrected);
            } else {
                self.draft.now.forget_correction(field, &place);
            }
        }
        if outdated.is_empty() {
            return None;
        }
        let labels = outdated.iter().join(", ");
        if self.rules.keep_corrections {
            return Some(message!(CORRECTION_KEPT, labels).at(section.line));
        }
        self.warnings.push(message!(CORRECTION_UNDONE, self.draft.id, labels).at(section.line));
        None
    }

    /// The value that a correction gave a field. If the patron has since been left out of the feed,
    /// their expiry-date is the one that they had until then.
    fn corrected_value(&self, stored: &Row, field: &Field) -> Value {
        if field == z305::EXPIRY_DATE
            && let Some(former) = self.draft.claims.former_expiry(stored)
        {
            return former.clone();
        }
        stored[field].into()
    }

    /// Rule 11.3: returns true if a feed sends a barcode that was replaced or barred.
    pub(super) fn is_lost_card(&self, key_type: &str, data: &str) -> bool {
        key_type == BARCODE && self.rules.origin.is_feed() && self.draft.now.is_lost_card(data)
    }

    /// Notes whether a feed's record found its patron by the ID of a merged duplicate (rule 11.5).
    pub(super) fn note_merged_id(&mut self) {
        let stored = &self.draft.stored;
        if !self.rules.origin.is_feed() || !stored.has_merged_ids() {
            return;
        }
        let is_by_merged_id = stored.is_merged_id(self.record.match_type(), self.record.match_id());
        self.identity.is_merged_patron = true;
        self.identity.is_by_merged_id = is_by_merged_id;
        self.draft.protection.keeps_merge =
            is_by_merged_id && self.rules.keep_corrections && stored.is_listed_by_kept_id();
    }

    /// Whether a record for a merged duplicate has deleted the patron, or changed their personal
    /// details, an address or their card.
    pub(super) fn undoes_merge(&self) -> bool {
        let Draft { stored, now, .. } = &self.draft;
        if !self.identity.is_by_merged_id {
            return false;
        }
        let is_changed = |old: &Row| {
            let new = now.find(old).map(|index| &now[old.table()][index]);
            new.is_none_or(|new| old.differences(new).next().is_some())
        };
        let mut details = stored[&z303::TABLE].iter().chain(&stored[&z304::TABLE]);
        now.person().is_none()
            || (stored.is_listed_by_kept_id()
                && (details.any(is_changed) || stored.barcode() != now.barcode()))
    }

    /// Rule 11.5: handles action D for the ID of a merged duplicate, which removes only that ID.
    pub(super) fn remove_merged_id(&mut self) {
        let record = self.record;
        let (key_type, data) = (record.match_type(), record.match_id());
        let at = record.person.line;
        let mut line = match self.draft.now.find_id(key_type, data) {
            Some(index) if !same_id(data, &self.draft.id) => {
                self.draft.remove(&z308::TABLE, index, at)
            }
            _ => self.draft.success(&z308::TABLE, Op::Delete, at),
        };
        line.details.push(message!(MERGED_ID_REMOVED, key_type, data).at(at));
        self.lines.push(line);
    }
}
