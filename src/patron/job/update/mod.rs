//! One record that a program has sent, as a run of its own.

mod reach;

pub use reach::{Parts, Reach};

use super::loader::Loader;
use crate::db::{Db, Writing};
use crate::error::Error;
use crate::layout::tables::z305;
use crate::layout::value::{Spelling, code};
use crate::message::{Messages, Msg, Note, Tally};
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
    pub reach: Reach<'a>,
    pub is_dry: bool,
}

pub struct Updated {
    pub outcome: Outcome,
    /// Empty if the record was rejected, and names nobody.
    pub patron: Value,
    /// Why nothing was stored, if the client went too far.
    pub objection: Option<Note>,
    /// The fields and tables in which something was withheld.
    pub withheld: Vec<Value>,
    /// The warning that the new patron is like another.
    pub lookalike: Option<Note>,
}

/// A client sees no details, so a line that withholds anything must not say that it succeeded.
fn own_up(outcome: &mut Outcome) -> Vec<Value> {
    let mut withheld = Vec::new();
    for line in &mut outcome.lines {
        for Note { msg, values } in line.details.iter().map(|detail| &detail.note) {
            withheld.push(match *msg {
                Msg::WITHHELD | Msg::KEPT => values.first().cloned().unwrap_or_default(),
                Msg::NOT_SHORTENED => z305::EXPIRY_DATE.label.into(),
                Msg::ADDITION_WITHHELD | Msg::DELETION_WITHHELD | Msg::DELETION_KEPT => {
                    line.table.into()
                }
                Msg::PATRON_DELETION_WITHHELD => "deletion".into(),
                _ => continue,
            });
            line.msg = Msg::RESTRICTED;
        }
    }
    if withheld.iter().any(|what| what == "deletion") {
        outcome.lines.iter_mut().for_each(|line| line.msg = Msg::RESTRICTED);
    }
    withheld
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
        let Update { mut record, client, reach, is_dry } = update;
        let stored = self.matched(&transaction, &record)?;
        translation.take_back(&mut record, &stored);
        record.check(&self.spelling, &mut Tally::default());

        let open_key = if is_dry { key::for_rehearsing } else { key::for_writing };
        let sealer = open_key(&self.key_file, &transaction)?;
        let run = Run::new(UPDATE_BOR, client.to_owned(), &self.rules.clock);
        let mut loader = Loader::begin(&transaction, &run, &self.rules, &sealer, messages)?;
        let mut outcome = loader.record(&record, None)?;
        let objection =
            reach.objection(&record, outcome.verdict, &loader.changes, &self.rules.clock);
        let is_kept = !is_dry && objection.is_none();
        let mut lookalike = None;
        if is_kept && outcome.verdict == Verdict::New {
            lookalike = loader.lookalikes(1)?.warning(Msg::LOOKALIKES);
        }
        let mut totals =
            Totals { read: 1, warnings: outcome.warnings.len() as u64, ..Totals::default() };
        totals.count(outcome.verdict);
        loader.close(totals)?;
        let patron = match outcome.verdict {
            Verdict::Rejected => stored.person().map_or("", |person| person.owner()).into(),
            _ => outcome.id.clone(),
        };
        if is_kept && ![Verdict::Rejected, Verdict::Unchanged].contains(&outcome.verdict) {
            transaction.commit()?;
        }
        let withheld = own_up(&mut outcome);
        if reach.is_narrow() && outcome.verdict == Verdict::Rejected {
            reach.censor(&mut outcome);
        }
        Ok(Updated { outcome, patron, objection, withheld, lookalike })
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
