//! The difference for Alma, FOLIO and Koha, which are sent each user whole.

use super::{Delivered, Pass};
use crate::error::Error;
use crate::handover::write_behind;
use crate::message::note;
use crate::output::Output;
use crate::patron::rows::same_id;
use crate::patron::sent::{Rows, Sent, Standing};
use crate::patron::write::Exported;
use crate::patron::write::systems::{Roster, System};
use crate::text::Value;
use std::sync::mpsc;

/// A patron as they are today, and as the target has them.
struct Pair {
    patron: Exported,
    pins: Rows,
    former: Option<Sent>,
}

struct Comparison<'a> {
    roster: Roster<'a>,
    sends_everyone: bool,
    delivered: Delivered,
    /// Users whom a new main ID has left behind.
    superseded: Vec<Sent>,
}

pub(super) fn compare(pass: Pass, system: System, out: &mut Output) -> Result<Delivered, Error> {
    let Pass { job, mut patrons, memory, sends_everyone } = pass;
    let mut roster = Roster::new(system, job.settings, job.clock.today(), out)?;
    roster.use_every_column(job.target.with_pins);
    let (delivered, superseded) = Default::default();
    let mut comparison = Comparison { roster, sends_everyone, delivered, superseded };

    // This thread has the database, and another writes the users.
    let ((changes, changed), mut absent) = (mpsc::channel::<(Value, Sent)>(), Vec::new());
    let store_changes =
        || changed.try_iter().try_for_each(|(id, sent)| memory.set(&id, Some(&sent)));
    write_behind(
        |feeder| {
            for id in memory.everyone()? {
                let Some(mut patron) = patrons.fetch(id.clone())? else {
                    absent.push(id);
                    continue;
                };
                let pins =
                    if job.target.with_pins { Rows::of_pins(&patron.now) } else { Rows::default() };
                patrons.open_pins(&mut patron)?;
                if !feeder.send(Pair { patron, pins, former: memory.get(&id)? }, 0) {
                    break;
                }
                store_changes()?;
            }
            Ok::<(), Error>(())
        },
        |pair| {
            if let Some(sent) = comparison.visit(pair)? {
                let _ = changes.send((pair.patron.id.clone(), sent));
            }
            Ok::<(), Error>(())
        },
    )?;
    store_changes()?;

    let Comparison { mut roster, mut delivered, superseded, .. } = comparison;
    let present = roster.written;
    for former in &superseded {
        roster.withdraw(former)?;
    }
    for id in absent.iter().chain(delivered.left_out.iter().map(|(id, _)| id)) {
        let Some(former) = memory.get(id)? else { continue };
        delivered.has_forgotten |= former.standing == Standing::Erased;
        let left = roster.withdraw(&former)?;
        if left != Some(former) {
            memory.set(id, left.as_ref())?;
        }
    }
    delivered.withdrawn = roster.written - present;
    let written = &mut delivered.written;
    (written.patrons, written.lacks_cities) = (roster.written, roster.lacks_cities());
    written.notices.append(&mut roster.notices);
    written.losses = roster.finish(out, crate::output::is_zip(job.target.output.path()))?;
    Ok(delivered)
}

impl Comparison<'_> {
    /// Sends the patron if they differ, and then gives what the target has of them.
    fn visit(&mut self, Pair { patron, pins, former }: &Pair) -> Result<Option<Sent>, Error> {
        let mut former = former.as_ref();
        let mut entry = match self.roster.admit(patron, former.map(|it| it.main_id.as_str())) {
            Ok(entry) => entry,
            Err(why) => {
                self.delivered.left_out.push((patron.id.clone(), why));
                return Ok(None);
            }
        };
        let digest = self.roster.digest(&entry);
        entry.sent.user.iter_mut().for_each(|known| known.digest = digest);
        entry.sent.rows = pins.clone();
        if former == Some(&entry.sent) && !self.sends_everyone {
            return Ok(None);
        }
        if let Some(old) = former
            && !same_id(&old.main_id, &entry.sent.main_id)
        {
            let notice = note!(MAIN_ID_LOST, patron.id, old.main_id, entry.sent.main_id);
            self.delivered.written.notices.push(notice);
            if self.roster.is_another(&entry, old) {
                self.superseded.extend(former.take().cloned());
            }
        }
        let sent = entry.sent.clone();
        self.roster.send(entry, former)?;
        Ok(Some(sent))
    }
}
