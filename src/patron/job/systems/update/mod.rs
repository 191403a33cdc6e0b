//! This module applies one record that a client has sent to the server's `update-bor`. Each update
//! is a run of its own.

mod permissions;

pub use permissions::{Parts, Permissions};

use crate::db::Db;
use crate::error::Error;
use crate::layout::Row;
use crate::layout::tables::z305;
use crate::layout::value::{ValueConventions, code};
use crate::message::{Message, MessageId, Messages, Tally};
use crate::patron::cipher::PinCipher;
use crate::patron::job::feeds::loader::Loader;
use crate::patron::plan::Rules;
use crate::patron::record::Record;
use crate::patron::rows::Patron;
use crate::patron::store::journal::UPDATE_BOR;
use crate::patron::store::{self, RunTransaction, key};
use crate::patron::translation::Translation;
use crate::report::{Outcome, Totals, Verdict};
use crate::run_mode::RunMode;
use crate::text::Value;
use rusqlite::Connection;
use std::path::PathBuf;

/// The settings that all updates share.
pub struct Updater {
    pub rules: Rules,
    pub conventions: ValueConventions,
    pub key_file: PathBuf,
}

/// One record from one client.
pub struct Update<'a> {
    /// The record, whose values have not been checked yet.
    pub record: Record,
    pub client: &'a str,
    pub permissions: Permissions<'a>,
}

/// The result of an update.
pub struct Updated {
    pub outcome: Outcome,
    /// The patron's system ID. It is empty if the record was rejected and matched nobody.
    pub patron: Value,
    /// The reason why nothing was stored, if the client tried to change more than it may.
    pub objection: Option<Message>,
    /// The fields and tables in which protection withheld a change.
    pub withheld: Vec<Value>,
    /// A warning, if the new patron resembles an existing one.
    pub lookalike: Option<Message>,
}

/// Marks each line that withheld a change as restricted, and returns what was withheld. A client
/// sees no details, so such a line must not say that it succeeded.
fn mark_withheld_lines(outcome: &mut Outcome) -> Vec<Value> {
    let mut withheld = Vec::new();
    for line in &mut outcome.lines {
        for Message { msg, values } in line.details.iter().map(|detail| &detail.message) {
            withheld.push(match *msg {
                MessageId::WITHHELD | MessageId::KEPT => {
                    values.first().cloned().unwrap_or_default()
                }
                MessageId::NOT_SHORTENED => z305::EXPIRY_DATE.label.into(),
                MessageId::ADDITION_WITHHELD
                | MessageId::DELETION_WITHHELD
                | MessageId::DELETION_KEPT => line.table.into(),
                MessageId::PATRON_DELETION_WITHHELD => "deletion".into(),
                _ => continue,
            });
            line.msg = MessageId::RESTRICTED;
        }
    }
    if withheld.iter().any(|what| what == "deletion") {
        for line in &mut outcome.lines {
            line.msg = MessageId::RESTRICTED;
        }
    }
    withheld
}

impl Updater {
    /// Starts the run of one update. This is a step of its own, so that the server can try it again
    /// while a load has the write lock.
    pub fn begin<'db>(&self, db: &'db Db, mode: RunMode) -> Result<RunTransaction<'db>, Error> {
        RunTransaction::begin(db, UPDATE_BOR, &self.rules.clock, mode)
    }

    /// Applies the update. The run is stored only if it changes something that the client may change.
    pub fn apply(
        &self,
        mut run: RunTransaction,
        update: Update,
        translation: &Translation,
        messages: &Messages,
    ) -> Result<Updated, Error> {
        let Update { mut record, client, permissions } = update;
        run.set_subject(client);
        let stored = self.matched(run.connection(), &record)?;
        translation.convert_back(&mut record, &stored);
        record.check(&self.conventions, &mut Tally::default());

        let is_dry_run = run.mode().is_dry_run();
        let cipher = run.key(&self.key_file)?;
        let mut loader = Loader::new(run, &self.rules, &cipher, messages)?;
        let mut outcome = loader.record(&record, None)?;
        let verdict = outcome.verdict;
        let objection = permissions.objection(&record, verdict, &loader.changes, &self.rules.clock);
        let mut lookalike = None;
        if objection.is_none() && !matches!(verdict, Verdict::Rejected | Verdict::Unchanged) {
            if verdict == Verdict::New && !is_dry_run {
                lookalike = loader.lookalikes(1)?.warning(MessageId::LOOKALIKES);
            }
            loader.finish(Totals::of_one_record(verdict, outcome.warnings.len()))?;
        }

        let patron = match verdict {
            Verdict::Rejected => stored.person().map_or("", Row::owner).into(),
            _ => outcome.id.clone(),
        };
        let withheld = mark_withheld_lines(&mut outcome);
        if permissions.is_restricted() && verdict == Verdict::Rejected {
            permissions.remove_patron_names(&mut outcome);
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

    /// Returns the key for reading PINs. If there is none yet, it is created now, so that later
    /// updates use the same one.
    pub fn cipher(&self, db: &Db) -> Result<PinCipher, Error> {
        if self.key_file.exists() {
            return key::for_reading(&self.key_file, &*db.read()?);
        }
        let transaction = db.write()?;
        let cipher = key::for_writing(&self.key_file, &transaction)?;
        transaction.commit()?;
        Ok(cipher)
    }
}
