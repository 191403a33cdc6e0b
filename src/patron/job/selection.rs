//! Fetching patrons to be written out.

use super::history;
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::seal::Sealer;
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, Store, restoring};
use crate::patron::write::Exported;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::Connection;

/// The patrons that an export is of.
pub struct Selection<'c> {
    pub connection: &'c Connection,
    pub store: Store<'c>,
    pub site: &'c Site,
    /// `None` if PINs are not wanted.
    pub sealer: Option<Sealer>,
    /// Empty for everyone.
    pub named: Vec<Value>,
    /// Only those changed after this run, by these.
    pub since: Option<(u64, Vec<Run>)>,
}

impl Selection<'_> {
    /// Visits each, with their PINs in clear or blank, and counts them.
    pub fn each(
        &mut self,
        mut visit: impl FnMut(Exported, &mut Store) -> Result<(), Error>,
    ) -> Result<u64, Error> {
        let since = self.since.as_ref().map(|(run, _)| *run);
        let (connection, named, mut count) = (self.connection, self.named.clone(), 0);
        let each = |id| {
            let Some(mut patron) = self.fetch(id)? else { return Ok(()) };
            self.open_pins(&mut patron)?;
            count += 1;
            visit(patron, &mut self.store)
        };
        match since {
            _ if !named.is_empty() => named.into_iter().unique().try_for_each(each)?,
            Some(run) => journal::each_patron_since(connection, run, each)?,
            None => store::each_id(connection, each)?,
        }
        Ok(count)
    }

    /// With their PINs sealed. `None` for one who is not the library's, or has not changed.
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

    /// Puts their PINs in clear, or takes them out.
    pub fn open_pins(&self, patron: &mut Exported) -> Result<(), Error> {
        for row in &mut patron.now[&z308::TABLE] {
            patron.has_hidden_pins |= self.sealer.is_none() && !row.is_blank(z308::VERIFICATION);
            let pin = self.sealer.as_ref().map(|sealer| sealer.unseal(row)).transpose()?;
            row.set(z308::VERIFICATION, pin.unwrap_or_default());
        }
        Ok(())
    }
}

/// The runs after `since`, if it is known what each of them changed.
pub fn runs_after(connection: &Connection, since: u64) -> Result<Vec<Run>, Error> {
    let (last, mut runs) = (journal::last_run(connection)?, journal::runs(connection)?);
    runs.retain(|run| run.id > since);
    if since > last {
        Err(Error::refused(format!("there is no run {since}. See file20 runs")))
    } else if restoring::last_lost_run(connection)?.is_some_and(|lost| since <= lost) {
        Err(Error::refused(format!(
            "a backup was restored after run {since}, so what changed is not known. Export \
             everyone instead"
        )))
    } else if runs.len() as u64 != last - since {
        Err(Error::refused(format!(
            "some runs after run {since} were pruned, so what changed is not known. Export \
             everyone instead"
        )))
    } else {
        Ok(runs)
    }
}
