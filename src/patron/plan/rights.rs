//! Borrowing rights: z305.

use super::draft::overlay;
use super::listing::Say;
use super::{Planner, Step, Target, fault};
use crate::db::DbError;
use crate::layout::Row;
use crate::layout::tables::z305::{self, BOR_STATUS, EXPIRY_DATE, SUB_LIBRARY, TABLE};
use crate::message::{Msg, Remark, note};
use crate::patron::record::{Action, Section};
use crate::patron::rows::ALEPH;
use crate::patron::standing::{LOCAL_BLOCKS, allows_loans, has_run_out, outlasts};
use crate::report::{Line, Op};
use crate::site::{Privileges, Tab31};
use crate::text::Value;
use compact_str::format_compact;

/// What a record's z305 sections have done so far.
#[derive(Default)]
struct Progress {
    /// The sub-libraries whose rows were inserted, claimed or renewed.
    spoken_for: Vec<Value>,
    /// The first new row whose tab31 line asks for an ALEPH copy, with its line of input.
    to_copy: Option<(Value, u64)>,

    /// The latest expiry-date that a renewal set, with its line of input.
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
            progress.spoken_for.push(ALEPH.into());
        }
        self.settle_claims(&progress.spoken_for);
        if let (Some((renewed, at)), Some(index)) =
            (progress.renewed, self.draft.now.find_rights(ALEPH))
        {
            let aleph = &self.draft.now[&TABLE][index];
            if !aleph.is_blank(EXPIRY_DATE) && aleph[EXPIRY_DATE] < *renewed {
                self.tallied.push((Msg::ALEPH_ROW_LEFT_BEHIND, at));
            }
        }
        Ok(())
    }

    fn right(&mut self, section: &Section, action: Action, progress: &mut Progress) -> Step<Line> {
        let Some(sub_library) = section.get(SUB_LIBRARY) else {
            return fault(note!(NO_SUB_LIBRARY), section.line);
        };
        let (at, found) = (section.line, self.draft.now.find_rights(sub_library));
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
        let (mut row, at) = (self.new_row(&TABLE), section.line);
        row.set(SUB_LIBRARY, sub_library);
        match self.fill(&mut row, section, true)? {
            Some(line) if line.creates_aleph_row && !section.is_exact(SUB_LIBRARY) => {
                progress.to_copy.get_or_insert((sub_library.into(), at));
            }
            None if section.get(z305::LOAN_PERMISSION).is_none() => {
                self.tallied.push((Msg::CANNOT_BORROW, at))
            }
            _ => {}
        }
        let withheld = self.extend_only(&mut row, section);
        let mut line = self.draft.insert(row, at);
        line.details.extend(withheld);
        progress.spoken_for.push(sub_library.into());
        Ok(line)
    }

    fn update_right(
        &mut self,
        section: &Section,
        index: usize,
        op: Op,
        progress: &mut Progress,
    ) -> Step<Line> {
        let mut row = self.draft.now[&TABLE][index].clone();
        let (sub_library, say) = (Value::from(&row[SUB_LIBRARY]), self.say_of(section, &row));
        if say == Say::Claim
            && let Some(former) = self.draft.claims.former_expiry(&row)
        {
            row.set(EXPIRY_DATE, former);
        }
        self.fill(&mut row, section, false)?;
        let withheld = self.extend_only(&mut row, section);
        let mut line = self.draft.update(index, row.clone(), op, section.line);
        line.details.extend(withheld);
        if line.has_detail(Msg::OUTRANKED) {
            let (kept, today) = (&self.draft.now[&TABLE][index], self.rules.clock.today());
            self.is_shut_out_by_rank |= (has_run_out(kept, today) && !has_run_out(&row, today))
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
        if say != Say::Nothing {
            progress.spoken_for.push(sub_library);
        }
        Ok(line)
    }

    /// Puts back a later stored expiry-date, and says so. For a source, that of a lapsed row is the
    /// one that it had before.
    fn extend_only(&self, row: &mut Row, section: &Section) -> Option<Remark> {
        let speaker = &self.rules.speaker;
        if !self.rules.extend_only || !speaker.is_restrained() {
            return None;
        }
        let stored = &self.draft.stored[&TABLE][self.draft.stored.find(row)?];
        let kept = match self.draft.claims.former_expiry(stored) {
            Some(former) if speaker.source().is_some() && section.get(EXPIRY_DATE).is_some() => {
                former
            }
            _ => &stored[EXPIRY_DATE],
        };
        // Zeros in a feed are more often a date that is missing than a row without an end.
        let sent = &row[EXPIRY_DATE];
        let detail =
            (sent < kept || outlasts(kept, sent)).then(|| note!(NOT_SHORTENED, kept, sent))?;
        row.set(EXPIRY_DATE, kept);
        Some(detail.at(section.line_of(EXPIRY_DATE)))
    }

    /// Lays tab31's line over the row, and the section over that. Gives the line.
    fn fill(
        &mut self,
        row: &mut Row,
        section: &Section,
        is_new: bool,
    ) -> Step<Option<&'a Privileges>> {
        let (status, at) =
            (section.get(BOR_STATUS).unwrap_or(&row[BOR_STATUS]), section.line_of(BOR_STATUS));
        if status.is_empty() {
            return fault(note!(NO_STATUS, &row[SUB_LIBRARY]), at);
        }
        let Some(tab31) = &self.rules.site.tab31 else {
            overlay(row, section, is_new);
            return Ok(None);
        };
        let line = tab31.find(&row[SUB_LIBRARY], status);
        let Some(mut line) = line.or_else(|| self.line_of_original(tab31, row, status)) else {
            return fault(note!(NOT_IN_TAB31, &row[SUB_LIBRARY], status), at);
        };
        // Privileges follow the status, so that those set by hand last while it does.
        let changes_status =
            *status != row[BOR_STATUS] && self.draft.protection.cover(row, BOR_STATUS).is_none();
        let mut is_due = is_new || changes_status;
        if !is_due && let Some(own) = tab31.find(&row[SUB_LIBRARY], &row[BOR_STATUS]) {
            (line, is_due) = (own, self.rules.reapply_tab31);
        }
        if is_due {
            line.values.iter().for_each(|(field, value)| row.set(field, value));
        }
        if section.get(EXPIRY_DATE).is_none()
            && row.is_blank(EXPIRY_DATE)
            && let Some(date) = line.expiry_date(&self.rules.clock)
        {
            if date.as_str() < self.rules.clock.today() {
                self.tallied.push((Msg::PAST_EXPIRY, section.line));
            }
            row.set(EXPIRY_DATE, date);
        }
        overlay(row, section, is_new);
        Ok(Some(line))
    }

    /// A row for ALEPH needs no line of its own if another of the patron's would have made it.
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

    /// Whether a copy was made.
    fn copy_to_aleph(&mut self, sub_library: &str, at: u64) -> bool {
        let in_record =
            self.record.sections_of(&TABLE).any(|section| section.get(SUB_LIBRARY) == Some(ALEPH));
        let is_wanted = !in_record && self.draft.now.find_rights(ALEPH).is_none();
        let Some(original) = self.draft.now.find_rights(sub_library).filter(|_| is_wanted) else {
            return false;
        };
        let mut copy = self.draft.now[&TABLE][original].clone();
        copy.set(SUB_LIBRARY, ALEPH);
        for note in [z305::NOTE, z305::FIELD_1, z305::FIELD_2, z305::FIELD_3] {
            copy.set(note, "");
        }
        let line = self.draft.insert(copy, at);
        self.add_unasked(line);
        true
    }
}
