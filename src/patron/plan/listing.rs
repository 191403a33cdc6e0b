//! This module works out how a record changes the claims on its patron (rule 9). A source claims
//! the z305 rows that it sends, and a row that had lapsed gets its former expiry-date back.

use super::draft::Draft;
use super::{Planner, Rules};
use crate::layout::Row;
use crate::layout::tables::z305::{self, BOR_STATUS, EXPIRY_DATE, SUB_LIBRARY, TABLE};
use crate::message::message;
use crate::patron::claims::Claim;
use crate::patron::record::Section;
use crate::patron::rows::ALEPH;
use crate::patron::standing::{LOCAL_BLOCKS, ends_later};
use crate::report::Op;
use crate::text::Value;

/// The effect of a z305 section on the claims on a stored row.
#[derive(Clone, Copy, PartialEq)]
pub enum ClaimEffect {
    /// The section has no effect on claims. For example, it only adds a note or a block.
    Nothing,
    /// A source says that the patron has this row.
    Claim,
    /// A load without a source gives the row a new expiry-date.
    Renewal,
}

/// Rule 9.2: returns true if the patron's ALEPH row is a copy of their row for `sub_library`.
pub fn has_copy(draft: &Draft, sub_library: &str, rules: &Rules) -> bool {
    let rights = &draft.stored[&TABLE];
    let find = |wanted: &str| rights.iter().find(|row| row[SUB_LIBRARY] == *wanted);
    let (Some(copy), Some(original)) = (find(ALEPH), find(sub_library)) else { return false };
    let has_its_status = |row: &Row| row[SUB_LIBRARY] != *ALEPH && row.agrees(copy, BOR_STATUS);
    let Some(tab31) = &rules.site.tab31 else {
        return has_its_status(original) && original.agrees(copy, EXPIRY_DATE);
    };
    let is_copied = |row: &Row| {
        tab31.find(&row[SUB_LIBRARY], &row[BOR_STATUS]).is_some_and(|line| line.creates_aleph_row)
    };
    let is_anothers = || {
        draft.claims.on(ALEPH).next().is_none()
            && rights.iter().any(|row| has_its_status(row) && is_copied(row))
    };
    sub_library != ALEPH && is_copied(original) && (has_its_status(original) || !is_anothers())
}

fn has_a_remark(section: &Section) -> bool {
    let mut fields = [z305::NOTE].into_iter().chain(LOCAL_BLOCKS.into_iter().flatten());
    fields.any(|field| section.get(field).is_some_and(|text| text != field.blank()))
}

