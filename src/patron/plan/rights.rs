//! This module applies a record's z305 sections, which are the patron's borrowing rights (rule 5).

use super::draft::overlay;
use super::listing::ClaimEffect;
use super::{Planner, Step, Target, fault};
use crate::db::DbError;
use crate::layout::Row;
use crate::layout::tables::z305::{self, BOR_STATUS, EXPIRY_DATE, SUB_LIBRARY, TABLE};
use crate::message::{LocatedMessage, MessageId, message};
use crate::patron::record::{Action, Section};
use crate::patron::rows::ALEPH;
use crate::patron::standing::{LOCAL_BLOCKS, allows_loans, ends_later, is_expired};
use crate::report::{Line, Op};
use crate::site::{Privileges, Tab31};
use crate::text::Value;
use compact_str::format_compact;

/// What a record's z305 sections have done so far.
#[derive(Default)]
struct Progress {
    /// The sub-libraries whose rows were inserted, claimed or renewed.
    claimed: Vec<Value>,
    /// The sub-library of the first new row that tab31 wants copied to ALEPH, with its line in the
    /// input.
    to_copy: Option<(Value, u64)>,

    /// The latest expiry-date that a renewal has set, with its line in the input.
    renewed: Option<(Value, u64)>,
}

impl<'a> Planner<'a> {
    pub(super) fn rights(&mut self) -> Result<(), DbError> {
        let mut progress = Progress::default();
        self.each(&TABLE, |planner, section, action| {
            planner.right(section, action, &mut progress).map(Some)
        })?;
        if let Some((sub_library, at)) = &progress.to_copy
            && self.copy_to_aleph(sub_library, *at)
        {
            progress.claimed.push(ALEPH.into());
        }
        self.update_claims(&progress.claimed);
        if let (Some((renewed, at)), Some(index)) =
            (progress.renewed, self.draft.now.find_rights(ALEPH))
        {
            let aleph = &self.draft.now[&TABLE][index];
            if !aleph.is_blank(EXPIRY_DATE) && aleph[EXPIRY_DATE] < *renewed {
                self.tallied.push((MessageId::ALEPH_ROW_LEFT_BEHIND, at));
            }
        }
        Ok(())
    }

    fn right(&mut self, section: &Section, action: Action, progress: &mut Progress) -> Step<Line> {
        let Some(sub_library) = section.get(SUB_LIBRARY) else {
            return fault(message!(NO_SUB_LIBRARY), section.line);
        };
        let at = section.line;
        let found = self.draft.now.find_rights(sub_library);
        let key = || format_compact!("{} {sub_library}", SUB_LIBRARY.name);
        match self.resolve(section, action, found, key)? {
            Target::Delete(index) => Ok(self.draft.delete(&TABLE, index, at)),
            Target::Insert => self.insert_right(section, sub_library, progress),
            Target::Update(index, op) => self.update_right(section, index, op, progress),
        }
    }

    fn insert_right(
        &mut self,
        section: &Section,
        sub_library: &str,
        progress: &mut Progress,
    ) -> Step<Line> {
        let mut row = self.new_row(&TABLE);
        let at = section.line;
        row.set(SUB_LIBRARY, sub_library);
        match self.fill(&mut row, section, true)? {
            Some(line) if line.creates_aleph_row && !section.is_exact(SUB_LIBRARY) => {
                progress.to_copy.get_or_insert((sub_library.into(), at));
            }
            None if section.get(z305::LOAN_PERMISSION).is_none() => {
                self.tallied.push((MessageId::CANNOT_BORROW, at));
            }
            _ => {}
        }
        let withheld = self.extend_only(&mut row, section);
        let mut line = self.draft.insert(row, at);
        line.details.extend(withheld);
        progress.claimed.push(sub_library.into());
        Ok(line)
    }

    fn update_right(
        &mut self,
        section: &Section,
        index: usize,
        op: Op,
        progress: &mut Progress,
    ) -> Step<Line> {
        let stored = self.draft.now[&TABLE][index].clone();
        let mut row = stored.clone();
        let sub_library = Value::from(&row[SUB_LIBRARY]);
        let effect = self.claim_effect(section, &row);
        if effect == ClaimEffect::Claim
            && let Some(former) = self.draft.claims.former_expiry(&row)
        {
            row.set(EXPIRY_DATE, former);
        }
        self.fill(&mut row, section, false)?;
        if effect == ClaimEffect::Claim {
            self.note_date_sent(&stored, section);
        }
        // A section that lists nobody leaves a lapsed row as it is, so its date is no news.
        let is_left_lapsed =
            effect == ClaimEffect::Nothing && self.draft.claims.former_expiry(&stored).is_some();
        let kept =
            if is_left_lapsed { None } else { self.apply_corrections(&stored, &mut row, section) };
        let withheld = self.extend_only(&mut row, section);
        let mut line = self.draft.update(index, row.clone(), op, section.line);
        line.details.extend(kept.into_iter().chain(withheld));
        if line.has_detail(MessageId::OUTRANKED) {
            let kept = &self.draft.now[&TABLE][index];
            let today = self.rules.clock.today();
            self.is_shut_out_by_rank |= (is_expired(kept, today) && !is_expired(&row, today))
                || (allows_loans(&row, today) && !allows_loans(kept, today));
        }
        let renewal = line
            .changes
            .iter()
            .find(|change| change.field == EXPIRY_DATE && change.new > change.old);
        if let Some(date) = renewal.and_then(|change| change.new.clone())
            && sub_library != ALEPH
        {
            progress.renewed = progress.renewed.take().max(Some((date, section.line)));
        }
        self.warn_of_lifted_blocks(&line, LOCAL_BLOCKS, section);
        if effect != ClaimEffect::Nothing {
            progress.claimed.push(sub_library);
        }
        Ok(line)
    }

