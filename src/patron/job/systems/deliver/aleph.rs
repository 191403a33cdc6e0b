//! This module works out a delivery for an Aleph that is still in use. Aleph is sent PLIF with only
//! the fields that have changed.

use super::{Delivered, Pass};
use crate::error::Error;
use crate::layout::Row;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE};
use crate::message::message;
use crate::output::Output;
use crate::patron::counters::Counters;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::write::difference::{self, Key, Update};
use crate::patron::write::plif;
use crate::stored::target::SentRows;
use crate::stored::target::{SentPatron, SentStatus};
use crate::text::Value;

/// A delivery for Aleph that is being built.
struct Comparison<'a, 'o> {
    pass: Pass<'a>,
    counters: Counters,
    /// The records that free an ID for another patron. `second` has those that take a new main ID,
    /// and `others` has the rest.
    first: &'a mut Output<'o>,
    second: Output<'static>,
    others: Output<'static>,
    delivered: Delivered,
}

pub(super) fn compare<'a>(pass: Pass<'a>, first: &'a mut Output) -> Result<Delivered, Error> {
    first.push(&plif::head(false))?;
    let sent_records = pass.sent_records;
    let counters = pass.patrons.store.counters()?;
    let second = first.scratch()?;
    let others = first.scratch()?;
    let delivered = Delivered::default();
    let mut comparison = Comparison { pass, counters, first, second, others, delivered };
    for id in sent_records.gone()? {
        comparison.move_to_new_holder(&id)?;
    }
    for id in sent_records.everyone()? {
        comparison.visit(&id)?;
    }
    let Comparison { first, mut second, mut others, delivered, .. } = comparison;
    first.append(&mut second)?;
    first.append(&mut others)?;
    first.push(plif::FOOT)?;
    Ok(delivered)
}

fn key_of(sent: &SentPatron) -> Key {
    Key { key_type: sent.main_type.clone(), id: sent.main_id.clone() }
}

impl Comparison<'_, '_> {
    /// Fetches a patron with only the values that Aleph is sent. Their PINs stay encrypted.
    fn fetch(&mut self, id: &str) -> Result<Option<Patron>, Error> {
        let patron = self.pass.patrons.fetch(id.into())?;
        let with_pins = self.pass.job.target.with_pins;
        Ok(patron.map(|patron| difference::for_aleph(patron.now, &self.counters, with_pins)))
    }

    /// Returns another patron who now has the ID by which Aleph knows the patron `id`.
    fn other_holder(&mut self, id: &str, key: &Key) -> Result<Option<Value>, Error> {
        let site = self.pass.job.site;
        let holders = self.pass.patrons.store.holders(&key.id)?;
        let mut others = holders.into_iter().filter(|holder| holder.patron != id);
        let rival = others.find(|holder| site.id_types.conflict(&key.key_type, &holder.key_type));
        Ok(rival.map(|holder| holder.patron))
    }

    /// Handles a deleted patron whose main ID now belongs to a new patron. Aleph sees the two as
    /// one person, so the record of what was sent is moved to the new patron.
    fn move_to_new_holder(&mut self, id: &str) -> Result<(), Error> {
        let sent_records = self.pass.sent_records;
        let Some(former) = sent_records.get(id)? else { return Ok(()) };
        let Some(new_holder) = self.other_holder(id, &key_of(&former))? else { return Ok(()) };
        let main = self
            .fetch(&new_holder)?
            .and_then(|found| Key::main(&found, &self.pass.job.settings.main_id));
        if sent_records.get(&new_holder)?.is_none() && main == Some(key_of(&former)) {
            sent_records.set(id, None)?;
            sent_records.set(&new_holder, Some(&former))?;
        }
        Ok(())
    }

    fn visit(&mut self, id: &str) -> Result<(), Error> {
        let former = self.pass.sent_records.get(id)?;
        let now = self.fetch(id)?;
        let kept = former.as_ref().map(key_of);
        let main = now.as_ref().and_then(|now| {
            kept.filter(|key| key.is_of(now))
                .or_else(|| Key::main(now, &self.pass.job.settings.main_id))
        });
        match (now, main) {
            (Some(now), Some(main)) => return self.send(id, &now, main, former),
            (Some(_), None) => self.delivered.left_out.push((id.into(), message!(WITHOUT_OWN_ID))),
            (None, _) => {}
        }
        former.map_or(Ok(()), |former| self.withdraw(id, &former))
    }

    /// Returns the IDs that Aleph has for this patron, and that now belong to someone else.
    fn moved(&mut self, id: &str, had: &Patron, now: &Patron) -> Result<Vec<Row>, Error> {
        let mut moved = Vec::new();
        for row in had[&z308::TABLE].iter().filter(|row| row[KEY_TYPE] != *SYSTEM_ID) {
            if now.find_id(&row[KEY_TYPE], &row[KEY_DATA]).is_none()
                && self.other_holder(id, &Key::of(row))?.is_some()
            {
                moved.push(row.clone());
            }
        }
        Ok(moved)
    }

    fn send(
        &mut self,
        id: &str,
        now: &Patron,
        main: Key,
        former: Option<SentPatron>,
    ) -> Result<(), Error> {
        let Key { key_type: main_type, id: main_id } = main.clone();
        let sent =
            SentPatron { main_type, main_id, rows: SentRows::of(now), ..SentPatron::default() };
        if former.as_ref() == Some(&sent) && !self.pass.sends_everyone {
            return Ok(());
        }
        let had = former.as_ref().map(|former| former.rows.patron()).unwrap_or_default();
        let known_by = former.as_ref().map_or(main.clone(), key_of);
        let update = Update {
            moved: &self.moved(id, &had, now)?,
            had: &had,
            now,
            known_by: &known_by,
            main: &main,
            is_whole: self.pass.sends_everyone || had.person().is_none(),
        };
        let (release, rest) = update.records(self.pass.patrons.cipher.as_ref())?;
        self.first.push(&release)?;
        if known_by == main {
            self.others.push(&rest)?;
        } else {
            self.second.push(&rest)?;
            self.delivered.written.notices.push(message!(MAIN_ID_LOST, id, known_by.id, main.id));
        }
        self.delivered.written.patrons += u64::from(!release.is_empty() || !rest.is_empty());
        Ok(self.pass.sent_records.set(id, Some(&sent))?)
    }

    /// Withdraws a patron. They are expired and never deleted, because Aleph may know of loans.
    fn withdraw(&mut self, id: &str, former: &SentPatron) -> Result<(), Error> {
        let mut had = former.rows.patron();
        let main = key_of(former);
        if former.status == SentStatus::Erased && main.key_type != SYSTEM_ID {
            had[&z308::TABLE].push(main.as_row());
        }
        let moved = self.moved(id, &had, &Patron::default())?;
        let records = difference::withdrawal(&mut had, &main, &moved, self.pass.job.clock.today());
        self.first.push(&records)?;
        let count = u64::from(!records.is_empty());
        self.delivered.written.patrons += count;
        self.delivered.withdrawn += count;
        self.delivered.has_forgotten |= former.status == SentStatus::Erased;

        let left = SentPatron {
            status: SentStatus::Withdrawn,
            rows: SentRows::of(&had),
            ..former.clone()
        };
        let can_be_found = main.key_type == SYSTEM_ID || main.is_of(&had);
        if former.status == SentStatus::Erased || !can_be_found {
            self.pass.sent_records.set(id, None)?;
        } else if left != *former {
            self.pass.sent_records.set(id, Some(&left))?;
        }
        Ok(())
    }
}