impl Planner<'_> {
    /// Rule 9.1: a record lists its patron unless its z303 section has action X.
    fn lists_the_patron(&self) -> bool {
        !self.record.person.is_skipped()
    }

    pub(super) fn claim_effect(&self, section: &Section, row: &Row) -> ClaimEffect {
        let date = section.get(EXPIRY_DATE);
        let status = section.get(BOR_STATUS);
        let Some(source) = self.rules.origin.source() else {
            let is_new_date = date.is_some_and(|date| *date != row[EXPIRY_DATE]);
            let is_taken = self.draft.protection.protected_by(row, EXPIRY_DATE).is_none();
            return if is_new_date && is_taken {
                ClaimEffect::Renewal
            } else {
                ClaimEffect::Nothing
            };
        };
        if date.is_some() {
            return ClaimEffect::Claim;
        }
        let claims = || self.draft.claims.on(&row[SUB_LIBRARY]);
        // A section with nothing but its sub-library says that the patron has this row.
        let is_about_the_row = status.is_some() || section.values.len() == 1;
        let changes_status = status.is_some_and(|status| *status != row[BOR_STATUS]);
        // A note or a block for someone who has left must not bring their row back.
        let ends_lapse = || is_about_the_row && (changes_status || !has_a_remark(section));
        let is_claim = match claims().find(|claim| claim.source == source) {
            Some(own) => own.is_held() || self.lists_the_patron() || ends_lapse(),
            None if claims().all(Claim::is_held) => is_about_the_row,
            None => self.lists_the_patron() && ends_lapse(),
        };
        if is_claim { ClaimEffect::Claim } else { ClaimEffect::Nothing }
    }

    /// Rule 9.4: if several sources list a row, records the date that each of them sent.
    pub(super) fn note_date_sent(&mut self, stored: &Row, section: &Section) {
        if let Some(source) = self.rules.origin.source() {
            let sent = section.get(EXPIRY_DATE);
            self.draft.claims.note_date(&stored[SUB_LIBRARY], source, &stored[EXPIRY_DATE], sent);
        }
    }

    /// Updates the claims after the z305 sections. `claimed` has the sub-libraries whose rows
    /// they inserted, claimed or renewed.
    pub(super) fn update_claims(&mut self, claimed: &[Value]) {
        self.draft.claims.follow(&self.draft.now);
        let mut rows: Vec<_> = claimed.to_vec();
        rows.retain(|sub_library| self.draft.now.find_rights(sub_library).is_some());
        let source = self.rules.origin.source();
        let mut brought_along = Vec::new();
        if let Some(source) = source
            && (self.lists_the_patron() || !rows.is_empty())
        {
            let lapsed = self.draft.claims.by(source).filter(|claim| !claim.is_held());
            brought_along.extend(lapsed.map(|claim| claim.sub_library.clone()));
        }
        if rows.iter().any(|sub_library| has_copy(&self.draft, sub_library, self.rules)) {
            brought_along.push(ALEPH.into());
        }
        brought_along.retain(|sub_library| !rows.contains(sub_library));
        for sub_library in &brought_along {
            self.restore_expiry(sub_library, &rows);
        }
        for sub_library in rows.iter().chain(&brought_along) {
            match source {
                Some(source) => self.draft.claims.hold(sub_library, source),
                None => self.draft.claims.end_lapse(sub_library),
            }
        }
    }

    /// Gives a lapsed row its former expiry-date. An ALEPH row gets no later date than the rows
    /// that return `with` it (rule 9.2).
    fn restore_expiry(&mut self, sub_library: &str, with: &[Value]) {
        let now = &self.draft.now;
        let at = self.record.person.line;
        let Some(index) = now.find_rights(sub_library) else { return };
        let mut row = now[&TABLE][index].clone();
        let Some(former) = self.draft.claims.former_expiry(&row) else { return };
        let dates = with
            .iter()
            .filter_map(|library| Some(&now[&TABLE][now.find_rights(library)?][EXPIRY_DATE]));
        let (date, detail) = match dates.reduce(|a, b| if ends_later(a, b) { a } else { b }) {
            Some(last) if sub_library == ALEPH && ends_later(former, last) => {
                (last, message!(COPY_FOLLOWS, last))
            }
            _ => (former.as_str(), message!(EXPIRY_RESTORED, sub_library, former)),
        };
        if ends_later(date, &row[EXPIRY_DATE]) {
            row.set(EXPIRY_DATE, date);
            let mut line = self.draft.update(index, row, Op::Rewrite, at);
            if !line.changes.is_empty() {
                line.details.push(detail.at(at));
            }
            self.add_extra_line(line);
        }
    }

    /// Records the match-id that the source uses for the patron. Call this after all sections are
    /// planned.
    pub(super) fn note_listing(&mut self) {
        if let Some(source) = self.rules.origin.source() {
            let draft = &mut self.draft;
            // The record of a merged duplicate must not hide that the source lists the kept ID too.
            let is_main_record = !self.record.person.is_skipped() && !self.identity.is_by_merged_id;
            if is_main_record || !draft.listing.is_known() {
                draft.listing.find_by(self.record.match_type(), self.record.match_id());
            }
            draft.claims.list(source, &draft.listing);
        }
    }

    /// Returns the claims that other sources hold on the patron. A run without a source gets none.
    pub(super) fn rival_claims(&self) -> impl Iterator<Item = &Claim> {
        let own = self.rules.origin.source();
        self.draft.claims.held().filter(move |claim| own.is_some_and(|own| claim.source != own))
    }
}
