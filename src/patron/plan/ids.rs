//! IDs: z308, section by section. What follows from all of them together is in `replace`.

use super::draft::overlay;
use super::replace::{IdReplace, Progress};
use super::{Counter, Halt, Planner, Step, Target, fault};
use crate::db::DbError;
use crate::layout::Row;
use crate::layout::tables::z303;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE, TABLE, VERIFICATION};
use crate::message::{Msg, note};
use crate::patron::claims::Part;
use crate::patron::record::{Action, Section};
use crate::patron::rows::{BARCODE, SYSTEM_ID, same_id};
use crate::report::{Line, Op};
use crate::site::DefaultPin;
use crate::text::Value;
use compact_str::format_compact;

impl Planner<'_> {
    pub(super) fn ids(&mut self) -> Result<(), DbError> {
        let mut progress = Progress::default();
        self.each(&TABLE, |planner, section, action| planner.id(section, action, &mut progress))?;
        if self.rejected {
            return Ok(());
        }
        if !self.draft.is_new() {
            self.replace_ids(&progress);
            return Ok(());
        }
        for key_type in [SYSTEM_ID, BARCODE] {
            match self.supply(key_type) {
                Ok(line) => line.into_iter().for_each(|line| self.add_unasked(line)),
                Err(Halt::Db(error)) => return Err(error),
                Err(Halt::Fault(msg, cause)) => {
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
        let Some((key_type, data)) = self.key_of(section, action, progress)? else {
            return Ok(None);
        };
        let exact = self.draft.now.find_id(&key_type, &data);
        let overlaid = self
            .draft
            .now
            .first_id(BARCODE)
            .filter(|_| key_type == BARCODE && action != Action::Delete);
        let target = match (action, exact.or(overlaid)) {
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
                if action == Action::Insert && !self.draft.is_reprieved(&TABLE, index) {
                    progress.displace(&key_type, &old[KEY_DATA], at);
                }
                if exact.is_none() {
                    self.draft.unbar_new_card(index);
                }
                let old = &self.draft.now[&TABLE][index];
                let mut row = old.clone();
                if exact.is_none() {
                    progress.wrote(&key_type, &data);
                    row.set(KEY_DATA, data);
                }
                // A higher source keeps its barcode, and another card's PIN is of no use with that.
                if exact.is_some() || !self.draft.protection.is_outranked() {
                    self.overlay_id(&mut row, section);
                }
                if self.draft.protection.cover(old, VERIFICATION).is_none()
                    || old.is_blank(VERIFICATION)
                {
                    self.require_pin(&row, at)?;
                }
                self.draft.update(index, row, op, at)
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

    /// The type and data that a section means; `None` if it is to be skipped as blank.
    fn key_of(
        &mut self,
        section: &Section,
        action: Action,
        progress: &mut Progress,
    ) -> Step<Option<(Value, Value)>> {
        let at = section.line_of(KEY_DATA);
        let (key_type, given) = (section.get(KEY_TYPE), section.get(KEY_DATA));
        let means_barcode = key_type == Some(BARCODE) && action != Action::Delete;
        let data = match (given, self.draft.now.first_id(BARCODE)) {
            (Some(data), _) => data.into(),
            (None, Some(index)) if means_barcode => self.draft.now[&TABLE][index][KEY_DATA].into(),
            (None, None) if means_barcode && self.draft.is_new() => self.generated_barcode()?,
            (None, _) if self.rules.skip_blank_ids => {
                progress.spare(key_type);
                return Ok(None);
            }
            (None, _) if key_type.is_some() => {
                return fault(note!(BLANK_ID, key_type.unwrap_or_default()), at);
            }
            (None, _) => Value::default(),
        };
        match key_type {
            None => fault(note!(NO_KEY_TYPE), section.line),
            Some(SYSTEM_ID)
                if action == Action::Delete
                    && (same_id(&data, &self.draft.id)
                        || self.draft.now.find_id(SYSTEM_ID, &data).is_none()) =>
            {
                fault(note!(SYSTEM_ID_DELETED), at)
            }
            // That of a merged record is the patron's too. An export marks it.
            Some(SYSTEM_ID)
                if !same_id(&data, &self.draft.id)
                    && self.draft.now.find_id(SYSTEM_ID, &data).is_none()
                    && !section.is_exact(KEY_DATA) =>
            {
                fault(note!(WRONG_SYSTEM_ID, data, self.draft.id), at)
            }
            Some(key_type) => {
                if key_type == BARCODE
                    && given.is_some()
                    && let Some(first) = progress.rival_barcode(action, &data)
                {
                    return fault(note!(SECOND_BARCODE, first, data), at);
                }
                Ok(Some((key_type.into(), data)))
            }
        }
    }

    fn generated_barcode(&mut self) -> Step<Value> {
        if self.rules.site.tab100.barcode_from_counter {
            self.draw(Counter::Barcode)
        } else {
            Ok(self.draft.id.clone())
        }
    }

    /// Gives a new patron an ID of this type, if the record did not.
    fn supply(&mut self, key_type: &str) -> Step<Option<Line>> {
        let at = self.record.person.line;
        let data = match key_type {
            _ if self.draft.now.first_id(key_type).is_some() => return Ok(None),
            SYSTEM_ID if self.rules.site.tab100.system_id_is_compulsory => {
                return fault(note!(SYSTEM_ID_NEEDED), at);
            }
            SYSTEM_ID => self.draft.id.clone(),
            // An export marks the ID of a patron who has no barcode, so that loading it adds none.
            _ if self.record.person.is_exact(z303::ID) => {
                return Ok(None);
            }
            _ => self.generated_barcode()?,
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
        section.into_iter().for_each(|section| self.overlay_id(&mut row, section));
        if section.is_none_or(|section| section.get(VERIFICATION).is_none()) {
            let pin = self.default_pin(key_type, data);
            row.set(VERIFICATION, self.sealer.seal(&pin, &self.draft.id, key_type));
        }
        if let Err(halt) = self.require_pin(&row, at) {
            let is_generated = section.is_none_or(|section| section.get(KEY_DATA).is_none());
            let switch =
                if key_type == SYSTEM_ID { "DEFAULT-BOR-VERIFY-1" } else { "DEFAULT-BOR-VERIFY-2" };
            self.hint = is_generated.then(|| note!(GENERATED_WITHOUT_PIN, key_type, switch).at(at));
            return Err(halt);
        }
        Ok(row)
    }

    fn overlay_id(&self, row: &mut Row, section: &Section) {
        overlay(row, section, false);
        if let Some(pin) = section.get(VERIFICATION) {
            row.set(VERIFICATION, self.sealer.seal(pin, &self.draft.id, &row[KEY_TYPE]));
        }
        if section.get(z308::ENCRYPTION) == Some("Y") {
            row.set(z308::ENCRYPTION, "H");
        }
    }

    fn default_pin(&mut self, key_type: &str, data: &str) -> Value {
        let tab100 = &self.rules.site.tab100;
        match (key_type, tab100.system_id_pin, tab100.barcode_pin) {
            (SYSTEM_ID, DefaultPin::KeyData, _) | (BARCODE, _, DefaultPin::KeyData) => data.into(),
            (SYSTEM_ID, DefaultPin::Counter, _) | (BARCODE, _, DefaultPin::Counter) => {
                self.drawn[Counter::Pin] += 1;
                Counter::Pin.value(self.drawn[Counter::Pin])
            }
            _ => Value::default(),
        }
    }

    fn require_pin(&self, row: &Row, at: u64) -> Step<()> {
        if row.is_blank(VERIFICATION) && self.rules.site.id_types.needs_pin(&row[KEY_TYPE]) {
            return fault(note!(PIN_NEEDED, &row[KEY_TYPE], &row[KEY_DATA]), at);
        }
        Ok(())
    }

    fn refuse_conflict(&mut self, key_type: &str, data: &str, at: u64) -> Step<()> {
        let (site, holders) = (&self.rules.site, self.holders(data)?);
        let rivals = holders.iter().filter(|holder| {
            holder.patron != self.draft.id
                && site.sees(&holder.library)
                && site.id_types.conflict(key_type, &holder.key_type)
        });
        let Some(rival) = rivals.min_by_key(|holder| holder.key_type != key_type) else {
            return Ok(());
        };
        let msg =
            if rival.key_type == key_type { Msg::ID_BELONGS_TO_ANOTHER } else { Msg::CHECK_FAILED };
        let cause = match self.cur_id() {
            "" => note!(ID_CONFLICT_OF_NEW, data, key_type, rival.key_type, rival.patron),
            own => note!(ID_CONFLICT, data, key_type, rival.key_type, rival.patron, own),
        };
        let holder = self.lookup.patron(&rival.patron)?;
        if let Some(day) = holder.expired_on(self.rules.clock.today()) {
            let hint = match rival.key_type.as_str() {
                SYSTEM_ID => note!(HOLDER_OF_SYSTEM_ID_EXPIRED, rival.patron, day),
                _ => note!(HOLDER_EXPIRED, rival.patron, day, rival.key_type, data),
            };
            self.hint = Some(hint.at(at));
        }
        Err(Halt::Fault(msg, cause.at(at)))
    }
}
