//! This module works out a delivery for Alma, FOLIO or Koha. These systems are sent the whole
//! record of each user who has changed.

use super::{Delivered, Pass};
use crate::error::Error;
use crate::message::message;
use crate::output::Output;
use crate::patron::rows::same_id;
use crate::patron::write::Exported;
use crate::patron::write::systems::{Entry, System, UserFile};
use crate::pipeline::write_behind;
use crate::stored::target::{SentPatron, SentRows, SentStatus};
use crate::text::Value;
use std::sync::mpsc;

/// A patron as they are today, and as the target was last sent them.
struct Pair {
    patron: Exported,
    pins: SentRows,
    former: Option<SentPatron>,
}

/// A delivery of users that is being built.
struct Comparison<'a> {
    user_file: UserFile<'a>,
    sends_everyone: bool,
    delivered: Delivered,
    /// The users who must be withdrawn, because their patron now has another main ID.
    superseded: Vec<SentPatron>,
}

pub(super) fn compare(pass: Pass, system: System, out: &mut Output) -> Result<Delivered, Error> {
    let Pass { job, mut patrons, sent_records, sends_everyone } = pass;
    let mut user_file = UserFile::new(system, job.settings, job.clock.today(), out)?;
    user_file.use_every_column(job.target.with_pins);
    let mut comparison = Comparison {
        user_file,
        sends_everyone,
        delivered: Delivered::default(),
        superseded: Vec::new(),
    };

    // This thread uses the database while another formats the users. That thread sends back what
    // must be stored.
    let ((changes, changed), mut absent) = (mpsc::channel::<(Value, SentPatron)>(), Vec::new());
    let store_changes =
        || changed.try_iter().try_for_each(|(id, sent)| sent_records.set(&id, Some(&sent)));
    write_behind(
        |sender| {
            for id in sent_records.everyone()? {
                let Some(mut patron) = patrons.fetch(id.clone())? else {
                    absent.push(id);
                    continue;
                };
                let pins = if job.target.with_pins {
                    SentRows::of_pins(&patron.now)
                } else {
                    SentRows::default()
                };
                patrons.open_pins(&mut patron)?;
                if !sender.send(Pair { patron, pins, former: sent_records.get(&id)? }, 0) {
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

    let Comparison { mut user_file, mut delivered, superseded, .. } = comparison;
    let present = user_file.written;
    for former in &superseded {
        user_file.withdraw(former)?;
    }
    for id in absent.iter().chain(delivered.left_out.iter().map(|(id, _)| id)) {
        let Some(former) = sent_records.get(id)? else { continue };
        delivered.has_forgotten |= former.status == SentStatus::Erased;
        let left = user_file.withdraw(&former)?;
        if left != Some(former) {
            sent_records.set(id, left.as_ref())?;
        }
    }
    delivered.withdrawn = user_file.written - present;
    let written = &mut delivered.written;
    written.patrons = user_file.written;
    written.lacks_cities = user_file.lacks_cities();
    written.notices.append(&mut user_file.notices);
    written.losses = user_file.finish(out, crate::output::is_zip(job.target.output.path()))?;
    Ok(delivered)
}

impl Comparison<'_> {
    /// Sends the patron if they have changed. Returns what the target then has of them.
    fn visit(&mut self, Pair { patron, pins, former }: &Pair) -> Result<Option<SentPatron>, Error> {
        let mut former = former.as_ref();
        let mut entry =
            match self.user_file.admit(patron, former.map(|known| known.main_id.as_str())) {
                Ok(entry) => entry,
                Err(why) => {
                    self.delivered.left_out.push((patron.id.clone(), why));
                    return Ok(None);
                }
            };
        complete(&mut entry, &mut self.user_file, pins.clone());
        if former == Some(&entry.sent) && !self.sends_everyone {
            return Ok(None);
        }
        if let Some(old) = former
            && !same_id(&old.main_id, &entry.sent.main_id)
        {
            let notice = message!(MAIN_ID_LOST, patron.id, old.main_id, entry.sent.main_id);
            self.delivered.written.notices.push(notice);
            if self.user_file.is_another(&entry, old) {
                self.superseded.extend(former.take().cloned());
            }
        }
        let sent = entry.sent.clone();
        self.user_file.send(entry, former)?;
        Ok(Some(sent))
    }
}

/// Adds what shows a change to the record of what the target has: a hash of the user, and their
/// encrypted PINs.
pub(super) fn complete(entry: &mut Entry, user_file: &mut UserFile, pins: SentRows) {
    let digest = user_file.digest(entry);
    if let Some(known) = &mut entry.sent.user {
        known.digest = digest;
    }
    entry.sent.rows = pins;
}
