//! What a record does to the claims on its patron: which rows it speaks for, and which lapses end.

use super::draft::Draft;
use super::{Planner, Rules};
use crate::layout::Row;
use crate::layout::tables::z305::{self, BOR_STATUS, EXPIRY_DATE, SUB_LIBRARY, TABLE};
use crate::message::note;
use crate::patron::claims::Claim;
use crate::patron::record::Section;
use crate::patron::rows::ALEPH;
use crate::patron::standing::{LOCAL_BLOCKS, outlasts};
use crate::report::Op;
use crate::text::Value;

/// What a z305 section says about a stored row's validity.
#[derive(Clone, Copy, PartialEq)]
pub enum Say {
    /// It is a note, a block or the like.
    Nothing,
    /// It is a source's word that the patron has this row.
    Claim,
    /// Someone who is no source gives a date.
    Renewal,
}

/// Whether the patron's ALEPH row is a copy of the one for `sub_library`.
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
    /// Whether the record is more than a way to reach the patron's other rows.
    fn lists_the_patron(&self) -> bool {
        !self.record.person.is_skipped()
    }

    pub(super) fn say_of(&self, section: &Section, row: &Row) -> Say {
        let (date, status) = (section.get(EXPIRY_DATE), section.get(BOR_STATUS));
        let Some(source) = self.rules.speaker.source() else {
            let is_new_date = date.is_some_and(|date| *date != row[EXPIRY_DATE]);
            let is_taken = self.draft.protection.cover(row, EXPIRY_DATE).is_none();
            return if is_new_date && is_taken { Say::Renewal } else { Say::Nothing };
        };
        let claims = || self.draft.claims.on(&row[SUB_LIBRARY]);
        let is_about_the_row = status.is_some() || section.values.len() == 1;
        let is_more_than_a_note =
            || !has_a_remark(section) || status.is_some_and(|status| *status != row[BOR_STATUS]);
        let is_claim = match claims().find(|claim| claim.source == source) {
            _ if date.is_some() => true,
            Some(own) if own.is_held() || self.lists_the_patron() => true,
            Some(_) => is_about_the_row && is_more_than_a_note(),
            None if claims().all(Claim::is_held) => is_about_the_row,
            None => self.lists_the_patron() && is_about_the_row && is_more_than_a_note(),
        };
        if is_claim { Say::Claim } else { Say::Nothing }
    }

    /// Brings the claims up to date, given the rows that the record's sections spoke for.
    pub(super) fn settle_claims(&mut self, spoken_for: &[Value]) {
        self.draft.claims.follow(&self.draft.now);
        let mut rows: Vec<_> = spoken_for.to_vec();
        rows.retain(|sub_library| self.draft.now.find_rights(sub_library).is_some());
        let source = self.rules.speaker.source();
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

    /// Gives a lapsed row its former date. An ALEPH row does not come back for longer than the rows
    /// that it comes back with.
    fn restore_expiry(&mut self, sub_library: &str, with: &[Value]) {
        let (now, at) = (&self.draft.now, self.record.person.line);
        let Some(index) = now.find_rights(sub_library) else { return };
        let mut row = now[&TABLE][index].clone();
        let Some(former) = self.draft.claims.former_expiry(&row) else { return };
        let dates =
            with.iter().filter_map(|it| Some(&now[&TABLE][now.find_rights(it)?][EXPIRY_DATE]));
        let (date, detail) = match dates.reduce(|a, b| if outlasts(a, b) { a } else { b }) {
            Some(last) if sub_library == ALEPH && outlasts(former, last) => {
                (last, note!(COPY_FOLLOWS, last))
            }
            _ => (former.as_str(), note!(EXPIRY_RESTORED, sub_library, former)),
        };
        if outlasts(date, &row[EXPIRY_DATE]) {
            row.set(EXPIRY_DATE, date);
            let mut line = self.draft.update(index, row, Op::Rewrite, at);
            if !line.changes.is_empty() {
                line.details.push(detail.at(at));
            }
            self.add_unasked(line);
        }
    }

    /// Records how the source knows the patron, once all the sections are planned.
    pub(super) fn note_listing(&mut self) {
        if let Some(source) = self.rules.speaker.source() {
            let draft = &mut self.draft;
            if !self.record.person.is_skipped() || !draft.listing.is_known() {
                draft.listing.find_by(self.record.match_type(), self.record.match_id());
            }
            draft.claims.list(source, &draft.listing);
        }
    }

    /// The claims of the other sources that list the patron. Only a source has such rivals.
    pub(super) fn rival_claims(&self) -> impl Iterator<Item = &Claim> {
        let own = self.rules.speaker.source();
        self.draft.claims.held().filter(move |claim| own.is_some_and(|own| claim.source != own))
    }
}
