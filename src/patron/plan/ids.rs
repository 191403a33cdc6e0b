//! This module applies a record's z308 sections, which are the patron's IDs, one section at a time
//! (rule 6). `replace.rs` then handles what the sections mean as a list.

use super::draft::overlay;
use super::replace::{IdReplace, Progress};
use super::{Counter, Planner, SectionError, Step, Target, fault};
use crate::db::DbError;
use crate::layout::Field;
use crate::layout::Row;
use crate::layout::tables::z303;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE, TABLE, VERIFICATION};
use crate::message::{MessageId, message};
use crate::patron::claims::Part;
use crate::patron::record::{Action, Section};
use crate::patron::rows::{BARCODE, SYSTEM_ID, same_id};
use crate::patron::standing::is_barred;
use crate::report::{Line, Op};
use crate::site::DefaultPin;
use crate::text::Value;
use compact_str::format_compact;

/// The fields of a barcode's row that a correction can keep.
const FIELDS_OF_CARD: [&Field; 4] =
    [KEY_DATA, VERIFICATION, z308::VERIFICATION_TYPE, z308::ENCRYPTION];

impl Planner<'_> {
    pub(super) fn ids(&mut self) -> Result<(), DbError> {
        let mut progress = Progress::default();
        self.each(&TABLE, |planner, section, action| planner.id(section, action, &mut progress))?;
        if self.rejected {
            return Ok(());
        }
        if !self.draft.is_new() {
            self.explain_unfinished_swap(&progress);
            self.replace_ids(&progress);
            return Ok(());
        }
        for key_type in [SYSTEM_ID, BARCODE] {
            match self.add_missing_id(key_type) {
                Ok(Some(line)) => self.add_extra_line(line),
                Ok(None) => {}
                Err(SectionError::Db(error)) => return Err(error),
                Err(SectionError::Fault(msg, cause)) => {
                    let hint = self.hint.take();
                    self.reject(Line::failure(
                        msg,
                        TABLE.name,
                        Some(Op::Write),
                        cause.line,
                        [cause].into_iter().chain(hint).collect(),
                    ));
                    break;
                }
            }
        }
        Ok(())
    }

    fn id(
        &mut self,
        section: &Section,
        action: Action,
        progress: &mut Progress,
    ) -> Step<Option<Line>> {
        let at = section.line;
        if self.is_half_of_swap(section) {
            return Ok(Some(self.deletion_in_swap(section, progress)));
        }
        let Some((key_type, data)) = self.key_of(section, action, progress)? else {
            return Ok(None);
        };
        let exact = self.draft.now.find_id(&key_type, &data);
        let is_lost_card = action != Action::Delete && self.is_lost_card(&key_type, &data);
        if is_lost_card && exact.is_none() {
            // The section's PIN and status are those of the lost card, so nothing of it is stored.
            progress.sent(action, &key_type, self.draft.now.barcode().unwrap_or_default());
            let mut line =
                self.draft.success(&TABLE, self.requested_op(section).unwrap_or(Op::Rewrite), at);
            line.details.push(message!(LOST_CARD_WITHHELD, data).at(at));
            return Ok(Some(line));
        }
        // Rule 6.2: a new barcode takes the row of the old one.
        let mut found = exact;
        if found.is_none() && key_type == BARCODE && action != Action::Delete {
            found = self.draft.now.first_id(BARCODE);
            if let Some(old) = found {
                self.refuse_replacing_named_barcode(old, &data, section.line_of(KEY_DATA))?;
            }
        }
        let is_swap = key_type == BARCODE
            && self.record.sections_of(&TABLE).any(|other| self.is_half_of_swap(other));
        let target = match (action, found) {
            (Action::Add | Action::Update | Action::Insert, Some(index)) if is_swap => {
                Target::Update(index, Op::Write)
            }
            (Action::Insert, Some(index))
                if self.rules.id_replace != IdReplace::Never || exact.is_none() =>
            {
                Target::Update(index, Op::Write)
            }
            (_, found) => self.resolve(section, action, found, || {
                format_compact!("{} {key_type}, {} {data}", KEY_TYPE.name, KEY_DATA.name)
            })?,
        };
        if !matches!(target, Target::Delete(_)) && exact.is_none() {
            self.refuse_conflict(&key_type, &data, section.line_of(KEY_DATA))?;
        }
        progress.sent(action, &key_type, &data);
        let line = match target {
            Target::Delete(index) => return Ok(Some(self.draft.delete(&TABLE, index, at))),
            Target::Insert => {
                progress.wrote(&key_type, &data);
                let row = self.id_row(&key_type, &data, Some(section), at)?;
                self.draft.insert(row, at)
            }
            Target::Update(index, op) => {
                let old = &self.draft.now[&TABLE][index];
                let is_deleted_anyway = is_swap || self.draft.was_kept_by_protection(&TABLE, index);
                if action == Action::Insert && !is_deleted_anyway {
                    progress.displace(&key_type, &old[KEY_DATA], at);
                }
                let stored = old.clone();
                if exact.is_none() {
                    self.draft.unbar_new_card(index);
                }
                let old = &self.draft.now[&TABLE][index].clone();
                let mut row = old.clone();
                if exact.is_none() {
                    progress.wrote(&key_type, &data);
                    row.set(KEY_DATA, data);
                }
                // A higher source's barcode is not replaced, so the PIN of the other card must not
                // be stored with it.
                if exact.is_some() || !self.draft.protection.is_outranked() {
                    self.overlay_id(&mut row, section);
                }
                if self.draft.protection.protected_by(old, VERIFICATION).is_none()
                    || old.is_blank(VERIFICATION)
                {
                    self.require_pin(&row, at)?;
                }
                let mut details = Vec::new();
                if is_lost_card && is_barred(&stored) && !is_barred(&row) {
                    row.set(z308::STATUS, &stored[z308::STATUS]);
                    details.push(message!(LOST_CARD_WITHHELD, &row[KEY_DATA]).at(at));
                }
                // A barred card stays barred whatever the settings, and a new card is never barred.
                let fields: &[&Field] =
                    if key_type == BARCODE { &FIELDS_OF_CARD } else { TABLE.fields };
                details.extend(self.apply_corrections_of(fields, old, &mut row, section));
                // The card that a correction kept must not be removed as missing from the record.
                if exact.is_none() {
                    progress.sent(action, &key_type, &row[KEY_DATA]);
                }
                let mut line = self.draft.update(index, row, op, at);
                line.details.extend(details);
                line
            }
        };
        for (field, part) in
            [(VERIFICATION, Part::Pin(&key_type)), (z308::STATUS, Part::Status(&key_type))]
        {
            if section.get(field).is_some() {
                self.draft.note_sent(part, &line);
            }
        }
        Ok(Some(line))
    }

    /// Returns the type and data of the ID that a section is about. Returns `None` if the section
    /// is blank and is to be skipped (rule 6.2).
    fn key_of(
        &mut self,
        section: &Section,
        action: Action,
        progress: &mut Progress,
    ) -> Step<Option<(Value, Value)>> {
        let at = section.line_of(KEY_DATA);
        let key_type = section.get(KEY_TYPE);
        let given = section.get(KEY_DATA);
        let means_barcode = key_type == Some(BARCODE)
            && (action != Action::Delete || self.is_blank_deletion(section));
        let data = match (given, self.draft.now.first_id(BARCODE)) {
            (Some(data), _) => data.into(),
            (None, Some(index)) if means_barcode => self.draft.now[&TABLE][index][KEY_DATA].into(),
            (None, None) if means_barcode && action != Action::Delete && self.draft.is_new() => {
                self.generated_barcode()?
            }
            (None, _) if self.rules.skip_blank_ids => {
                progress.spare(key_type);
                return Ok(None);
            }
            (None, _) if key_type.is_some() => {
                return fault(message!(BLANK_ID, key_type.unwrap_or_default()), at);
            }
            (None, _) => Value::default(),
        };
        match key_type {
            None => fault(message!(NO_KEY_TYPE), section.line),
            Some(SYSTEM_ID)
                if action == Action::Delete
                    && (same_id(&data, &self.draft.id)
                        || self.draft.now.find_id(SYSTEM_ID, &data).is_none()) =>
            {
                fault(message!(SYSTEM_ID_DELETED), at)
            }
            // Rule 6.1: a patron has one system ID. The exception is the ID of a record that was
            // merged into them, which an export marks as exact.
            Some(SYSTEM_ID)
                if !same_id(&data, &self.draft.id)
                    && self.draft.now.find_id(SYSTEM_ID, &data).is_none()
                    && !section.is_exact(KEY_DATA) =>
            {
                fault(message!(WRONG_SYSTEM_ID, data, self.draft.id), at)
            }
            Some(key_type) => {
                if key_type == BARCODE
                    && given.is_some()
                    && let Some(first) = progress.rival_barcode(action, &data)
                {
                    return fault(message!(SECOND_BARCODE, first, data), at);
                }
                Ok(Some((key_type.into(), data)))
            }
        }
    }

    fn generated_barcode(&mut self) -> Step<Value> {
        if self.rules.site.tab100.barcode_from_counter {
            self.next_from_counter(Counter::Barcode)
        } else {
            Ok(self.draft.id.clone())
        }
    }

    /// Rule 6.7: gives a new patron an ID of this type, if the record gave none.
    fn add_missing_id(&mut self, key_type: &str) -> Step<Option<Line>> {
        let at = self.record.person.line;
        if self.draft.now.first_id(key_type).is_some() {
            return Ok(None);
        }
        let data = if key_type == SYSTEM_ID {
            if self.rules.site.tab100.system_id_is_compulsory {
                return fault(message!(SYSTEM_ID_NEEDED), at);
            }
            self.draft.id.clone()
        } else if self.record.person.is_exact(z303::ID) {
            // An export marks the ID of a patron who has no barcode, so that loading it adds none.
            return Ok(None);
        } else {
            self.generated_barcode()?
        };
        self.refuse_conflict(key_type, &data, at)?;
        let row = self.id_row(key_type, &data, None, at)?;
        Ok(Some(self.draft.insert(row, at)))
    }

    fn id_row(
        &mut self,
        key_type: &str,
        data: &str,
        section: Option<&Section>,
        at: u64,
    ) -> Step<Row> {
        let mut row = self.new_row(&TABLE);
        row.set(KEY_TYPE, key_type);
        row.set(KEY_DATA, data);
        row.set(z308::USER_LIBRARY, self.rules.site.library());
        if let Some(section) = section {
            self.overlay_id(&mut row, section);
        }
        if section.is_none_or(|section| section.get(VERIFICATION).is_none()) {
            let pin = self.default_pin(key_type, data);
            row.set(VERIFICATION, self.cipher.encrypt(&pin, &self.draft.id, key_type));
        }
        if let Err(error) = self.require_pin(&row, at) {
            let is_generated = section.is_none_or(|section| section.get(KEY_DATA).is_none());
            let switch =
                if key_type == SYSTEM_ID { "DEFAULT-BOR-VERIFY-1" } else { "DEFAULT-BOR-VERIFY-2" };
            self.hint =
                is_generated.then(|| message!(GENERATED_WITHOUT_PIN, key_type, switch).at(at));
            return Err(error);
        }
        Ok(row)
    }

    fn overlay_id(&self, row: &mut Row, section: &Section) {
        overlay(row, section, false);
        if let Some(pin) = section.get(VERIFICATION) {
            row.set(VERIFICATION, self.cipher.encrypt(pin, &self.draft.id, &row[KEY_TYPE]));
        }
        if section.get(z308::ENCRYPTION) == Some("Y") {
            row.set(z308::ENCRYPTION, "H");
        }
    }

    fn default_pin(&mut self, key_type: &str, data: &str) -> Value {
        let tab100 = &self.rules.site.tab100;
        let default = match key_type {
            SYSTEM_ID => tab100.system_id_pin,
            BARCODE => tab100.barcode_pin,
            _ => return Value::default(),
        };
        match default {
            DefaultPin::KeyData => data.into(),
            DefaultPin::Counter => {
                self.counters_if_accepted[Counter::Pin] += 1;
                Counter::Pin.value(self.counters_if_accepted[Counter::Pin])
            }
            _ => Value::default(),
        }
    }

    fn require_pin(&self, row: &Row, at: u64) -> Step<()> {
        if row.is_blank(VERIFICATION) && self.rules.site.id_types.needs_pin(&row[KEY_TYPE]) {
            return fault(message!(PIN_NEEDED, &row[KEY_TYPE], &row[KEY_DATA]), at);
        }
        Ok(())
    }

    fn refuse_conflict(&mut self, key_type: &str, data: &str, at: u64) -> Step<()> {
        let site = &self.rules.site;
        let holders = self.holders(data)?;
        let rivals = holders.iter().filter(|holder| {
            holder.patron != self.draft.id
                && site.sees(&holder.library)
                && site.id_types.conflict(key_type, &holder.key_type)
        });
        let Some(rival) = rivals.min_by_key(|holder| holder.key_type != key_type) else {
            return Ok(());
        };
        let msg = if rival.key_type == key_type {
            MessageId::ID_BELONGS_TO_ANOTHER
        } else {
            MessageId::CHECK_FAILED
        };
        let cause = match self.cur_id() {
            "" => message!(ID_CONFLICT_OF_NEW, data, key_type, rival.key_type, rival.patron),
            own => message!(ID_CONFLICT, data, key_type, rival.key_type, rival.patron, own),
        };
        let holder = self.lookup.patron(&rival.patron)?;
        if let Some(day) = holder.expired_on(self.rules.clock.today()) {
            let hint = match rival.key_type.as_str() {
                SYSTEM_ID => message!(HOLDER_OF_SYSTEM_ID_EXPIRED, rival.patron, day),
                _ => message!(HOLDER_EXPIRED, rival.patron, day, rival.key_type, data),
            };
            self.hint = Some(hint.at(at));
        }
        Err(SectionError::Fault(msg, cause.at(at)))
    }
}