    /// With `extend-only`, restores a stored expiry-date that the section would shorten, and
    /// returns a detail that says so. For a source, a lapsed row counts with its former date.
    fn extend_only(&self, row: &mut Row, section: &Section) -> Option<LocatedMessage> {
        let origin = &self.rules.origin;
        let may_only_renew = self.rules.extend_only || self.draft.protection.keeps_merge;
        if !may_only_renew || !origin.is_subject_to_protection() {
            return None;
        }
        let stored = &self.draft.stored[&TABLE][self.draft.stored.find(row)?];
        let kept = match self.draft.claims.former_expiry(stored) {
            Some(former) if origin.source().is_some() && section.get(EXPIRY_DATE).is_some() => {
                former
            }
            _ => &stored[EXPIRY_DATE],
        };
        // Zeros in a feed usually mean that the date is missing, and not that the row has no end.
        // So they do not replace a date.
        let sent = &row[EXPIRY_DATE];
        if sent >= kept && !ends_later(kept, sent) {
            return None;
        }
        let detail = if self.rules.extend_only {
            message!(NOT_SHORTENED, kept, sent)
        } else {
            message!(MERGE_KEPT, EXPIRY_DATE.label)
        };
        row.set(EXPIRY_DATE, kept);
        Some(detail.at(section.line_of(EXPIRY_DATE)))
    }

    /// Rules 5.2 to 5.4: fills a row from its line of tab31, and then from the section. Returns
    /// that line.
    fn fill(
        &mut self,
        row: &mut Row,
        section: &Section,
        is_new: bool,
    ) -> Step<Option<&'a Privileges>> {
        let status = section.get(BOR_STATUS).unwrap_or(&row[BOR_STATUS]);
        let at = section.line_of(BOR_STATUS);
        if status.is_empty() {
            return fault(message!(NO_STATUS, &row[SUB_LIBRARY]), at);
        }
        let Some(tab31) = &self.rules.site.tab31 else {
            overlay(row, section, is_new);
            return Ok(None);
        };
        let line = tab31.find(&row[SUB_LIBRARY], status);
        let Some(mut line) = line.or_else(|| self.line_of_original(tab31, row, status)) else {
            return fault(message!(NOT_IN_TAB31, &row[SUB_LIBRARY], status), at);
        };
        // Rule 5.3: privileges are set only when the status changes, so that those set by staff are
        // kept until then.
        let changes_status = *status != row[BOR_STATUS]
            && self.draft.protection.protected_by(row, BOR_STATUS).is_none();
        let mut is_due = is_new || changes_status;
        if !is_due && let Some(own) = tab31.find(&row[SUB_LIBRARY], &row[BOR_STATUS]) {
            line = own;
            is_due = self.rules.reapply_tab31;
        }
        if is_due && tab31.hides_own_line(&row[SUB_LIBRARY], status) {
            self.tallied.push((MessageId::TAB31_LINE_HIDDEN, section.line));
        }
        if is_due {
            for (field, value) in &line.values {
                row.set(field, value);
            }
        }
        if section.get(EXPIRY_DATE).is_none()
            && row.is_blank(EXPIRY_DATE)
            && let Some(date) = line.expiry_date(&self.rules.clock)
        {
            if date.as_str() < self.rules.clock.today() {
                self.tallied.push((MessageId::PAST_EXPIRY, section.line));
            }
            row.set(EXPIRY_DATE, date);
        }
        overlay(row, section, is_new);
        Ok(Some(line))
    }

    /// Finds the line of tab31 for an ALEPH row that has no line of its own. It is the line of
    /// another of the patron's rows that would have created it as a copy.
    fn line_of_original<'t>(
        &self,
        tab31: &'t Tab31,
        row: &Row,
        status: &str,
    ) -> Option<&'t Privileges> {
        if row[SUB_LIBRARY] != *ALEPH {
            return None;
        }
        let sent = self.record.sections_of(&TABLE).filter_map(|section| section.get(SUB_LIBRARY));
        let stored = self.draft.now[&TABLE].iter().map(|row| &row[SUB_LIBRARY]);
        sent.chain(stored)
            .filter_map(|own| tab31.find(own, status))
            .find(|line| line.creates_aleph_row)
    }

    /// Rule 5.5: copies a new row to the sub-library ALEPH. Returns true if a copy was made.
    fn copy_to_aleph(&mut self, sub_library: &str, at: u64) -> bool {
        let in_record =
            self.record.sections_of(&TABLE).any(|section| section.get(SUB_LIBRARY) == Some(ALEPH));
        if in_record || self.draft.now.find_rights(ALEPH).is_some() {
            return false;
        }
        let Some(original) = self.draft.now.find_rights(sub_library) else { return false };
        let mut copy = self.draft.now[&TABLE][original].clone();
        copy.set(SUB_LIBRARY, ALEPH);
        for note in [z305::NOTE, z305::FIELD_1, z305::FIELD_2, z305::FIELD_3] {
            copy.set(note, "");
        }
        let line = self.draft.insert(copy, at);
        self.add_extra_line(line);
        true
    }
}
