//! This module fetches the patrons for an export or a delivery.

use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::patron::cipher::PinCipher;
use crate::patron::job::runs::history;
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, Store, restoring};
use crate::patron::write::Exported;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::Connection;

/// The choice of patrons to write, and the means to fetch them.
pub struct Selection<'c> {
    pub connection: &'c Connection,
    pub store: Store<'c>,
    pub site: &'c Site,
    /// The key to the PINs. It is `None` if PINs are not wanted.
    pub cipher: Option<PinCipher>,
    /// The system IDs of the patrons to write. If this is empty, everyone is written.
    pub named: Vec<Value>,
    /// For `--since`: the number of that run, and all the runs after it.
    pub since: Option<(u64, Vec<Run>)>,
}

impl Selection<'_> {
    /// Calls `visit` for each patron, and returns their number. Their PINs are decrypted, or else
    /// blank.
    pub fn each(
        &mut self,
        mut visit: impl FnMut(Exported, &mut Store) -> Result<(), Error>,
    ) -> Result<u64, Error> {
        let since = self.since.as_ref().map(|(run, _)| *run);
        let connection = self.connection;
        let named = self.named.clone();
        let mut count = 0;
        let each = |id| {
            let Some(mut patron) = self.fetch(id)? else { return Ok(()) };
            self.open_pins(&mut patron)?;
            count += 1;
            visit(patron, &mut self.store)
        };
        if !named.is_empty() {
            named.into_iter().unique().try_for_each(each)?;
        } else if let Some(run) = since {
            journal::each_patron_since(connection, run, each)?;
        } else {
            store::each_id(connection, each)?;
        }
        Ok(count)
    }

    /// Fetches one patron, with their PINs still encrypted. Returns `None` if they belong to
    /// another library, or have not changed since `since`.
    pub fn fetch(&mut self, id: Value) -> Result<Option<Exported>, Error> {
        let now = self.store.patron(&id)?;
        let mut patron = Exported { now, before: Patron::default(), id, has_hidden_pins: false };
        if let Some((_, later)) = &self.since {
            patron.before = patron.now.clone();
            if history::rewind(self.connection, &patron.id, &mut patron.before, later)?.is_empty() {
                return Ok(None);
            }
        }
        let person = patron.now.person().or(patron.before.person());
        let is_seen = person.is_some_and(|person| self.site.sees(&person[z303::USER_LIBRARY]));
        Ok(is_seen.then_some(patron))
    }

    /// Decrypts a patron's PINs, or removes them if PINs are not wanted.
    pub fn open_pins(&self, patron: &mut Exported) -> Result<(), Error> {
        for row in &mut patron.now[&z308::TABLE] {
            patron.has_hidden_pins |= self.cipher.is_none() && !row.is_blank(z308::VERIFICATION);
            let pin = self.cipher.as_ref().map(|cipher| cipher.decrypt(row)).transpose()?;
            row.set(z308::VERIFICATION, pin.unwrap_or_default());
        }
        Ok(())
    }
}

/// Returns the runs after `since`. It fails if a restore or a prune has lost any of them.
pub fn runs_after(connection: &Connection, since: u64) -> Result<Vec<Run>, Error> {
    let last = journal::last_run(connection)?;
    let mut runs = journal::runs(connection)?;
    runs.retain(|run| run.id > since);
    if since > last {
        Err(Error::refused(format!("there is no run {since}"), "See file20 runs"))
    } else if restoring::last_lost_run(connection)?.is_some_and(|lost| since <= lost) {
        Err(Error::refused(
            format!("a backup was restored after run {since}, so what changed is not known"),
            "Export everyone instead",
        ))
    } else if runs.len() as u64 != last - since {
        Err(Error::refused(
            format!("some runs after run {since} were pruned, so what changed is not known"),
            "Export everyone instead",
        ))
    } else {
        Ok(runs)
    }
}
