//! This module says how one patron stands with one target, for `show`: when they were last sent, and
//! whether the next delivery will have them.

use rusqlite::Connection;

use super::ResolvedTarget;
use crate::alert::{Alert, Kind, Subject};
use crate::error::Error;
use crate::message::message;
use crate::output::Output;
use crate::patron::job::systems::selection::Selection;
use crate::patron::rows::id_hash;
use crate::patron::store::targets::{self, DeliveryMark, SentRecords};
use crate::patron::store::{Store, alerts};
use crate::patron::write::difference::{self, Key};
use crate::patron::write::systems::UserFile;
use crate::stored::target::{SentPatron, SentRows, SentStatus};
use crate::text::Value;

/// How one patron stands with one target.
pub struct SentState {
    pub target: Value,
    /// This is `None` if the target has never had the patron.
    pub status: Option<SentStatus>,
    pub delivery: Option<DeliveryMark>,
    pub pending: Pending,
}

/// What the next delivery will do about a patron.
pub enum Pending {
    Nothing,
    Send,
    /// The patron cannot be sent, for this reason.
    LeaveOut(String),
}

impl ResolvedTarget {
    pub fn sent_state(
        &self,
        connection: &Connection,
        id: &str,
        today: &str,
    ) -> Result<SentState, Error> {
        let name = &self.target.name;
        let records = SentRecords::new(connection, name);
        let former = records.get(id)?;
        let state = targets::state(connection, name)?;
        let mut pending = self.compare_one(connection, id, former.as_ref(), today)?;
        if !matches!(pending, Pending::LeaveOut(_)) && self.was_left_out(connection, id)? {
            // A clash with another patron's ID shows only when all patrons are compared.
            pending = Pending::LeaveOut(
                "the last delivery could not include them. See file20 status.".to_owned(),
            );
        } else if matches!(pending, Pending::Nothing)
            && (state.needs_everyone || state.format != self.target.format())
        {
            pending = Pending::Send;
        }
        Ok(SentState {
            target: name.clone(),
            status: former.map(|sent| sent.status),
            delivery: records.last_delivery_of(id)?,
            pending,
        })
    }

    /// Compares the patron with what the target was sent. It needs no key, because PINs are
    /// compared while they are encrypted.
    fn compare_one(
        &self,
        connection: &Connection,
        id: &str,
        former: Option<&SentPatron>,
        today: &str,
    ) -> Result<Pending, Error> {
        let with_pins = self.target.with_pins;
        let store = Store::new(connection)?;
        let mut selection = Selection {
            connection,
            store,
            site: &self.site,
            cipher: None,
            named: Vec::new(),
            since: None,
        };
        let Some(mut patron) = selection.fetch(id.into())? else { return Ok(Pending::Nothing) };
        let is_same = if let Some(system) = self.target.system {
            let pins = if with_pins { SentRows::of_pins(&patron.now) } else { SentRows::default() };
            selection.open_pins(&mut patron)?;
            let mut file = UserFile::new(system, &self.settings, today, &Output::nowhere()?)?;
            file.use_every_column(with_pins);
            let mut entry =
                match file.admit(&patron, former.map(|sent| sent.main_id.as_str()), |_| Ok(())) {
                    Ok(entry) => entry,
                    Err(reason) => return Ok(Pending::LeaveOut(self.messages.text(&reason))),
                };
            super::users::complete(&mut entry, &file, pins);
            former.is_some_and(|former| former.is_up_to_date(&entry.sent))
        } else {
            let now = difference::for_aleph(patron.now, &selection.store.counters()?, with_pins);
            if Key::main(&now, &self.settings.main_id).is_none() {
                return Ok(Pending::LeaveOut(self.messages.text(&message!(WITHOUT_OWN_ID))));
            }
            former.is_some_and(|sent| {
                sent.status == SentStatus::Present && sent.rows == SentRows::of(&now)
            })
        };
        Ok(if is_same { Pending::Nothing } else { Pending::Send })
    }

    fn was_left_out(&self, connection: &Connection, id: &str) -> Result<bool, Error> {
        let subject = Subject::Target(self.target.name.clone());
        let left_out = alerts::of_kind(connection, &subject, Kind::LeftOut)?;
        Ok(left_out.iter().flat_map(Alert::cases).any(|case| case.id_hash == id_hash(id)))
    }
}
