//! One record that a program has sent, as a run of its own.

use super::loader::Loader;
use crate::db::{Db, Writing};
use crate::error::Error;
use crate::layout::value::{Spelling, code};
use crate::message::{Messages, Tally};
use crate::patron::plan::Rules;
use crate::patron::record::Record;
use crate::patron::rows::Patron;
use crate::patron::seal::Sealer;
use crate::patron::store::journal::{Run, UPDATE_BOR};
use crate::patron::store::{self, key};
use crate::patron::translation::Translation;
use crate::report::{Outcome, Totals, Verdict};
use crate::text::Value;
use rusqlite::Connection;
use std::path::PathBuf;

/// What stays the same from one update to the next.
pub struct Updater {
    pub rules: Rules,
    pub spelling: Spelling,
    pub key_file: PathBuf,
}

pub struct Update<'a> {
    /// As it was typed.
    pub record: Record,
    pub client: &'a str,
    pub is_dry: bool,
}

pub struct Updated {
    pub outcome: Outcome,
    /// Empty if the record was rejected, and names nobody.
    pub patron: Value,
}

impl Updater {
    /// Stores the update, if it changes anything, in the write transaction that it is given.
    pub fn apply(
        &self,
        transaction: Writing,
        update: Update,
        translation: &Translation,
        messages: &Messages,
    ) -> Result<Updated, Error> {
        let Update { mut record, client, is_dry } = update;
        let stored = self.matched(&transaction, &record)?;
        translation.take_back(&mut record, &stored);
        record.check(&self.spelling, &mut Tally::default());

        let open_key = if is_dry { key::for_rehearsing } else { key::for_writing };
        let sealer = open_key(&self.key_file, &transaction)?;
        let run = Run::new(UPDATE_BOR, client.to_owned(), &self.rules.clock);
        let mut loader = Loader::begin(&transaction, &run, &self.rules, &sealer, messages)?;
        let outcome = loader.record(&record, None)?;
        let mut totals =
            Totals { read: 1, warnings: outcome.warnings.len() as u64, ..Totals::default() };
        totals.count(outcome.verdict);
        loader.close(totals)?;
        let patron = match outcome.verdict {
            Verdict::Rejected => stored.person().map_or("", |person| person.owner()).into(),
            _ => outcome.id.clone(),
        };
        if !is_dry && ![Verdict::Rejected, Verdict::Unchanged].contains(&outcome.verdict) {
            transaction.commit()?;
        }
        Ok(Updated { outcome, patron })
    }

    fn matched(&self, connection: &Connection, record: &Record) -> Result<Patron, Error> {
        let key_type = format!("{:0>2}", code(record.match_type()));
        let mut holders = store::all_holders(connection, &code(record.match_id()))?.into_iter();
        let holder = holders
            .find(|holder| holder.key_type == key_type && self.rules.site.sees(&holder.library));
        Ok(holder
            .map(|holder| store::patron(connection, &holder.patron))
            .transpose()?
            .unwrap_or_default())
    }

    /// The key for reading PINs. It is made now if need be, so that it is the one that updates use.
    pub fn sealer(&self, db: &Db) -> Result<Sealer, Error> {
        if self.key_file.exists() {
            return key::for_reading(&self.key_file, &*db.read()?);
        }
        let transaction = db.write()?;
        let sealer = key::for_writing(&self.key_file, &transaction)?;
        transaction.commit()?;
        Ok(sealer)
    }
}
