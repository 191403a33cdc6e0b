//! This module works out a delivery for an Aleph that is still in use. Aleph is sent PLIF with only
//! the fields that have changed.

use super::accounts::holder_of;
use super::{Delivered, Pass};
use crate::error::Error;
use crate::layout::Row;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE};
use crate::message::message;
use crate::output::Output;
use crate::patron::counters::Counters;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID, id_hash};
use crate::patron::store;
use crate::patron::store::outbox::FileEntry;
use crate::patron::write::difference::{self, Key, Update};
use crate::patron::write::plif;
use crate::patron::write::systems::DeliveryFile;
use crate::stored::target::{SentPatron, SentRows, SentStatus};
use crate::text::Value;

/// A delivery for Aleph that is being built.
struct Comparison<'a> {
    pass: Pass<'a>,
    counters: Counters,
    /// The records that free an ID for another patron. `second` has those that take a new main ID,
    /// and `others` has the rest.
    first: Output<'static>,
    second: Output<'static>,
    others: Output<'static>,
    delivered: Delivered,
    entries: Vec<FileEntry>,
}

pub(super) fn compare(
    mut pass: Pass,
    out: &Output,
) -> Result<(Delivered, Vec<DeliveryFile>), Error> {
    let mut first = out.scratch()?;
    first.push(&plif::head(false))?;
    let sent_records = pass.sent_records;
    let ids = match pass.touched.take() {
        Some(touched) => touched.into_iter().collect(),
        None => sent_records.everyone()?,
    };
    let counters = pass.patrons.store.counters()?;
    let second = first.scratch()?;
    let others = first.scratch()?;
    let delivered = Delivered::default();
    let mut comparison =
        Comparison { pass, counters, first, second, others, delivered, entries: Vec::new() };
    for id in &ids {
        if !store::has_person(sent_records.connection, id)? {
            comparison.move_to_new_holder(id)?;
        }
    }
    for id in &ids {
        comparison.visit(id)?;
    }
    let Comparison { mut first, mut second, mut others, delivered, entries, .. } = comparison;
    first.append(&mut second)?;
    first.append(&mut others)?;
    first.push(plif::FOOT)?;
    let files = if entries.is_empty() {
        Vec::new()
    } else {
        vec![DeliveryFile { content: first, entries }]
    };
    Ok((delivered, files))
}

fn key_of(sent: &SentPatron) -> Key {
    Key { key_type: sent.main_type.clone(), id: sent.main_id.clone() }
}

impl Comparison<'_> {
    /// Counts a patron who has a record in the file.
    fn count(&mut self, id: &str, main_id: &str, patron: &Patron) {
        let barcode = patron.barcode().map_or(0, id_hash);
        self.entries.push(FileEntry {
            patron: id.into(),
            main_id: id_hash(main_id),
            barcode,
            columns: 0,
        });
        self.delivered.written.patrons += 1;
    }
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

    /// Handles a deleted patron whose main ID now belongs to a new patron. If the two are one person,
    /// the record of what was sent is moved to the new patron.
    fn move_to_new_holder(&mut self, id: &str) -> Result<(), Error> {
        let sent_records = self.pass.sent_records;
        let Some(former) = sent_records.get(id)? else { return Ok(()) };
        let Some(new_holder) = self.other_holder(id, &key_of(&former))? else { return Ok(()) };
        let Some(now) = self.fetch(&new_holder)? else { return Ok(()) };
        let main = Key::main(&now, &self.pass.job.settings.main_id);
        let account = self.pass.accounts.find(&former.main_id, &holder_of(&now), &[])?;
        let is_same_person = account.is_some_and(|account| account.is_same_person);
        if is_same_person
            && sent_records.get(&new_holder)?.is_none()
            && main == Some(key_of(&former))
        {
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
            (Some(now), Some(main))
                if former.is_none() && self.is_of_erased_stranger(id, &now, &main)? =>
            {
                self.delivered
                    .left_out
                    .push((id.into(), self.pass.job.account_of_another(&main.id, id)));
            }
            (Some(now), Some(main)) => return self.send(id, &now, main, former),
            (Some(_), None) => self.delivered.left_out.push((id.into(), message!(WITHOUT_OWN_ID))),
            (None, _) if former.is_none() => return Ok(()),
            (None, _) => {}
        }
        self.delivered.compare_again.push(id.into());
        former.map_or(Ok(()), |former| self.withdraw(id, &former))
    }

    /// Returns true if Aleph still has this ID for someone else. A delivery takes an ID away from
    /// any other former holder, but nothing is known of one who was erased.
    fn is_of_erased_stranger(&self, id: &str, now: &Patron, main: &Key) -> Result<bool, Error> {
        let pass = &self.pass;
        if !pass.has_accounts || pass.job.is_named(id) {
            return Ok(false);
        }
        let account = pass.accounts.find(&main.id, &holder_of(now), &pass.ciphers)?;
        Ok(account.is_some_and(|account| account.patron.is_empty() && !account.is_same_person))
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
        let resends = self.pass.sends_everyone || self.pass.job.is_named(id);
        if former.as_ref() == Some(&sent) && !resends {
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
            is_whole: resends || had.person().is_none(),
        };
        let (release, rest) = update.records(self.pass.patrons.cipher.as_ref())?;
        self.first.push(&release)?;
        if known_by == main {
            self.others.push(&rest)?;
        } else {
            self.second.push(&rest)?;
            self.delivered.written.notices.push(message!(MAIN_ID_LOST, id, known_by.id, main.id));
        }
        if !release.is_empty() || !rest.is_empty() {
            self.count(id, &known_by.id, now);
        }
        self.pass.accounts.open(&main.id, id, &holder_of(now))?;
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
        if !records.is_empty() {
            self.count(id, &main.id, &had);
            self.delivered.withdrawn += 1;
        }
        self.delivered.written.notices.extend(self.pass.merge_notice(id, former)?);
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
