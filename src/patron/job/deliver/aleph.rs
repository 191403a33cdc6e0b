//! The difference for a live Aleph, which is sent only the fields that changed.

use super::{Delivered, Pass};
use crate::error::Error;
use crate::layout::Row;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE};
use crate::message::note;
use crate::output::Output;
use crate::patron::counters::Counters;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::sent::{Rows, Sent, Standing};
use crate::patron::write::difference::{self, Key, Update};
use crate::patron::write::plif;
use crate::text::Value;

struct Comparison<'a, 'o> {
    pass: Pass<'a>,
    counters: Counters,
    /// Records that free what others take, and then those that take a new main ID.
    first: &'a mut Output<'o>,
    second: Output<'static>,
    others: Output<'static>,
    delivered: Delivered,
}

pub(super) fn compare<'a>(pass: Pass<'a>, first: &'a mut Output) -> Result<Delivered, Error> {
    first.push(&plif::head(false))?;
    let (memory, counters) = (pass.memory, pass.patrons.store.counters()?);
    let (second, others, delivered) = (first.scratch()?, first.scratch()?, Delivered::default());
    let mut comparison = Comparison { pass, counters, first, second, others, delivered };
    for id in memory.gone()? {
        comparison.hand_down(&id)?;
    }
    for id in memory.everyone()? {
        comparison.visit(&id)?;
    }
    let Comparison { first, mut second, mut others, delivered, .. } = comparison;
    first.append(&mut second)?;
    first.append(&mut others)?;
    first.push(plif::FOOT)?;
    Ok(delivered)
}

fn key_of(sent: &Sent) -> Key {
    Key { key_type: sent.main_type.clone(), id: sent.main_id.clone() }
}

impl Comparison<'_, '_> {
    /// The patron, with only what Aleph is to have, and their PINs sealed.
    fn fetch(&mut self, id: &str) -> Result<Option<Patron>, Error> {
        let (patron, with_pins) =
            (self.pass.patrons.fetch(id.into())?, self.pass.job.target.with_pins);
        Ok(patron.map(|patron| difference::for_aleph(patron.now, &self.counters, with_pins)))
    }

    /// Who else has an ID that Aleph knows as that of the patron `id`.
    fn other_holder(&mut self, id: &str, key: &Key) -> Result<Option<Value>, Error> {
        let (site, holders) = (self.pass.job.site, self.pass.patrons.store.holders(&key.id)?);
        let mut others = holders.into_iter().filter(|holder| holder.patron != id);
        let rival = others.find(|holder| site.id_types.conflict(&key.key_type, &holder.key_type));
        Ok(rival.map(|holder| holder.patron))
    }

    /// To Aleph, a new patron who has the main ID of one who is gone is that one.
    fn hand_down(&mut self, id: &str) -> Result<(), Error> {
        let memory = self.pass.memory;
        let Some(former) = memory.get(id)? else { return Ok(()) };
        let Some(heir) = self.other_holder(id, &key_of(&former))? else { return Ok(()) };
        let main =
            self.fetch(&heir)?.and_then(|it| Key::main(&it, &self.pass.job.settings.main_id));
        if memory.get(&heir)?.is_none() && main == Some(key_of(&former)) {
            memory.set(id, None)?;
            memory.set(&heir, Some(&former))?;
        }
        Ok(())
    }

    fn visit(&mut self, id: &str) -> Result<(), Error> {
        let (former, now) = (self.pass.memory.get(id)?, self.fetch(id)?);
        let kept = former.as_ref().map(key_of);
        let main = now.as_ref().and_then(|now| {
            kept.filter(|key| key.is_of(now))
                .or_else(|| Key::main(now, &self.pass.job.settings.main_id))
        });
        match (now, main) {
            (Some(now), Some(main)) => return self.send(id, &now, main, former),
            (Some(_), None) => self.delivered.left_out.push((id.into(), note!(WITHOUT_OWN_ID))),
            (None, _) => {}
        }
        former.map_or(Ok(()), |former| self.withdraw(id, &former))
    }

    /// The IDs that Aleph has for the patron, and that are now somebody else's.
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
        former: Option<Sent>,
    ) -> Result<(), Error> {
        let Key { key_type: main_type, id: main_id } = main.clone();
        let sent = Sent { main_type, main_id, rows: Rows::of(now), ..Sent::default() };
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
        let (release, rest) = update.records(self.pass.patrons.sealer.as_ref())?;
        self.first.push(&release)?;
        if known_by == main {
            self.others.push(&rest)?;
        } else {
            self.second.push(&rest)?;
            self.delivered.written.notices.push(note!(MAIN_ID_LOST, id, known_by.id, main.id));
        }
        self.delivered.written.patrons += u64::from(!release.is_empty() || !rest.is_empty());
        Ok(self.pass.memory.set(id, Some(&sent))?)
    }

    /// Aleph may know of loans, so the patron is expired and never deleted.
    fn withdraw(&mut self, id: &str, former: &Sent) -> Result<(), Error> {
        let (mut had, main) = (former.rows.patron(), key_of(former));
        if former.standing == Standing::Erased && main.key_type != SYSTEM_ID {
            had[&z308::TABLE].push(main.as_row());
        }
        let moved = self.moved(id, &had, &Patron::default())?;
        let records = difference::withdrawal(&mut had, &main, &moved, self.pass.job.clock.today());
        self.first.push(&records)?;
        let count = u64::from(!records.is_empty());
        self.delivered.written.patrons += count;
        self.delivered.withdrawn += count;
        self.delivered.has_forgotten |= former.standing == Standing::Erased;

        let left = Sent { standing: Standing::Withdrawn, rows: Rows::of(&had), ..former.clone() };
        let can_be_found = main.key_type == SYSTEM_ID || main.is_of(&had);
        if former.standing == Standing::Erased || !can_be_found {
            self.pass.memory.set(id, None)?;
        } else if left != *former {
            self.pass.memory.set(id, Some(&left))?;
        }
        Ok(())
    }
}
